import argparse
from functools import cache
from pathlib import Path

from benchmarks.common import SETTLING, clip_name, read_luma, read_rgb
from benchmarks.quality import (
    auto,
    bench,
    calls,
    camera,
    clahe,
    denoise,
    destripe,
    efforts,
    events,
    faint,
    hard,
    harm,
    instrument,
    light,
    measured,
    notch,
    people,
    real,
)
from filters.engine.buffers import Array

PARTS = {
    "camera": lambda: camera.report(rgb(), given.effort),
    "photographs": lambda: given.pairs and real.report_pairs(given.pairs),
    "calm": lambda: given.still and real.report_calm(given.still, given.frames),
    "faint": faint.report,
    "light": lambda: given.photos and light.report_photographs(given.photos),
    "auto": lambda: given.photos and auto.report(given.photos),
    "night": lambda: given.night and light.report_night(given.night),
    "people": lambda: given.people and people.report(given.people),
    "calls": lambda: given.people and given.photos and calls.report(given.people, given.photos),
    "bench": lambda: given.photos and bench.report(given.photos),
    "harm": harm.report,
    "denoise": lambda: denoise.report(luma()),
    "efforts": lambda: efforts.report(luma(), rgb()),
    "sharp": lambda: efforts.report_sharp(given.frames),
    "hard": lambda: hard.report(luma(), given.effort),
    "events": lambda: events.report(luma(), efforts.EFFORTS),
    "measured": lambda: measured.report(given.effort),
    "islands": lambda: given.stacks and measured.report_grain(given.stacks),
    "notch": lambda: notch.report(luma()),
    "destripe": lambda: destripe.report(luma()),
    "clahe": lambda: clahe.report(luma()),
    "instrument": lambda: instrument.report(luma()),
}


@cache
def luma() -> dict[str, Array]:
    return {clip_name(clip): read_luma(clip, given.frames) for clip in given.clips}


@cache
def rgb() -> dict[str, Array]:
    return {clip_name(clip): read_rgb(clip, given.frames) for clip in given.clips}


parser = argparse.ArgumentParser("python -m benchmarks.quality")
parser.add_argument("clips", nargs="+", metavar="FILE[@SECONDS]", help="clean video")
parser.add_argument("--only", choices=PARTS, action="append")
parser.add_argument("--effort", default="standard", help="of denoise, for some parts")
parser.add_argument("--frames", type=int, default=24, help=f"the first {SETTLING} are not scored")
parser.add_argument(
    "--pairs", type=Path, action="append", metavar="FOLDER", help="NAME_real and NAME_mean pictures"
)
parser.add_argument("--still", action="append", metavar="FILE[@SECONDS]", help="a real, still view")
parser.add_argument("--photos", type=Path, nargs="+", metavar="FILE", help="well-lit photographs")
parser.add_argument("--night", nargs="+", metavar="FILE", help="real clips in poor light")
parser.add_argument("--people", nargs="+", metavar="FILE", help="clips or pictures of a person")
parser.add_argument("--stacks", nargs="+", metavar="FILE", help="real, noisy measured data")
given = parser.parse_args()
for name in given.only or PARTS:
    print(f"\n## {name}")
    PARTS[name]()
