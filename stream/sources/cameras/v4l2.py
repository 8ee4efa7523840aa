"""What a Linux camera says about itself: its name, modes and controls."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from linuxpy.video import device, raw

from stream.sources.cameras.base import Control

CAPTURE = raw.BufType.VIDEO_CAPTURE
_BIG_ENDIAN = 1 << 31
_USUAL_SIZES = ((640, 480), (1280, 720), (1920, 1080))


class _Ids(NamedTuple):
    values: tuple[int, ...]
    """The best first."""
    auto: int
    auto_values: tuple[int, ...] = (1,)
    manual_value: int = 0


_ID = raw.ControlID
_CONTROLS = {
    "exposure": _Ids((_ID.EXPOSURE_ABSOLUTE, _ID.EXPOSURE), _ID.EXPOSURE_AUTO, (3, 0), 1),
    "gain": _Ids((_ID.GAIN, _ID.ANALOGUE_GAIN), _ID.AUTOGAIN),
    "focus": _Ids((_ID.FOCUS_ABSOLUTE,), _ID.FOCUS_AUTO),
    "white-balance": _Ids((_ID.WHITE_BALANCE_TEMPERATURE,), _ID.AUTO_WHITE_BALANCE),
}
_UNITS = {_ID.EXPOSURE_ABSOLUTE: "0.1 ms", _ID.WHITE_BALANCE_TEMPERATURE: "K"}


def open_device(path: str) -> int:
    return os.open(path, os.O_RDWR | os.O_NONBLOCK)


@contextmanager
def _opened(path: str) -> Iterator[int]:
    descriptor = open_device(path)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def format_name(code: int) -> str:
    letters = (code & ~_BIG_ENDIAN).to_bytes(4, "little").decode(errors="replace")
    return letters.strip(" \0") + ("-BE" if code & _BIG_ENDIAN else "")


def format_code(name: str) -> int:
    code = int.from_bytes(name.removesuffix("-BE").ljust(4).encode(), "little")
    return code | _BIG_ENDIAN if name.endswith("-BE") else code


def identify(path: str) -> tuple[str, str]:
    """The camera's name, and the port that it is plugged into."""
    with _opened(path) as descriptor:
        facts = device.read_capabilities(descriptor)
    if not (facts.device_caps or facts.capabilities) & raw.Capability.VIDEO_CAPTURE:
        raise OSError(errno.ENODEV, "It captures no video")
    return facts.card.decode(errors="replace"), facts.bus_info.decode(errors="replace")


def modes(path: str) -> list[dict[str, Any]]:
    # The library's own listing stops at a pixel format that is newer than it is.
    found = []
    with _opened(path) as descriptor:
        for kind in device.iter_read(descriptor, raw.IOC.ENUM_FMT, raw.v4l2_fmtdesc(type=CAPTURE)):
            for width, height in _sizes(descriptor, code := kind.pixelformat):
                intervals = device.iter_read_frame_intervals(descriptor, code, width, height)
                rates = {
                    round(float(rate), 2)
                    for each in intervals
                    for rate in (each.min_fps, each.max_fps)
                    if rate
                }
                found.append(
                    {
                        "format": format_name(code),
                        "width": width,
                        "height": height,
                        "rates": sorted(rates),
                    }
                )
    return found


def _sizes(descriptor: int, code: int) -> Iterator[tuple[int, int]]:
    asked = raw.v4l2_frmsizeenum(pixel_format=code)
    for size in device.iter_read(descriptor, raw.IOC.ENUM_FRAMESIZES, asked):
        if size.type == raw.Frmsizetypes.DISCRETE:
            yield size.m1.discrete.width, size.m1.discrete.height
        else:
            span = size.m1.stepwise
            yield from (
                (w, h)
                for w, h in _USUAL_SIZES
                if span.min_width <= w < span.max_width and span.min_height <= h < span.max_height
            )
            yield span.max_width, span.max_height


def _query(descriptor: int, *identities: int) -> Any:
    """The first of these controls that the camera has."""
    for identity in identities:
        with suppress(OSError):
            device.ioctl(descriptor, raw.IOC.QUERYCTRL, found := raw.v4l2_queryctrl(id=identity))
            if not found.flags & raw.ControlFlag.DISABLED:
                return found
    return None


def controls(path: str) -> dict[str, Control]:
    found = {}
    with _opened(path) as descriptor:
        for name, ids in _CONTROLS.items():
            with suppress(OSError):
                auto = None
                if _query(descriptor, ids.auto):
                    auto = device.get_control(descriptor, ids.auto) != ids.manual_value
                if span := _query(descriptor, *ids.values):
                    value = device.get_control(descriptor, span.id)
                    facts = auto, _UNITS.get(span.id, ""), span.default_value
                    found[name] = Control(value, span.minimum, span.maximum, *facts)
                elif auto is not None:
                    found[name] = Control(0, 0, 0, auto)
    return found


def set_control(path: str, name: str, value: float | None) -> None:
    """None hands it to the automatic."""
    ids = _CONTROLS[name]
    with _opened(path) as descriptor:
        if value is None:
            for mode in ids.auto_values[:-1]:
                with suppress(OSError):
                    return device.set_control(descriptor, ids.auto, mode)
            return device.set_control(descriptor, ids.auto, ids.auto_values[-1])
        if _query(descriptor, ids.auto):
            device.set_control(descriptor, ids.auto, ids.manual_value)
        if span := _query(descriptor, *ids.values):
            device.set_control(descriptor, span.id, round(value))
