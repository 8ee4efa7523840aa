"""SER, from planetary cameras: a header, bare frames, then a time for each."""

import struct
from datetime import UTC, datetime, timedelta

import numpy as np

from filters.engine.buffers import Array
from filters.errors import LivelensError
from filters.limits import check_size
from stream.description import Description, Stack
from stream.sources.formats.series import Request, Series, demosaiced

_HEADER = struct.Struct("<14s7i120xqq")
_MONO, _RGB, _BGR = 0, 100, 101
_MOSAICS = {8: "RGGB", 9: "GRBG", 10: "GBRG", 11: "BGGR"}
_TICKS_PER_SECOND = 10**7


def read(request: Request) -> Series:
    request.choose(1)
    path = request.path
    file = request.closing.enter_context(path.open("rb"))
    _, _, color, big, width, height, bits, promised, _, began = _HEADER.unpack(
        file.read(_HEADER.size)
    )
    check_size(width, height, str(path))
    if color not in (_MONO, _RGB, _BGR, *_MOSAICS) or not 1 <= bits <= 16:
        raise LivelensError(f"{path} is SER of an unusual kind ({color})", "convert it with PIPP")
    shape = (height, width, 3) if color >= _RGB else (height, width)
    size = int(np.prod(shape)) * (1 if bits <= 8 else 2)
    held = (path.stat().st_size - _HEADER.size) // size
    count = min(held, promised) if promised > 0 else held  # A crash leaves the count at zero.

    def stored(index: int, dtype: str) -> Array:
        file.seek(_HEADER.size + index * size)
        return np.frombuffer(file.read(size), dtype).reshape(shape)

    dtype = "u1" if bits <= 8 else _byte_order(stored(0, "<u2"), bool(big))

    def plane(index: int) -> Array:
        samples = stored(index, dtype).astype(dtype[-2:])
        if color in _MOSAICS:
            return demosaiced(samples, _MOSAICS[color])
        return samples[..., ::-1] if color == _BGR else samples

    series = Series(plane, Stack("T", (count,)))
    file.seek(_HEADER.size + count * size)
    if count != promised:
        series.damage = f"it holds {count} frames, and its header says {promised}"
    elif len(trailer := file.read(8 * count)) == 8 * count:
        ticks = np.frombuffer(trailer, "<i8")
        if ticks[0] > 0 and (np.diff(ticks) >= 0).all() and ticks[-1] > ticks[0]:
            series.times, began = list((ticks - ticks[0]) / _TICKS_PER_SECOND), int(ticks[0])
    if 0 < began < 3 * 10**18:
        created = datetime(1, 1, 1, tzinfo=UTC) + timedelta(microseconds=began // 10)
        series.description = Description(created=created)
    return series


def _byte_order(little: Array, flagged_big: bool) -> str:
    """Programs disagree on what the flag means, but the wrong order makes a picture of noise."""
    as_little, as_big = (
        np.abs(np.diff(each[::2, ::2].astype(float), axis=1)).sum() + each.max()
        for each in (little, little.byteswap())
    )
    if max(as_little, as_big) > 2 * min(as_little, as_big):
        flagged_big = as_big < as_little
    return ">u2" if flagged_big else "<u2"
