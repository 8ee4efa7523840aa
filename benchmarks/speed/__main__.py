import argparse
import tempfile
from pathlib import Path

from benchmarks.speed import each_filter, live, whole
from benchmarks.speed.material import Material

PARTS = {"whole": whole, "filters": each_filter, "live": live}

parser = argparse.ArgumentParser("python -m benchmarks.speed")
parser.add_argument("clip", metavar="FILE[@SECONDS]", help="any video; it is scaled and spoiled")
parser.add_argument("--only", choices=PARTS, action="append")
arguments = parser.parse_args()
with tempfile.TemporaryDirectory() as folder:
    material = Material(arguments.clip, Path(folder))
    for name in arguments.only or PARTS:
        print(f"\n## {name}")
        PARTS[name].report(material)
