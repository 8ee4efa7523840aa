"""Changes of scale and small blurs, for stacks of planes and, inside kernels, for one line.

Edge samples are repeated, and an odd side is rounded up when it is halved.
"""

from typing import Any

import cv2
import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.jit import Scalar, inline, lean_kernel
from filters.engine.lines import Line, enlarged_at, evens, odds, prefetch, read, read_inside, write
from filters.engine.twins import whole_twin_of
from filters.engine.vectors import SIDE

LOW, HIGH = (1 / 8, 3 / 8, 3 / 8, 1 / 8), (1 / 8, -3 / 8, 3 / 8, -1 / 8)
SOFT, BOX, SAME = (1 / 4, 1 / 2, 1 / 4), (1 / 3,) * 3, (0.0, 1.0, 0.0)
MEAN = 0.0, 0.5, 0.5, 0.0

Taps = tuple[float, ...]
Rows = tuple[int, int, int]


def halved_shape(shape: tuple[int, ...], factor: int = 2) -> tuple[int, int]:
    return -(-shape[-2] // factor), -(-shape[-1] // factor)


def filtered(stack: Array, down: Taps, across: Taps = ()) -> Array:
    """Three taps keep the size, and four halve it."""
    out, step = empty(stack.shape), len(down) - 2
    taps = np.array([across or down, down], np.float32)
    for plane, result in zip(stack, out):
        cv2.sepFilter2D(plane, -1, *taps, result, (1, 1), borderType=cv2.BORDER_REPLICATE)
    return out[:, ::step, ::step]


def enlarged(stack: Array, shape: tuple[int, ...]) -> Array:
    """Interpolated by its `factors`, and cut to `shape`."""
    down, across = factors(stack.shape, shape)
    out = empty((len(stack), stack.shape[1] * down, stack.shape[2] * across))
    for plane, result in zip(stack, out):
        cv2.resize(plane, result.shape[::-1], result)
    return out[:, : shape[-2], : shape[-1]]


def halve(stack: Array, taps: Taps = LOW) -> Array:
    out = empty((len(stack), *halved_shape(stack.shape)))
    _halve((out.shape[1], stack.size // out.shape[1]), stack, taps, out)
    return out


def pooled(stack: Array, side: int) -> Array:
    """The means of squares, whose side is a power of two."""
    return pooled(halve(stack, MEAN), side // 2) if side > 1 else stack


def add_doubled(stack: Array, coarse: Array) -> Array:
    """In place."""
    _add_doubled((stack.shape[1], stack.size // stack.shape[1]), stack, coarse)
    return stack


@inline
def factors(coarse: tuple[int, ...], fine: tuple[int, ...]) -> tuple[int, int]:
    """The least powers of two, down and across, by which one shape covers the other."""
    down = across = 1
    while down * coarse[-2] < fine[-2]:
        down *= 2
    while across * coarse[-1] < fine[-1]:
        across *= 2
    return down, across


@inline
def _three(taps: Taps, a: Line, b: Line, c: Line) -> Line:
    return taps[0] * (a + c) + taps[1] * b


@inline
def _nine(get: Any, stack: Array, n: int, rows: Rows, x: int, taps: Taps) -> tuple[Line, ...]:
    above, y, below = rows
    top = _three(
        taps, get(stack, n, above, x - 1), get(stack, n, above, x), get(stack, n, above, x + 1)
    )
    across = _three(taps, get(stack, n, y, x - 1), get(stack, n, y, x), get(stack, n, y, x + 1))
    low = _three(
        taps, get(stack, n, below, x - 1), get(stack, n, below, x), get(stack, n, below, x + 1)
    )
    down = _three(taps, get(stack, n, above, x), get(stack, n, y, x), get(stack, n, below, x))
    return _three(taps, top, across, low), across, down


@inline
def blurs_at(stack: Array, n: int, rows: Rows, x: int, taps: Taps) -> tuple[Line, ...]:
    """A line of the middle one of three rows, blurred both ways, across, and down."""
    if 0 < x < stack.shape[2] - SIDE:
        return _nine(read_inside, stack, n, rows, x, taps)
    return _nine(read, stack, n, rows, x, taps)


@inline
def blurred_at(stack: Array, n: int, rows: Rows, x: int, taps: Taps) -> Line:
    return blurs_at(stack, n, rows, x, taps)[0]


@inline
def _two_ways(outer: Scalar, a: Line, b: Line, c: Line, d: Line) -> tuple[Line, Line]:
    inner = 0.5 - outer
    return outer * (a + d) + inner * (b + c), outer * (a - d) - inner * (b - c)


@inline
def _down(get: Any, stack: Array, n: int, y: int, x: int, outer: Scalar) -> tuple[Line, ...]:
    """The even and odd samples of two lines, as smoothed downwards and as their detail."""
    a, b, c, d = (
        get(stack, n, y - 1, x),
        get(stack, n, y, x),
        get(stack, n, y + 1, x),
        get(stack, n, y + 2, x),
    )
    (low, high), x = _two_ways(outer, a, b, c, d), x + SIDE
    a, b, c, d = (
        get(stack, n, y - 1, x),
        get(stack, n, y, x),
        get(stack, n, y + 1, x),
        get(stack, n, y + 2, x),
    )
    a, b = _two_ways(outer, a, b, c, d)
    return evens(low, a), odds(low, a), evens(high, b), odds(high, b)


@inline
def _bands(get: Any, stack: Array, n: int, y: int, x: int, outer: Scalar) -> tuple[Line, ...]:
    left, right = _down(get, stack, n, y, x - 1, outer), _down(get, stack, n, y, x + 1, outer)
    smooth, across = _two_ways(outer, left[0], left[1], right[0], right[1])
    down, diagonal = _two_ways(outer, left[2], left[3], right[2], right[3])
    return smooth, down, across, diagonal


@inline
def bands_at(stack: Array, n: int, y: int, x: int, outer: Scalar) -> tuple[Line, ...]:
    """A line of the plane at half size, and of the detail that this loses: down, across and
    diagonally. `outer` is the first of the four taps."""
    for row in 2 * y + 3, 2 * y + 4:
        prefetch(stack, n, row, 2 * x)
        prefetch(stack, n, row, 2 * x + SIDE)
    if 0 < 2 * x < stack.shape[2] - 2 * SIDE:
        return _bands(read_inside, stack, n, 2 * y, 2 * x, outer)
    return _bands(read, stack, n, 2 * y, 2 * x, outer)


def _halve_plainly(stack: Array, taps: Taps, out: Array) -> None:
    out[:] = filtered(stack, taps)


@whole_twin_of(_halve_plainly)
@lean_kernel
def _halve(start: int, stop: int, stack: Array, taps: Taps, out: Array) -> None:
    for n in range(len(stack)):
        for y in range(start, stop):
            for x in range(0, out.shape[2], SIDE):
                write(out, n, y, x, bands_at(stack, n, y, x, taps[0])[0])


def _add_doubled_plainly(stack: Array, coarse: Array) -> None:
    stack += enlarged(coarse, stack.shape)


@whole_twin_of(_add_doubled_plainly)
@lean_kernel
def _add_doubled(start: int, stop: int, stack: Array, coarse: Array) -> None:
    for n in range(len(stack)):
        for y in range(start, stop):
            for x in range(0, stack.shape[2], SIDE):
                write(stack, n, y, x, read(stack, n, y, x) + enlarged_at(coarse, n, y, x, 2, 2))
