"""Changes of scale and small blurs, for stacks of planes and, inside kernels, for one line.

Edge samples are repeated, and an odd side is rounded up when it is halved.
"""

import cv2
import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.jit import Scalar, inline, lean_kernel
from filters.engine.lines import Line, enlarged_at, evens, odds, read, write
from filters.engine.twins import whole_twin_of
from filters.engine.vectors import SIDE

LOW, HIGH = (1 / 8, 3 / 8, 3 / 8, 1 / 8), (1 / 8, -3 / 8, 3 / 8, -1 / 8)
SOFT, BOX, SAME = (1 / 4, 1 / 2, 1 / 4), (1 / 3,) * 3, (0.0, 1.0, 0.0)
MEAN = 0.0, 0.5, 0.5, 0.0

Taps = tuple[float, ...]


def halved_shape(shape: tuple[int, ...], factor: int = 2) -> tuple[int, int]:
    return -(-shape[-2] // factor), -(-shape[-1] // factor)


def filtered(stack: Array, down: Taps, across: Taps = ()) -> Array:
    """Three taps keep the size, and four halve it."""
    out, step = empty(stack.shape), len(down) - 2
    taps = np.float32([across or down, down])
    for plane, result in zip(stack, out):
        cv2.sepFilter2D(plane, -1, *taps, result, (1, 1), borderType=cv2.BORDER_REPLICATE)
    return out[:, ::step, ::step]


def enlarged(stack: Array, down: int, across: int, shape: tuple[int, ...]) -> Array:
    """Interpolated by whole factors, and cut to `shape`."""
    out = empty((len(stack), stack.shape[1] * down, stack.shape[2] * across))
    for plane, result in zip(stack, out):
        cv2.resize(plane, result.shape[::-1], result)
    return out[:, : shape[-2], : shape[-1]]


def doubled(stack: Array, shape: tuple[int, ...]) -> Array:
    """At twice the size, along whichever sides are shorter than those of `shape`."""
    return enlarged(stack, *doubling(stack.shape, shape), shape)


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
def doubling(coarse: tuple[int, ...], fine: tuple[int, ...]) -> tuple[int, int]:
    """The factors, down and across, from one shape to the other."""
    return 1 + (coarse[-2] < fine[-2]), 1 + (coarse[-1] < fine[-1])


@inline
def three(taps: Taps, a: Line, b: Line, c: Line) -> Line:
    return taps[0] * (a + c) + taps[1] * b


@inline
def down_at(stack: Array, n: int, rows: tuple[int, int, int], x: int, taps: Taps) -> Line:
    above, middle, below = rows
    return three(
        taps, read(stack, n, above, x), read(stack, n, middle, x), read(stack, n, below, x)
    )


@inline
def blurred_at(stack: Array, n: int, rows: tuple[int, int, int], x: int, taps: Taps) -> Line:
    left, right = down_at(stack, n, rows, x - 1, taps), down_at(stack, n, rows, x + 1, taps)
    return three(taps, left, down_at(stack, n, rows, x, taps), right)


@inline
def _two_ways(outer: Scalar, a: Line, b: Line, c: Line, d: Line) -> tuple[Line, Line]:
    inner = 0.5 - outer
    return outer * (a + d) + inner * (b + c), outer * (a - d) - inner * (b - c)


@inline
def _down(stack: Array, n: int, y: int, x: int, outer: Scalar) -> tuple[Line, Line]:
    a, b = read(stack, n, 2 * y - 1, x), read(stack, n, 2 * y, x)
    return _two_ways(outer, a, b, read(stack, n, 2 * y + 1, x), read(stack, n, 2 * y + 2, x))


@inline
def bands_at(stack: Array, n: int, y: int, x: int, outer: Scalar) -> tuple[Line, Line, Line, Line]:
    """A line of the plane at half size, and of the detail that this loses: down, across and
    diagonally. `outer` is the first of the four taps."""
    (a, e), (b, f) = _down(stack, n, y, 2 * x - 1, outer), _down(stack, n, y, 2 * x + 15, outer)
    (c, g), (d, h) = _down(stack, n, y, 2 * x + 1, outer), _down(stack, n, y, 2 * x + 17, outer)
    smooth, across = _two_ways(outer, evens(a, b), odds(a, b), evens(c, d), odds(c, d))
    down, diagonal = _two_ways(outer, evens(e, f), odds(e, f), evens(g, h), odds(g, h))
    return smooth, down, across, diagonal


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
    stack += enlarged(coarse, 2, 2, stack.shape)


@whole_twin_of(_add_doubled_plainly)
@lean_kernel
def _add_doubled(start: int, stop: int, stack: Array, coarse: Array) -> None:
    for n in range(len(stack)):
        for y in range(start, stop):
            for x in range(0, stack.shape[2], SIDE):
                write(stack, n, y, x, read(stack, n, y, x) + enlarged_at(coarse, n, y, x, 2, 2))
