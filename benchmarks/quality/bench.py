"""Focus stacking and stitching, beside `enfuse` and OpenCV's `Stitcher`. It needs the first."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import cv2
import numpy as np

import stream
from benchmarks import specimens
from benchmarks.common import table
from filters.engine.buffers import Array

_SWEEP = np.linspace(-0.1, 1.1, 70).tolist()
_VIEW, _VIEWS = (480, 640), 185
_ENFUSE = "enfuse --exposure-weight=0 --saturation-weight=0 --contrast-weight=1 --hard-mask"
_WINDOWS = 9, 15, 25
_PEAK_MEMORY = """
import sys, stream
stream.process(sys.argv[1], sys.argv[2], project=sys.argv[3], overwrite=True)
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def _stored(pictures: Iterable[Array], folder: Path) -> Path:
    """As JPEG, of a quality that adds nothing to the camera's own loss."""
    folder.mkdir()
    for number, each in enumerate(pictures):
        cv2.imwrite(
            str(folder / f"{number:04}.jpg"), each[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, 98]
        )
    return folder


def _read(path: Path) -> Array:
    return cv2.cvtColor(cv2.imread(str(path)), cv2.COLOR_BGR2RGB)


def _ours(folder: Path, how: str) -> tuple[Array, float]:
    began, out = time.perf_counter(), folder.with_suffix(".tif")
    stream.process(folder, out, project=how)
    seconds = time.perf_counter() - began
    return _read(out), seconds


def _enfused(folder: Path, window: int) -> tuple[Array, float]:
    began, out = time.perf_counter(), folder.with_name("enfused.tif")
    options = f"--contrast-window-size={window}", "-o", out, *sorted(folder.iterdir())
    subprocess.run([*_ENFUSE.split(), *options], check=True, capture_output=True)
    return _read(out), time.perf_counter() - began


def _growth(folder: Path, how: str) -> float:
    """The peak of memory when the frames are gone through ten times, over that for once."""
    files, longer = sorted(folder.iterdir()), folder.with_name("longer")
    longer.mkdir()
    for number, each in enumerate((files + files[::-1]) * 5):
        (longer / f"{number:05}.jpg").hardlink_to(each)
    command = [sys.executable, "-c", _PEAK_MEMORY]
    once, often = (
        int(subprocess.check_output([*command, each, folder.with_name("memory.tif"), how]))
        for each in (folder, longer)
    )
    return often / once


def _focus(photo: Path, with_memory: bool) -> list[Any]:
    truth = cv2.resize(_read(photo), (960, 640), interpolation=cv2.INTER_AREA)
    with tempfile.TemporaryDirectory() as scratch:
        still = _stored(specimens.sweep(truth, _SWEEP), Path(scratch, "still"))
        shaken = _stored(specimens.sweep(truth, _SWEEP, 0.03, 1.5), Path(scratch, "shaken"))
        runs = (
            _ours(shaken, "focus"),
            _ours(still, "focus"),
            *(_enfused(still, x) for x in _WINDOWS),
        )
        growth = _growth(shaken, "focus") if with_memory else ""
    shaken_db, still_db, *peers = (specimens.scored(picture, truth)[0] for picture, _ in runs)
    speed = min(seconds for _, seconds in runs[2:]) / runs[1][1]
    return [photo.stem, shaken_db, still_db, max(peers), speed, growth]


def _stitcher(folder: Path, every: int, truth: Array) -> tuple[object, float]:
    began = time.perf_counter()
    pictures = list(map(_read, sorted(folder.iterdir())[::every]))
    status, mosaic = cv2.Stitcher.create(cv2.Stitcher_SCANS).stitch(pictures)
    seconds = time.perf_counter() - began
    try:
        return "failed" if status else specimens.scored(mosaic, truth)[0], seconds
    except cv2.error:
        return "a part only", seconds


def _mosaic(photos: Sequence[Path], with_memory: bool) -> list[Any]:
    parts = [cv2.resize(_read(each), (900, 560), interpolation=cv2.INTER_AREA) for each in photos]
    truth = np.vstack([np.hstack(parts[:2]), np.hstack(parts[2:])])
    with tempfile.TemporaryDirectory() as scratch:
        views = specimens.views(truth, _VIEW, specimens.rows_of(truth, _VIEW, _VIEWS))
        folder = _stored(views, Path(scratch, "views"))
        (mosaic, seconds), (peer, peer_seconds) = (
            _ours(folder, "mosaic"),
            _stitcher(folder, 8, truth),
        )
        growth = _growth(folder, "mosaic") if with_memory else ""
    return [photos[0].stem, *specimens.scored(mosaic, truth), peer, peer_seconds / seconds, growth]


def report(photos: list[Path]) -> None:
    """Each four photographs make a slide, and the first of them a specimen to focus through."""
    fours = [photos[n : n + 4] for n in range(0, len(photos) - 3, 4)]
    cost = ["times as fast", "memory at ten times the frames"]
    heading = ["focus", "dB with breathing and shake", "without", "`enfuse`, without", *cost]
    table(heading, (_focus(each[0], each is fours[0]) for each in fours))
    heading = ["mosaic", "dB", "pixels off, end to end", "`Stitcher`, on every eighth frame", *cost]
    table(heading, (_mosaic(each, each is fours[0]) for each in fours))
