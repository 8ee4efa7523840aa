import argparse
import tempfile
from pathlib import Path

from benchmarks.speed import each_filter, live, serving, whole
from benchmarks.speed.material import Material

PARTS = {
    "process": whole.report_process,
    "encode": whole.report_encode,
    "efforts": whole.report_efforts,
    "threads": each_filter.report_threads,
    "memory": lambda materials: whole.report_memory(),
    "live": live.report,
    "serve": serving.report,
    "light": lambda materials: each_filter.report_light(materials[0]),
    "backdrop": lambda materials: each_filter.report_backdrop(materials[0]),
    "call": lambda materials: live.report_call(materials[0]),
    "bench": lambda materials: live.report_bench(),
    "demo": live.report_demo,
    "start": live.report_start,
    "filters": lambda materials: each_filter.report(materials[0]),
}

parser = argparse.ArgumentParser("python -m benchmarks.speed")
parser.add_argument("clips", nargs="+", metavar="FILE[@SECONDS]", help="or sharp, or sharp-pan")
parser.add_argument("--only", choices=PARTS, action="append")
parser.add_argument("--keep", type=Path, metavar="FOLDER", help="for the spoiled clips, to reuse")
given = parser.parse_args()
with tempfile.TemporaryDirectory() as scratch:
    folder = given.keep or Path(scratch)
    materials = [Material(clip, folder / Path(clip).name) for clip in given.clips]
    for name in given.only or PARTS:
        print(f"\n## {name}")
        PARTS[name](materials)
