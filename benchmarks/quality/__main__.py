import argparse

from benchmarks.common import SETTLING, clip_name, read_luma
from benchmarks.quality import clahe, denoise, destripe, instrument, notch

PARTS = {
    "denoise": denoise,
    "notch": notch,
    "destripe": destripe,
    "clahe": clahe,
    "instrument": instrument,
}

parser = argparse.ArgumentParser("python -m benchmarks.quality")
parser.add_argument("clips", nargs="+", metavar="FILE[@SECONDS]", help="clean video")
parser.add_argument("--only", choices=PARTS, action="append")
parser.add_argument("--frames", type=int, default=30, help=f"the first {SETTLING} are not scored")
arguments = parser.parse_args()
clips = {clip_name(clip): read_luma(clip, arguments.frames) for clip in arguments.clips}
for name in arguments.only or PARTS:
    print(f"\n## {name}")
    PARTS[name].report(clips)
