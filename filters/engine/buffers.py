"""Recycled picture buffers.

Frames cross threads and live for as long as anyone holds them, so no filter can own its output.
Fresh memory, though, costs more in page faults than most filters cost to run. A buffer therefore
returns here when the last array that views it dies.
"""

import math
import weakref
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]

_ALIGNMENT = 64
_WORTH_KEEPING = 2**16
_MOST_SPARE_BYTES = 2**29
_spare: dict[int, deque[memoryview]] = {}


def empty(shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> Array:
    """Like `numpy.empty`, from recycled, cache-line-aligned memory."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size < _WORTH_KEEPING:
        return np.frombuffer(_aligned(size), dtype).reshape(shape)
    spare = _spare.setdefault(size, deque(maxlen=12))
    try:
        memory = spare.pop()
    except IndexError:
        _trim()
        memory = _aligned(size)
    lease = np.frombuffer(memory, dtype)
    weakref.finalize(lease, spare.append, memory).atexit = False
    return lease.reshape(shape)


def _trim() -> None:
    shelves = list(_spare.items())
    if sum(each * len(spare) for each, spare in shelves) > _MOST_SPARE_BYTES:
        for _, spare in shelves:
            spare.clear()


def _aligned(size: int) -> memoryview:
    raw = np.empty(size + _ALIGNMENT, np.uint8)
    start = -raw.ctypes.data % _ALIGNMENT
    return raw[start : start + size].data
