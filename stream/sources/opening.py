"""Chooses the source for whatever a user names."""

import os
import re
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from filters.engine.buffers import Array
from filters.errors import LivelensError, UsageError
from filters.frame import Frame
from stream.libav import reason
from stream.messages import log, redact
from stream.source import Source
from stream.sources.arrays import ArraySource
from stream.sources.cameras import CameraSettings, open_camera
from stream.sources.demo import DemoSource
from stream.sources.formats import open_series
from stream.sources.formats.series import NoPicture, Request
from stream.sources.network import open_address
from stream.sources.pictures import joined, natural_order, sequence_files
from stream.sources.pipe import StandardInput
from stream.sources.projection import Projected, Projection
from stream.sources.stack import StackSource
from stream.sources.video import Deinterlacing, VideoFile
from stream.storage.names import listed

SourceLike = Source | str | int | os.PathLike[str] | Iterable[Array | Frame] | list[Path]
_MEANT_AS_ADDRESS = re.compile(
    r"(?i)(https?|rtsps?|rtmp)[:;/\\]|\S+:\S*@|\d+(\.\d+){3}\b|[\w.]{2,}:\d+\b"
)


def open_source(
    what: SourceLike,
    *,
    rate: float | None = None,
    deinterlace: Deinterlacing = True,
    as_time: bool = False,
    size: tuple[int, int] | None = None,
    pixel_format: str | None = None,
    backend: str | None = None,
    exposure: int | str | None = None,
    gain: int | str | None = None,
    focus: int | str | None = None,
    white_balance: int | str | None = None,
    series: int | None = None,
    microphone: str | None = None,
    insecure: bool = False,
    binning: int | None = None,
    region: tuple[int, int, int, int] | None = None,
    usual_size: tuple[int, int] | None = None,
    project: str | Projection | None = None,
    measured: bool | None = None,
) -> Source:
    """Open a camera (number, device, part of its name, or `mm:FILE.cfg`), an address, a file,
    a folder or pattern of pictures, `-` for Y4M on standard input, `demo`, or any iterable of
    arrays or frames.

    `rate` is asked of a camera, and replaces the timing of anything else. `as_time` takes every
    plane of a TIFF for a time point. The options from `size` (width, height) on are for cameras.
    `deinterlace` may be "all", for video that is not flagged. `series` counts from 1.
    `microphone` is part of its name, or "default". `insecure` accepts any TLS certificate.
    `region` is left, top, width and height. A camera takes `usual_size` if it has that mode.
    `project` is max-z, mean-z, max-time or mean-time, and gives that projection of a file.
    `measured` overrules the guess whether it is measured data, whose values must stay true.
    """
    options = {name: given for name, given in locals().items() if name != "what"}
    if project:
        projection = Projection.parse(project) if isinstance(project, str) else project
        options["project"] = None
        whole = open_source(what, **options)
        projected = Projected(whole, projection)
        projected.opened_as = whole.opened_as
        projected.opened_with = options | {"project": projected.projection}
        return projected
    if isinstance(what, Source):
        what.measured = what.measured if measured is None else measured
        return what
    if rate is not None and not 0.001 <= rate <= 10**6:
        raise UsageError(f"the frame rate must be from 0.001 to 1000000, not {rate}")
    if isinstance(what, list) and what and all(isinstance(each, Path) for each in what):
        paths = list(map(Path, map(str, what)))
        stack = _open_files(paths, f"{len(what)} pictures", rate, as_time, series)
        stack.opened_as, stack.opened_with = paths, options
        return open_source(stack, measured=measured)
    if not isinstance(what, str | int | os.PathLike):
        items: Any = what
        return open_source(ArraySource(items, rate), measured=measured)

    asked = {"exposure": exposure, "gain": gain, "focus": focus, "white-balance": white_balance}
    controls = {name: given for name, given in asked.items() if given is not None}
    settings = CameraSettings(
        size, rate, pixel_format, backend, controls, usual_size, binning, region
    )
    text = os.path.expanduser(str(what))  # noqa: PTH111
    source: Source | None = open_camera(text, settings, isinstance(what, os.PathLike))
    if source is None:
        if size or pixel_format or backend or controls or binning or region:
            raise UsageError(
                "size, pixel format and controls are for cameras; to resize, use 'scale'"
            )
        if what == "-":
            source = StandardInput(rate, deinterlace)
        elif what == "demo":
            source = DemoSource()
        elif "://" in text:
            source = open_address(text, deinterlace, insecure)
        else:
            source = open_file(Path(text), rate, deinterlace, as_time, series)
    if microphone is not None:
        with ExitStack() as closing:
            closing.callback(source.close)
            source.listen(microphone)
            closing.pop_all()
    source.opened_as, source.opened_with = what, options
    return open_source(source, measured=measured)


def open_file(
    path: Path,
    rate: float | None = None,
    deinterlace: Deinterlacing = True,
    as_time: bool = False,
    series: int | None = None,
) -> Source:
    try:
        if path.is_dir() and (path.suffix == ".zarr" or (path / ".zattrs").exists()):
            raise LivelensError(f"{path} is OME-Zarr, which is not read; export it as OME-TIFF")
        if path.is_dir() or not path.exists():
            if files := sequence_files(path):
                others = natural_order(set(path.iterdir()) - set(files)) if path.is_dir() else []
                if others := [each for each in others if not each.name.startswith(".")]:
                    log.warning("%s: left out, as not named like stills: %s", path, listed(others))
                return _open_files(files, str(path), rate, as_time, series)
            if path.is_dir():
                raise LivelensError(f"the folder {path} holds no pictures; name a file")
            if _MEANT_AS_ADDRESS.match(str(path)):
                raise UsageError(
                    f"{redact(str(path))} is no file; an address begins like http:// or rtsp://"
                )
            raise LivelensError(f"{path} does not exist; check the name")
        if path.is_file() and not path.stat().st_size:
            raise NoPicture(f"{path} is empty; check that it was saved or copied whole")
        with ExitStack() as closing:
            if path.is_file() and (found := open_series(Request(path, series, closing))):
                if not found.count:
                    raise LivelensError(f"{path} holds no whole frame; check the file")
                return StackSource(found, str(path), (path,), closing.pop_all(), rate, as_time)
        if series not in (None, 1):
            raise UsageError(f"{path} is video, and has no series; leave out --series")
        return VideoFile(path, rate, deinterlace)
    except OSError as error:
        raise LivelensError(f"cannot read {path}: {reason(error)}; check the file") from None


def _open_files(
    paths: list[Path], name: str, rate: float | None, as_time: bool, series: int | None
) -> Source:
    with ExitStack() as closing:
        whole = joined(paths, series, closing)
        return StackSource(
            whole, name, tuple(natural_order(paths)), closing.pop_all(), rate, as_time
        )


def load_picture(path: str) -> Frame:
    """The first frame of a local file."""
    with open_file(Path(path).expanduser()) as source:
        return next(iter(source))
