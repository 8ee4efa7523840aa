"""Dark and flat frames, averaged from a camera."""

import os
from dataclasses import replace
from itertools import islice
from pathlib import Path

from filters.errors import LivelensError, UsageError
from filters.frame import FLOAT, Frame
from filters.temporal.average import Average
from stream.messages import log
from stream.sinks.base import Context
from stream.sinks.tiff import TiffSink
from stream.sources import SourceLike, open_source

FRAMES = 64
_SETTLING_FRAMES = 5


def calibrate(
    source: SourceLike,
    path: str | os.PathLike[str],
    frames: int = FRAMES,
    *,
    overwrite: bool = False,
) -> Frame:
    """Average `frames` frames, and store them as a float TIFF in the source's counts."""
    if Path(path).suffix.lower() not in (".tif", ".tiff"):
        raise UsageError(f"a calibration frame is stored as TIFF; end {path} in .tif")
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
        raise LivelensError(f"{opened.name} gave no frames; check it")
    return store(mean, sink)


def store(mean: Frame, sink: TiffSink) -> Frame:
    if (mean.luma > 0.98 * mean.peak).mean() > 0.05 and mean.depth != FLOAT:
        log.warning("this frame is partly white, which hides shading; lower the light or exposure")
    mean = replace(mean, depth=FLOAT, samples=None)
    with sink:
        sink.start(Context.for_still("average=mode=stack"))
        sink.write(mean)
    return mean
