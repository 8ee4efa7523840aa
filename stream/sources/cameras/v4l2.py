"""Linux's camera interface, for what OpenCV does not tell: names, modes and controls."""

import errno
import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

# Request numbers and structure layouts, from linux/videodev2.h.
_READ, _READ_WRITE = 2, 3
_CAPABILITIES = _READ, 0, "16s32s32sIII12x"
_FORMAT = _READ_WRITE, 2, "III32sI16x"
_GET_CONTROL, _SET_CONTROL = (_READ_WRITE, 27, "Ii"), (_READ_WRITE, 28, "Ii")
_CONTROL = _READ_WRITE, 36, "II32siiiiI8x"
_SIZE, _INTERVAL = (_READ_WRITE, 74, "III6I8x"), (_READ_WRITE, 75, "IIIII6I8x")
_CAPTURES, _CAPTURE_TYPE, _DISCRETE = 0x1, 1, 1


@contextmanager
def _opened(path: str) -> Iterator[int]:
    descriptor = os.open(path, os.O_RDWR | os.O_NONBLOCK)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _ask(descriptor: int, request: tuple[int, int, str], *leading: int) -> tuple[Any, ...]:
    """One ioctl, whose structure starts with the 32-bit numbers `leading`."""
    import fcntl  # Windows has none.

    direction, number, layout = request
    data = bytearray(struct.calcsize(layout))
    struct.pack_into(f"{len(leading)}I", data, 0, *(value % 2**32 for value in leading))
    fcntl.ioctl(descriptor, direction << 30 | len(data) << 16 | ord("V") << 8 | number, data)
    return struct.unpack(layout, data)


def _each(descriptor: int, request: tuple[int, int, str], *leading: int) -> Iterator[Any]:
    for index in count():
        try:
            yield _ask(descriptor, request, index, *leading)
        except OSError:
            return


def _text(field: bytes) -> str:
    return field.partition(b"\0")[0].decode(errors="replace")


def fourcc_name(code: int) -> str:
    return _text((code & 0x7FFFFFFF).to_bytes(4, "little")).strip() + "-BE" * (code >> 31 & 1)


def identify(path: str) -> tuple[str, str]:
    """The camera's name, and the port that it is plugged into."""
    with _opened(path) as descriptor:
        _, name, port, _, overall, own = _ask(descriptor, _CAPABILITIES)
    if not (own or overall) & _CAPTURES:
        raise OSError(errno.ENODEV, "It captures no video")
    return _text(name), _text(port)


def modes(path: str) -> list[dict[str, Any]]:
    found = []
    with _opened(path) as descriptor:
        for *_, code in _each(descriptor, _FORMAT, _CAPTURE_TYPE):
            for _, _, kind, *sizes in _each(descriptor, _SIZE, code):
                width, height = sizes[:2] if kind == _DISCRETE else sizes[1::3]
                intervals = _each(descriptor, _INTERVAL, code, width, height)
                rates = sorted({round(each[6] / each[5], 2) for each in intervals if each[5]})
                found.append(
                    {"format": fourcc_name(code), "width": width, "height": height, "rates": rates}
                )
    return found


def control_range(path: str, control: int) -> tuple[int, int] | None:
    """None if the camera has no such control."""
    try:
        with _opened(path) as descriptor:
            _, _, _, low, high, *_ = _ask(descriptor, _CONTROL, control)
    except OSError:
        return None
    return low, high


def get_control(path: str, control: int) -> int:
    with _opened(path) as descriptor:
        return int(_ask(descriptor, _GET_CONTROL, control)[1])


def set_control(path: str, control: int, value: int) -> None:
    with _opened(path) as descriptor:
        _ask(descriptor, _SET_CONTROL, control, value)
