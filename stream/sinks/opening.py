"""Chooses the sink for whatever a user names."""

import os
import re
from collections.abc import Callable
from pathlib import Path

from filters.errors import UsageError
from filters.frame import Frame
from stream.messages import redact
from stream.sinks.base import CallbackSink, Sink
from stream.sinks.codecs import CONTAINERS, check_codec
from stream.sinks.pictures import PICTURE_SUFFIXES, PictureSink
from stream.sinks.tiff import TiffSink
from stream.sinks.timelapse import TimeLapse
from stream.sinks.video import VideoSink
from stream.sinks.virtual_camera import VirtualCamera
from stream.sinks.y4m import StandardOutput, Y4mSink
from stream.storage.names import SPACED_FIELD

SinkLike = Sink | str | os.PathLike[str] | Callable[[Frame], object]
SUFFIXES = (*CONTAINERS, ".tif", ".tiff", *PICTURE_SUFFIXES, ".y4m")
LOSSLESS_SUFFIXES = (".mkv", ".tif", ".tiff", ".y4m", ".png")
VIRTUAL_CAMERA = "virtual-camera"


def open_sink(
    target: SinkLike,
    *,
    overwrite: bool = False,
    codec: str | None = None,
    quality: int | None = None,
    interval: float | None = None,
) -> Sink:
    """A file of the format that its name ends in, `-` for Y4M on standard output,
    `virtual-camera`, or a function that takes each frame.

    `quality` runs from 0 to 100. With `interval`, in seconds, the output is a time-lapse.
    """
    if quality is not None and not 0 <= quality <= 100:
        raise UsageError(f"the quality must be from 0 to 100, not {quality}")
    if interval is not None:
        return TimeLapse(
            open_sink(target, overwrite=overwrite, codec=codec, quality=quality), interval
        )
    if isinstance(target, Sink):
        return target
    if callable(target):
        return CallbackSink(target)
    if target == VIRTUAL_CAMERA:
        return VirtualCamera()
    path = Path(target).expanduser() if str(target).startswith(("~/", "~\\")) else Path(target)
    suffix = ".y4m" if target == "-" else path.suffix.lower()
    if suffix not in SUFFIXES or "://" in str(target):
        raise UsageError(
            f"cannot write {redact(str(target))}", f"name a file that ends in {', '.join(SUFFIXES)}"
        )
    if SPACED_FIELD.search(path.name) and suffix in PICTURE_SUFFIXES:
        raise UsageError(f"{path} would be numbered with spaces", "put a 0 after the %, as in %03d")
    if re.search(r"%0\dd", path.name) and suffix.startswith(".tif"):
        raise UsageError("only .png and .jpg files are numbered", f"take the % out of {path}")
    codec = codec and codec.lower().replace("h265", "hevc")
    check_codec(suffix, codec)
    if suffix == ".y4m":
        return StandardOutput() if target == "-" else Y4mSink(path, overwrite)
    if suffix in CONTAINERS:
        return VideoSink(path, overwrite, codec, quality)
    if suffix in PICTURE_SUFFIXES:
        return PictureSink(path, overwrite, quality)
    return TiffSink(path, overwrite)
