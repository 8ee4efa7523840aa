"""Dark and flat frames, averaged from a camera."""

import os
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from filters.color import resize
from filters.engine.buffers import Array
from filters.errors import LivelensError, UsageError
from filters.frame import FLOAT, Frame
from filters.temporal.average import Average
from stream.messages import log
from stream.sinks.base import Context
from stream.sinks.tiff import TiffSink
from stream.sources import SourceLike, open_source

FRAMES = 64
_SETTLING_FRAMES = 5
_DEGREE, _FITTED_SIDE = 4, 48


def calibrate(
    source: SourceLike,
    path: str | os.PathLike[str],
    frames: int = FRAMES,
    *,
    overwrite: bool = False,
) -> Frame:
    """Average `frames` frames, and store them as a float TIFF in the source's counts."""
    if Path(path).suffix.lower() not in (".tif", ".tiff"):
        raise UsageError("a calibration frame is stored as TIFF", f"end {path} in .tif")
    if frames < 1:
        raise UsageError(f"the number of frames must be 1 or more, not {frames}")
    average, mean = Average(mode="stack"), None
    with open_source(source) as opened:
        sink = TiffSink(Path(path).expanduser(), overwrite)
        sink.check(opened.files)
        skipped = _SETTLING_FRAMES * opened.live
        for frame in islice((each for each in opened if not each.track), skipped, skipped + frames):
            mean = average(replace(frame, gap=False))
    if mean is None:
        raise LivelensError(f"{opened.name} gave no frames", "check it")
    return store(mean, sink)


def store(mean: Frame, sink: TiffSink) -> Frame:
    if (mean.luma > 0.98 * mean.peak).mean() > 0.05 and mean.depth != FLOAT:
        log.warning("this frame is partly white, which hides shading; lower the light or exposure")
    mean = replace(mean, depth=FLOAT, samples=None)
    with sink:
        sink.start(Context.for_still("average=mode=stack"))
        sink.write(mean)
    return mean


def shading_of(frame: Frame) -> Frame:
    """A flat frame from a single picture, which may show a specimen, and does show noise: the
    smooth surface that fits most of it."""

    def terms(side: int) -> Array:
        return np.polynomial.legendre.legvander((np.arange(side) + 0.5) * 2 / side - 1, _DEGREE)

    def surface(plane: Array) -> Array:
        small = resize(plane, (_FITTED_SIDE, _FITTED_SIDE)).ravel()
        basis, weights = np.kron(terms(_FITTED_SIDE), terms(_FITTED_SIDE)), np.ones(small.size)
        for _ in range(12):  # Whatever stands out counts for less each time.
            fit = np.linalg.lstsq(basis * weights[:, None], small * weights)[0]
            errors = np.abs(basis @ fit - small)
            weights = 1 / (1 + (errors / (2 * np.median(errors) + 1e-6 * frame.peak)) ** 2)
        down, across = map(terms, plane.shape)
        return down @ fit.reshape(_DEGREE + 1, -1) @ across.T

    return frame.map_planes(surface)
