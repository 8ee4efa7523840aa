"""Changes of scale and small blurs, for stacks of planes and, inside kernels, for one line.

Edge samples are repeated, and an odd side is rounded up when it is halved.
"""

import cv2
import numpy as np

from filters.engine.buffers import Array, empty, fill
from filters.engine.jit import inline, lean_kernel
from filters.engine.lines import Line, enlarged_at, evens, in_order, odds, prefetch, read, write
from filters.engine.sweeping import sweep
from filters.engine.twins import whole_twin_of
from filters.engine.vectors import SIDE

LOW, HIGH = (1 / 8, 3 / 8, 3 / 8, 1 / 8), (1 / 8, -3 / 8, 3 / 8, -1 / 8)
SOFT, BOX, SAME = (1 / 4, 1 / 2, 1 / 4), (1 / 3,) * 3, (0.0, 1.0, 0.0)
SLOPE = -0.5, 0.0, 0.5
_MEAN = 0.0, 0.5, 0.5, 0.0

Taps = tuple[float, ...]
Rows = tuple[int, int, int]


def halved_shape(shape: tuple[int, ...], factor: int = 2) -> tuple[int, int]:
    return -(-shape[-2] // factor), -(-shape[-1] // factor)


def filtered(stack: Array, down: Taps, across: Taps = ()) -> Array:
    """Three taps keep the size, and four halve it."""
    out = empty(stack.shape)
    taps = np.array([across or down, down], np.float32)
    for plane, result in zip(stack, out):
        options = {"anchor": (1, 1), "borderType": cv2.BORDER_REPLICATE}
        fill(result, cv2.sepFilter2D, plane, -1, *taps, **options)
    step = len(down) - 2
    return out[:, ::step, ::step]


def enlarged(stack: Array, shape: tuple[int, ...]) -> Array:
    """Interpolated by its `factors`, and cut to `shape`."""
    down, across = factors(stack.shape, shape)
    out = empty((len(stack), stack.shape[1] * down, stack.shape[2] * across))
    for plane, result in zip(stack, out):
        fill(result, cv2.resize, plane, result.shape[::-1])
    return out[:, : shape[-2], : shape[-1]]


def halve(stack: Array) -> Array:
    out = empty((len(stack), *halved_shape(stack.shape)))
    _halve((out.shape[1], 2 * out[:, 0].size), stack, out)
    return out


def pooled(stack: Array, side: int) -> Array:
    """The means of squares, whose side is a power of two."""
    if side == 1:
        return stack
    out = empty((len(stack), *halved_shape(stack.shape)))
    _pool((out.shape[1], out[:, 0].size), stack, out)
    return pooled(out, side // 2)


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
def _across(stack: Array, n: int, y: int, x: int, taps: Taps) -> Line:
    return _three(taps, read(stack, n, y, x - 1), read(stack, n, y, x), read(stack, n, y, x + 1))


@inline
def blurs_at(stack: Array, n: int, rows: Rows, x: int, taps: Taps) -> tuple[Line, ...]:
    """A line of the middle one of three rows, blurred both ways, across, and down."""
    above, y, below = rows
    across = _across(stack, n, y, x, taps)
    both = _three(
        taps, _across(stack, n, above, x, taps), across, _across(stack, n, below, x, taps)
    )
    down = _three(taps, read(stack, n, above, x), read(stack, n, y, x), read(stack, n, below, x))
    return both, across, down


@inline
def blurred_at(stack: Array, n: int, rows: Rows, x: int, taps: Taps) -> Line:
    return blurs_at(stack, n, rows, x, taps)[0]


@inline
def _two_ways(a: Line, b: Line, c: Line, d: Line) -> tuple[Line, Line]:
    """LOW and HIGH, times 8."""
    return (a + d) + 3 * (b + c), (a - d) - 3 * (b - c)


@inline
def _down(stack: Array, n: int, y: int, x: int) -> tuple[Line, Line]:
    above = read(stack, n, y - 1, x), read(stack, n, y, x)
    return _two_ways(*above, read(stack, n, y + 1, x), read(stack, n, y + 2, x))


@inline
def _across_pairs(stack: Array, n: int, y: int, x: int) -> tuple[Line, ...]:
    """The even and odd samples of two lines, as smoothed downwards and as their detail."""
    low, high = _down(stack, n, y, x)
    next_low, next_high = _down(stack, n, y, x + SIDE)
    return evens(low, next_low), odds(low, next_low), evens(high, next_high), odds(high, next_high)


@inline
def bands_at(stack: Array, n: int, y: int, x: int) -> tuple[Line, ...]:
    """A line of the plane at half size, and of the detail that this loses: down, across and
    diagonally."""
    for step in range(0, 4 * SIDE, SIDE):  # Along the row, this covers the next two.
        prefetch(stack, n, 2 * y + 3, x * 4 + step)
    left = _across_pairs(stack, n, 2 * y, x * 2 - 1)
    right = _across_pairs(stack, n, 2 * y, x * 2 + 1)
    smooth, across = _two_ways(left[0], left[1], right[0], right[1])
    down, diagonal = _two_ways(left[2], left[3], right[2], right[3])
    scale = 1 / 64
    return (
        in_order(smooth * scale),
        in_order(down * scale),
        in_order(across * scale),
        in_order(diagonal * scale),
    )


def _halve_plainly(stack: Array, out: Array) -> None:
    out[:] = filtered(stack, LOW)


@whole_twin_of(_halve_plainly)
@lean_kernel
def _halve(start: int, stop: int, stack: Array, out: Array) -> None:
    for n in range(len(stack)):
        for y in range(start, stop):
            sweep(halve_line, out.shape[2], stack, n, y, out)


@inline
def halve_line(x: int, stack: Array, n: int, y: int, out: Array) -> None:
    write(out, n, y, x, bands_at(stack, n, y, x)[0])


def _pool_plainly(stack: Array, out: Array) -> None:
    out[:] = filtered(stack, _MEAN)


@whole_twin_of(_pool_plainly)
@lean_kernel
def _pool(start: int, stop: int, stack: Array, out: Array) -> None:
    for n in range(len(stack)):
        for y in range(start, stop):
            for x in range(0, out.shape[2], SIDE):
                left = read(stack, n, 2 * y, 2 * x) + read(stack, n, 2 * y + 1, 2 * x)
                right = read(stack, n, 2 * y, 2 * x + SIDE) + read(
                    stack, n, 2 * y + 1, 2 * x + SIDE
                )
                write(out, n, y, x, in_order(evens(left, right) + odds(left, right)) * 0.25)


def _add_doubled_plainly(stack: Array, coarse: Array) -> None:
    stack += enlarged(coarse, stack.shape)


@whole_twin_of(_add_doubled_plainly)
@lean_kernel
def _add_doubled(start: int, stop: int, stack: Array, coarse: Array) -> None:
    for n in range(len(stack)):
        for y in range(start, stop):
            sweep(_add_doubled_line, stack.shape[2], stack, n, y, coarse)


@inline
def _add_doubled_line(x: int, stack: Array, n: int, y: int, coarse: Array) -> None:
    write(stack, n, y, x, read(stack, n, y, x) + enlarged_at(coarse, n, y, x, 2, 2))
