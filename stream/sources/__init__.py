"""Where frames come from."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from filters.engine.buffers import Array
from filters.errors import LivelensError, UsageError
from filters.frame import Frame
from stream.libav import reason
from stream.sources.arrays import ArraySource
from stream.sources.base import Source
from stream.sources.cameras import CameraSettings, CameraSource
from stream.sources.cameras.discovery import NATIVE_BACKEND, camera_at, match_camera
from stream.sources.demo import DemoSource
from stream.sources.network import open_address
from stream.sources.pictures import STILL_SUFFIXES, PictureSource, sequence_files
from stream.sources.pipe import StandardInput
from stream.sources.tiff import TIFF_SUFFIXES, TiffSource
from stream.sources.video import VideoFile

__all__ = ["Source", "open_source"]

SourceLike = Source | str | int | os.PathLike[str] | Iterable[Array | Frame] | list[Path]


def open_source(
    what: SourceLike,
    *,
    rate: float | None = None,
    deinterlace: bool = True,
    as_time: bool = False,
    size: tuple[int, int] | None = None,
    pixel_format: str | None = None,
    backend: str | None = None,
    exposure: int | str | None = None,
    gain: int | str | None = None,
    focus: int | str | None = None,
    white_balance: int | str | None = None,
) -> Source:
    """Open a camera (number, device or part of its name), an address, a file, a folder or pattern
    of pictures, `-` for Y4M on standard input, `demo`, or any iterable of arrays or frames.

    `rate` is asked of a camera, and replaces the timing of anything else. `as_time` takes every
    plane of a TIFF for a time point. The options from `size` (width, height) on are for cameras.
    """
    if isinstance(what, Source):
        return what
    if rate is not None and not 0.001 <= rate <= 1000:
        raise UsageError(f"the frame rate must be from 0.001 to 1000, not {rate}")
    if isinstance(what, list) and what and all(isinstance(each, Path) for each in what):
        return PictureSource(map(Path, map(str, what)), f"{len(what)} pictures", rate)
    if not isinstance(what, str | int | os.PathLike):
        items: Any = what
        return ArraySource(items, rate)

    asked = {"exposure": exposure, "gain": gain, "focus": focus, "white-balance": white_balance}
    controls = {name: given for name, given in asked.items() if given is not None}
    settings = CameraSettings(size, rate, pixel_format, backend, controls)
    text = str(what)
    if isinstance(what, int) or (isinstance(what, str) and text.isdecimal()):
        return CameraSource(camera_at(int(text)), settings)
    if text.startswith(("/dev/video", "/dev/v4l/")):
        return CameraSource(camera_at(text), settings)
    is_name = text not in ("", "-", "demo") and "://" not in text and not os.path.lexists(text)
    if is_name and (camera := match_camera(text, backend or NATIVE_BACKEND)):
        return CameraSource(camera, settings)
    if size or pixel_format or backend or controls:
        raise UsageError("size, pixel format and controls are for cameras; to resize, use 'scale'")
    if what == "-":
        return StandardInput(rate, deinterlace)
    if what == "demo":
        return DemoSource()
    if "://" in text:
        return open_address(text, deinterlace)
    return open_file(Path(text), rate, deinterlace, as_time)


def open_file(
    path: Path, rate: float | None = None, deinterlace: bool = True, as_time: bool = False
) -> Source:
    try:
        if path.is_dir() or not path.exists():
            if files := sequence_files(path):
                return PictureSource(files, str(path), rate)
            if path.is_dir():
                raise LivelensError(f"the folder {path} holds no pictures; name a file")
            raise LivelensError(f"{path} does not exist; check the name")
        if path.is_file() and not path.stat().st_size:
            raise LivelensError(f"{path} is empty; check that it was saved or copied whole")
        if path.suffix.lower() in TIFF_SUFFIXES:
            return TiffSource(path, rate, as_time)
        if path.suffix.lower() in STILL_SUFFIXES:
            return PictureSource([path], str(path), rate)
        return VideoFile(path, rate, deinterlace)
    except OSError as error:
        raise LivelensError(f"cannot read {path}: {reason(error)}; check the file") from None


def load_picture(path: str) -> Frame:
    """The first frame of a local file."""
    with open_file(Path(path).expanduser()) as source:
        return next(iter(source))
