"""Order statistics of neighbours."""

import cv2
import numpy as np

from filters.base import Filter
from filters.engine.buffers import Array, empty
from filters.engine.cores import in_bands
from filters.engine.jit import kernel
from filters.engine.masks import REFLECT
from filters.engine.sliding import rank_plainly, slide
from filters.engine.sorting import sort_columns
from filters.engine.twins import twin_of
from filters.frame import Frame
from filters.levels import Scale
from filters.parameters import Integer, Number
from filters.spatial.smoothing import chroma_size

_LARGEST_SORTED = 7
_CHUNK = 128


def _size() -> Integer:
    return Integer(3, 1, 127, "Larger takes larger specks: the side of the square.", odd=True)


def select(plane: Array, size: int, percentile: float) -> Array:
    """The value at `percentile` of the window around each pixel."""
    rank, out = min(int(size**2 * percentile / 100), size**2 - 1), empty(plane.shape)
    if rank in (0, size**2 - 1):
        extreme = cv2.dilate if rank else cv2.erode
        return extreme(plane, np.ones((size, size), np.uint8), out, borderType=REFLECT)
    if (size, rank) == (3, 4):
        return cv2.medianBlur(plane, 3, out)
    if size <= _LARGEST_SORTED:
        padded = cv2.copyMakeBorder(plane, *[size // 2] * 4, REFLECT)
        in_bands(_select_by_sorting, out.shape, padded, size, rank, out)
        return out
    low, high = cv2.minMaxLoc(plane)[:2]
    scale = Scale(low, max((high - low) / 65535, 1e-30), 65536)
    levels = slide(scale.index(plane), scale.count, size, rank)
    return levels * np.float32(scale.step) + np.float32(low)


@twin_of(rank_plainly)
@kernel
def _select_by_sorting(
    start: int, stop: int, padded: Array, size: int, rank: int, out: Array
) -> None:
    rows = np.zeros((size * size, _CHUNK), np.float32)
    for y in range(start, stop):
        for left in range(0, out.shape[1], _CHUNK):
            count = min(_CHUNK, out.shape[1] - left)
            for n in range(size * size):
                line, shift = y + n // size, left + n % size
                for x in range(count):
                    rows[n, x] = padded[line, np.uintp(shift + x)]
            sort_columns(rows)
            for x in range(count):
                out[y, np.uintp(left + x)] = rows[rank, x]


class Median(Filter):
    """Removes specks, and keeps edges.

    Each pixel becomes the median of a square, in luma and chroma.
    """

    name = "median"
    title = "Remove specks"
    keeps_values = True
    cheaper = "size=3"
    size = _size()

    def apply(self, frame: Frame) -> Frame:
        chroma = (select(plane, chroma_size(frame, self.size), 50) for plane in frame.chroma)
        return frame.with_planes(select(frame.luma, self.size, 50), *chroma)


class Min(Filter):
    """Removes bright specks, and thickens dark lines.

    Each pixel becomes the darkest of a square.
    """

    name = "min"
    title = "Spread the dark"
    keeps_values = True
    size = _size()

    def apply(self, frame: Frame) -> Frame:
        return frame.with_luma(select(frame.luma, self.size, 0))


class Max(Filter):
    """Removes dark specks, and thickens bright lines.

    Each pixel becomes the brightest of a square.
    """

    name = "max"
    title = "Spread the light"
    keeps_values = True
    size = _size()

    def apply(self, frame: Frame) -> Frame:
        return frame.with_luma(select(frame.luma, self.size, 100))


class Rank(Filter):
    """Removes specks, leaning dark or bright as you choose.

    Each pixel becomes a percentile of a square.
    """

    name = "rank"
    title = "Pick by rank"
    keeps_values = True
    cheaper = "size=3"
    percentile = Number(25, 0, 100, "0 is the minimum, 50 the median.")
    size = _size()

    def apply(self, frame: Frame) -> Frame:
        return frame.with_luma(select(frame.luma, self.size, self.percentile))
