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
QUARTER, THREE = np.float32(0.25), np.float32(3)


def halved_shape(shape: tuple[int, ...], factor: int = 2) -> tuple[int, int]:
    return -(-shape[-2] // factor), -(-shape[-1] // factor)


def filtered(plane: Array, down: Array, across: Array) -> Array:
    """Three taps keep the size, and four halve it."""
    out = cv2.sepFilter2D(plane, -1, across, down, anchor=(1, 1), borderType=cv2.BORDER_REPLICATE)
    return out if len(down) == 3 else out[::2, ::2]


def padded(plane: Array, multiple: int) -> Array:
    down, across = (-side % multiple for side in plane.shape)
    return cv2.copyMakeBorder(plane, 0, down, 0, across, cv2.BORDER_REPLICATE)


def pooled(plane: Array, factor: int) -> Array:
    """The means of squares of `factor` samples."""
    size = halved_shape(plane.shape, factor)[::-1]
    return cv2.resize(padded(plane, factor), size, interpolation=cv2.INTER_AREA)


def enlarged(plane: Array, down: int, across: int, shape: tuple[int, ...]) -> Array:
    """Interpolated by whole factors, and cut to `shape`."""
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
def around(plane: Array, y: int) -> tuple[Array, Array, Array]:
    return plane[max(y - 1, 0)], plane[y], plane[min(y + 1, len(plane) - 1)]


@inline
def rim(row: Array, width: int) -> None:
    """For a row whose samples begin at index 1: repeat its ends, once before and twice after."""
    row[0], row[width + 1], row[width + 2] = row[1], row[width], row[width]


@inline
def double_row(plane: Array, y: int, spare: Array, out: Array) -> None:
    """Row `y` of `plane` at twice the size."""
    above, below, share = between(y, 2, len(plane))
    for x in range(plane.shape[1]):
        spare[x + 1] = plane[above, x] + share * (plane[below, x] - plane[above, x])
    rim(spare, plane.shape[1])
    for x in range(plane.shape[1]):
        out[2 * x] = spare[x + 1] + QUARTER * (spare[x] - spare[x + 1])
        out[2 * x + 1] = spare[x + 1] + QUARTER * (spare[x + 2] - spare[x + 1])


@inline
def low(a: Scalar, b: Scalar, c: Scalar, d: Scalar) -> Scalar:
    return (a + d + THREE * (b + c)) * np.float32(1 / 8)


@inline
def high(a: Scalar, b: Scalar, c: Scalar, d: Scalar) -> Scalar:
    return (a - d - THREE * (b - c)) * np.float32(1 / 8)


@inline
def four_rows(plane: Array, y: int) -> tuple[Array, Array, Array, Array]:
    """Those that make row `y` at half the size."""
    return around(plane, 2 * y) + (plane[min(2 * y + 2, len(plane) - 1)],)  # noqa: RUF005


def halve(plane: Array) -> Array:
    out = empty(halved_shape(plane.shape))
    _halve((len(out), 2 * plane.shape[1]), plane, out)
    return out


def _halve_plainly(plane: Array, out: Array) -> None:
    out[:] = filtered(plane, LOW, LOW)


@whole_twin_of(_halve_plainly)
@kernel
def _halve(start: int, stop: int, plane: Array, out: Array) -> None:
    row = np.empty(plane.shape[1] + 3, np.float32)
    for y in range(start, stop):
        a, b, c, d = four_rows(plane, y)
        for x in range(len(a)):
            row[x + 1] = low(a[x], b[x], c[x], d[x])
        rim(row, len(a))
        for x in range(out.shape[1]):
            out[y, x] = low(row[2 * x], row[2 * x + 1], row[2 * x + 2], row[2 * x + 3])
