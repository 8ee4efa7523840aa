"""Changes of scale and small blurs, for whole planes and, inside kernels, for one row at a time.

Edge samples are repeated, and an odd side is rounded up when it is halved.
"""

import cv2
import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.jit import Scalar, inline, kernel
from filters.engine.twins import whole_twin_of

LOW, HIGH = np.float32([[1, 3, 3, 1], [1, -3, 3, -1]]) / 8
SOFT, BOX, SAME = np.float32([[0.25, 0.5, 0.25], [1 / 3] * 3, [0, 1, 0]])
QUARTER, ONE, THREE = np.float32([0.25, 1, 3])


def halved_shape(shape: tuple[int, ...], factor: int = 2) -> tuple[int, int]:
    return -(-shape[-2] // factor), -(-shape[-1] // factor)


def filtered(plane: Array, down: Array, across: Array) -> Array:
    """Three taps keep the size, and four halve it."""
    out = cv2.sepFilter2D(plane, -1, across, down, anchor=(1, 1), borderType=cv2.BORDER_REPLICATE)
    return out if len(down) == 3 else out[::2, ::2]


def pooled(plane: Array, down: int, across: int = 0) -> Array:
    """The means of boxes of samples, which are square unless `across` is given."""
    across = across or down
    below, beside = -len(plane) % down, -plane.shape[1] % across
    if below or beside:
        plane = cv2.copyMakeBorder(plane, 0, below, 0, beside, cv2.BORDER_REPLICATE)
    size = plane.shape[1] // across, len(plane) // down
    return cv2.resize(plane, size, interpolation=cv2.INTER_AREA)


def enlarged(maps: Array, down: int, across: int, shape: tuple[int, ...]) -> Array:
    """A stack of maps, interpolated by whole factors and cut to `shape`."""
    larger = np.array([cv2.resize(each, None, fx=across, fy=down) for each in maps])
    return larger[:, : shape[-2], : shape[-1]]


def doubled(plane: Array, shape: tuple[int, ...]) -> Array:
    """At twice the size, along whichever sides are shorter than those of `shape`."""
    down, across = (1 + (side < wanted) for side, wanted in zip(plane.shape, shape))
    return cv2.resize(plane, None, fx=across, fy=down)[: shape[0], : shape[1]]


def widened(maps: Array, factor: int) -> Array:
    """A stack of maps, interpolated along their rows only. Kernels do the rest as they go."""
    count, height, width = maps.shape
    out = empty((count * height, width * factor))
    return cv2.resize(maps.reshape(-1, width), out.shape[::-1], out).reshape(count, height, -1)


@inline
def between(y: int, factor: int, count: int) -> tuple[int, int, Scalar]:
    """The two of `count` coarse rows that row `y` lies between, and the second one's share."""
    place = max((y + 0.5) / factor - 0.5, 0)
    return int(place), min(int(place) + 1, count - 1), np.float32(place - int(place))


@inline
def row_between(maps: Array, y: int, cell: int, out: Array) -> None:
    """Row `y` of each of some `widened` maps."""
    above, below, share = between(y, cell, maps.shape[1])
    for n in range(len(out)):
        for x in range(out.shape[1]):
            out[n, x] = maps[n, above, x] + share * (maps[n, below, x] - maps[n, above, x])


@inline
def rim(row: Array, width: int) -> None:
    """For a row whose samples begin at index 1: repeat its ends, once before and twice after."""
    row[0], row[width + 1], row[width + 2] = row[1], row[width], row[width]


@inline
def blur_row(row: Array, taps: Array, out: Array) -> None:
    """The samples of `row` begin at index 1."""
    rim(row, len(out))
    outer, inner = taps[0], taps[1]
    for x in range(len(out)):
        out[x] = outer * (row[x] + row[x + 2]) + inner * row[x + 1]


@inline
def double_row(plane: Array, y: int, height: int, spare: Array, out: Array) -> None:
    """Row `y` of `plane`, `doubled` to that height and the length of `out`."""
    above, below, share = between(y, 1 + (len(plane) < height), len(plane))
    width = plane.shape[1]
    row = spare[1:] if width < len(out) else out
    for x in range(width):
        row[x] = plane[above, x] + share * (plane[below, x] - plane[above, x])
    if width < len(out):
        rim(spare, width)
        for x in range(len(out) // 2):
            out[2 * x] = spare[x + 1] + QUARTER * (spare[x] - spare[x + 1])
            out[2 * x + 1] = spare[x + 1] + QUARTER * (spare[x + 2] - spare[x + 1])
        if len(out) % 2:
            out[-1] = spare[width] + QUARTER * (spare[width - 1] - spare[width])


@inline
def low(a: Scalar, b: Scalar, c: Scalar, d: Scalar) -> Scalar:
    return (a + d + THREE * (b + c)) * np.float32(1 / 8)


@inline
def high(a: Scalar, b: Scalar, c: Scalar, d: Scalar) -> Scalar:
    return (a - d - THREE * (b - c)) * np.float32(1 / 8)


@inline
def neighbours(y: int, height: int) -> tuple[int, int, int]:
    """The row above, and the two below."""
    return max(y - 1, 0), min(y + 1, height - 1), min(y + 2, height - 1)


def halve(planes: Array) -> Array:
    """A stack of planes."""
    out = empty((len(planes), *halved_shape(planes.shape)))
    for plane, half in zip(planes, out):
        _halve((len(half), 2 * plane.shape[1]), plane, half)
    return out


def _halve_plainly(plane: Array, out: Array) -> None:
    out[:] = filtered(plane, LOW, LOW)


@whole_twin_of(_halve_plainly)
@kernel
def _halve(start: int, stop: int, plane: Array, out: Array) -> None:
    row = np.empty(plane.shape[1] + 3, np.float32)
    for y in range(start, stop):
        a, c, d = neighbours(2 * y, len(plane))
        for x in range(plane.shape[1]):
            row[x + 1] = low(plane[a, x], plane[2 * y, x], plane[c, x], plane[d, x])
        rim(row, plane.shape[1])
        for x in range(out.shape[1]):
            out[y, x] = low(row[2 * x], row[2 * x + 1], row[2 * x + 2], row[2 * x + 3])
