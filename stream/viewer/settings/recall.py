"""Opens a source as it was left."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from filters.chain import DEFAULT_CHAIN, Chain
from filters.errors import LivelensError
from stream.libav import explained
from stream.messages import log, redact_address
from stream.pipeline.preparation import reference_size
from stream.presets import load_chain
from stream.source_options import CONTROLS, MODE
from stream.sources import Source, open_source
from stream.sources.cameras.base import Camera
from stream.sources.cameras.discovery import find_camera, list_cameras
from stream.sources.stack import StackSource
from stream.viewer.settings.memory import Memory, Setup

_OPTIONS = *MODE, *CONTROLS.values(), "microphone", "frame_interval", "double_rate"


def _camera_key(camera: Camera) -> str:
    """Its number can change, and its port only tells two of a kind apart."""
    return f"camera:{camera.name or camera.index}@{camera.port}"


def key_of(what: object, backend: str | None = None) -> str | None:
    """The name under which a source is remembered, if it has a lasting one."""
    if not isinstance(what, str | int | os.PathLike) or what in ("demo", "-"):
        return None
    text = os.path.expanduser(str(what))  # noqa: PTH111
    exists = os.path.lexists(text)
    if text[:3].lower() == "mm:" and not exists:
        return f"mm:{Path(text[3:]).absolute() if os.path.lexists(text[3:]) else text[3:]}"
    with suppress(LivelensError, OSError):
        if camera := find_camera(text, backend, exists or isinstance(what, os.PathLike)):
            return _camera_key(camera)
    return redact_address(text) if "://" in text else str(Path(text).absolute())


def is_same(key: str | None, other: str) -> bool:
    """Whether they name one source, though a camera may have moved to another port."""
    if key and key.startswith("camera:"):
        return key.rpartition("@")[0] == other.rpartition("@")[0]
    return key == other


def setup_of(memory: Memory, key: str | None) -> Setup | None:
    """A camera that has moved to another port is still known."""
    alike = (each for name, each in memory.setups.items() if is_same(key, name))
    return memory.setups.get(key or "", next(alike, None))


def is_ordinary_camera(source: Source) -> bool:
    """A live picture that people look at, from a device or from the network."""
    return source.live and not source.measured and source.opened_as not in (None, "demo", "-")


def usual_chain(source: Source | None) -> str:
    """Measured data gets filters that keep its values, and its contrast from the display. A camera
    starts with those that Auto gives all ordinary video."""
    if source and is_ordinary_camera(source):
        return "denoise,whitebalance,relight"
    return "denoise" if source and source.measured else DEFAULT_CHAIN


def chain_of(setup: Setup | None, source: Source | None = None) -> Chain:
    return load_chain(str((setup or {}).get("chain") or usual_chain(source)))


def glance_at(source: Source) -> None:
    """Read what the window must know of a file before it shows it. Faults are told later."""
    with suppress(LivelensError):
        if source.is_rereadable and source.files[0].is_file():
            source.preview(1)
        if isinstance(source, StackSource):
            _ = source.telling_depth


def open_as_left(memory: Memory, what: Any, chain: Chain | None, given: dict[str, Any]) -> Source:
    """What is `given` overrules what is remembered, and so does a `chain`."""
    setup = setup_of(memory, key_of(what, given.get("backend"))) or {}
    given = {name: each for name, each in given.items() if each is not None}
    if not given.get("double_rate"):  # A switch that is left out must not overrule.
        given.pop("double_rate", None)
    if isinstance(setup.get("measured"), bool):
        given.setdefault("measured", setup["measured"])
    if setup.get("deinterlace") in ("all", False) and given.get("deinterlace", True) is True:
        given["deinterlace"] = setup["deinterlace"]
    with suppress(LivelensError):
        given["usual_size"] = reference_size(chain_of(setup) if chain is None else chain)
    names = set(_OPTIONS) - set(MODE if given.keys() & MODE else ())
    held = {
        name: tuple(each) if isinstance(each, list) else each
        for name, each in setup.items()
        if name in names and each is not None
    }
    failure = None
    # Less and less of it, since a microphone can be unplugged, or a mode gone.
    for options in (held, held | {"microphone": None}, {}):
        try:
            source = open_source(what, **options | given)
        except (LivelensError, TypeError, ValueError, AttributeError) as error:
            if not options:
                raise
            failure = failure or error
        else:
            break
    if failure:
        log.warning("%s could not be opened as it was left: %s", source.name, explained(failure))
    return source


def open_usual_camera(memory: Memory, chain: Chain | None, given: dict[str, Any]) -> Source | None:
    """The one that was used last, if it is there, and otherwise the first."""
    if (last := memory.camera).startswith("mm:") or "://" in last:
        try:
            return open_as_left(memory, last, chain, given)
        except LivelensError as error:
            log.warning("%s", error)

    def unlikeness(camera: Camera) -> tuple[bool, bool]:
        key = _camera_key(camera)
        return key != last, not is_same(key, last)

    cameras = list_cameras(modes=False, backend=given.get("backend"))
    return (
        open_as_left(memory, min(cameras, key=unlikeness).index, chain, given) if cameras else None
    )
