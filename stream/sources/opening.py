"""Chooses the source for whatever a user names."""

import os
import re
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from filters.engine.buffers import Array
from filters.errors import LivelensError, UsageError
from filters.frame import Frame
from stream.libav import reason
from stream.messages import log, redact
from stream.source import Source
from stream.source_options import Projection, SourceOptions, taking_source_options
from stream.sources.arrays import ArraySource
from stream.sources.cameras import open_camera
from stream.sources.demo import DemoSource
from stream.sources.formats import open_series
from stream.sources.formats.series import NoPicture, Request
from stream.sources.network import open_address
from stream.sources.pictures import joined, natural_order, sequence_files
from stream.sources.pipe import StandardInput
from stream.sources.projection import Projected
from stream.sources.stack import StackSource
from stream.sources.video import VideoFile
from stream.storage.names import listed

SourceLike = Source | str | int | os.PathLike[str] | Iterable[Array | Frame] | list[Path]
_MEANT_AS_ADDRESS = re.compile(
    r"(?i)(https?|rtsps?|rtmp)[:;/\\]|\S+:\S*@|\d+(\.\d+){3}\b|[\w.]{2,}:\d+\b"
)


@taking_source_options
def open_source(what: SourceLike, **options: Any) -> Source:
    """Open a camera (number, device, part of its name, or `mm:FILE.cfg`), an address, a file,
    a folder or pattern of pictures, `-` for Y4M on standard input, `demo`, or any iterable of
    arrays or frames.
    """
    return open_with(what, SourceOptions(**options))


def open_with(what: Any, options: SourceOptions) -> Source:
    if projection := options.project:
        projection = Projection.parse(projection) if isinstance(projection, str) else projection
        whole = open_with(what, replace(options, project=None))
        source: Source = Projected(whole, projection)
        source.opened_as, source.options = whole.opened_as, options
    elif isinstance(what, str | int | os.PathLike) or _are_paths(what):
        source = _open_named(what, options)
        source.opened_as, source.options = what, options
    else:
        source = what if isinstance(what, Source) else ArraySource(what, options.rate)
    said = {"measured": options.measured, "pixel_size": options.pixel_size}
    source.change(**{name: each for name, each in said.items() if each is not None})
    if options.frame_interval and not source.stack:
        source.release()
        raise UsageError(f"{source.name} has times of its own", hint="to replace them, use --fps")
    return source


def _are_paths(what: object) -> bool:
    return isinstance(what, list) and bool(what) and all(isinstance(each, Path) for each in what)


def _open_named(what: Any, options: SourceOptions) -> Source:
    if isinstance(what, list):
        return _open_files(what, f"{len(what)} pictures", options)
    text = os.path.expanduser(str(what))  # noqa: PTH111
    source: Source
    if camera := open_camera(text, options, isinstance(what, os.PathLike)):
        source = camera
    elif options.needs_camera:
        raise UsageError(
            "size, pixel format and controls are for cameras", "to resize, use 'scale'"
        )
    elif what == "-":
        source = StandardInput(options)
    elif what == "demo":
        source = DemoSource()
    elif "://" in text:
        source = open_address(text, options)
    else:
        source = open_file(Path(text), options)
    if options.microphone is not None:
        with ExitStack() as closing:
            closing.callback(source.close)
            source.listen(options.microphone)
            closing.pop_all()
    return source


def open_file(path: Path, options: SourceOptions = Source.options) -> Source:
    try:
        if path.is_dir() and (path.suffix == ".zarr" or (path / ".zattrs").exists()):
            raise LivelensError(f"{path} is OME-Zarr, which is not read", "export it as OME-TIFF")
        if path.is_dir() or not path.exists():
            if files := sequence_files(path):
                others = natural_order(set(path.iterdir()) - set(files)) if path.is_dir() else []
                if others := [each for each in others if not each.name.startswith(".")]:
                    log.warning("%s: left out, as not named like stills: %s", path, listed(others))
                return _open_files(files, str(path), options)
            if path.is_dir():
                raise LivelensError(f"the folder {path} holds no pictures", "name a file")
            if _MEANT_AS_ADDRESS.match(str(path)):
                raise UsageError(
                    f"{redact(str(path))} is no file", "an address begins like http:// or rtsp://"
                )
            raise LivelensError(f"{path} does not exist", "check the name")
        if path.is_file() and not path.stat().st_size:
            raise NoPicture(f"{path} is empty", "check that it was saved or copied whole")
        with ExitStack() as closing:
            if path.is_file() and (found := open_series(Request(path, options.series, closing))):
                if not found.count:
                    raise LivelensError(f"{path} holds no whole frame", "check the file")
                return StackSource(found, str(path), (path,), closing.pop_all(), options)
        if options.series not in (None, 1):
            raise UsageError(f"{path} is video, and has no series", hint="leave out --series")
        return VideoFile(path, options)
    except OSError as error:
        raise LivelensError(f"cannot read {path}: {reason(error)}", "check the file") from None


def _open_files(paths: list[Path], name: str, options: SourceOptions) -> Source:
    with ExitStack() as closing:
        whole = joined(paths, options.series, closing)
        return StackSource(whole, name, tuple(natural_order(paths)), closing.pop_all(), options)


def load_picture(path: str) -> Frame:
    """The first frame of a local file."""
    with open_file(Path(path).expanduser()) as source:
        return next(iter(source))
