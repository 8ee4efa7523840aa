"""Recycled picture buffers.

Frames cross threads and live for as long as anyone holds them, so no filter can own its output.
Fresh memory, though, costs more in page faults than most filters cost to run. A buffer therefore
returns here when the last array that views it dies.
"""

import math
import weakref
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]

_ALIGNMENT = 64
_WORTH_KEEPING = range(2**13, 40 * 10**6)
"""Bytes, up to a plane of 4K video. Larger pictures are stills, and memory matters more."""
_MOST_SPARE_BYTES = 2**28
_spare: dict[int, deque[memoryview]] = defaultdict(lambda: deque(maxlen=12))
_lent: dict[int, tuple[object, memoryview]] = {}
poisoned = False
"""Tests set it, so that a float which is read before it is written is NaN."""


def empty(shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> Array:
    """Like `numpy.empty`, from recycled, cache-line-aligned memory."""
    lease = _lease(math.prod(shape) * np.dtype(dtype).itemsize, dtype)
    if poisoned:
        lease.view(np.uint8)[:] = 255
    return lease.reshape(shape)


def _lease(size: int, dtype: DTypeLike) -> Array:
    if size not in _WORTH_KEEPING:
        return np.empty(size // np.dtype(dtype).itemsize, dtype)
    try:
        memory = _spare[size].pop()
    except IndexError:
        _trim()
        memory = _aligned(size)
    lease = np.frombuffer(memory, dtype)
    watcher = weakref.ref(lease, _take_back)
    _lent[id(watcher)] = watcher, memory
    return lease


def _take_back(watcher: object) -> None:
    _, memory = _lent.pop(id(watcher))
    _spare[len(memory)].append(memory)


def fill(out: Array, function: Callable[..., Array], *arguments: Any, **options: Any) -> Array:
    """Have an OpenCV function write to `out`. Given another type or shape, OpenCV would quietly
    make a new array instead, and `out` would keep whatever it last held."""
    result = function(*arguments, dst=out, **options)
    if result is not out:
        raise TypeError(f"{result.dtype}{result.shape} does not fit {out.dtype}{out.shape}")
    return out


def stacked(planes: Sequence[Array]) -> Array:
    """As one array, which is no copy if they are the planes of one buffer."""
    first, shape = planes[0], (len(planes), *planes[0].shape)
    whole = first.base
    if isinstance(whole, np.ndarray) and whole.size == math.prod(shape):
        stack = whole.reshape(shape)
        if all(a.__array_interface__ == b.__array_interface__ for a, b in zip(stack, planes)):
            return stack
    return np.stack(planes, out=empty(shape, first.dtype))


def _trim() -> None:
    shelves = list(_spare.items())
    if sum(each * len(spare) for each, spare in shelves) > _MOST_SPARE_BYTES:
        for _, spare in shelves:
            spare.clear()


def _aligned(size: int) -> memoryview:
    raw = np.empty(size + _ALIGNMENT, np.uint8)
    start = -raw.ctypes.data % _ALIGNMENT
    return raw[start : start + size].data
