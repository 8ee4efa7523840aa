"""Colour descriptions, and conversion between RGB and luma with two chroma planes."""

from dataclasses import dataclass

import cv2
import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.cores import in_bands
from filters.engine.jit import kernel
from filters.engine.twins import twin_of

# Code points of ITU-T H.273, which every video container uses.
BT709, UNSPECIFIED, BT601, BT2020 = 1, 2, 6, 9
PQ, HLG = 16, 18
_RED_BLUE_WEIGHTS = {
    BT709: (0.2126, 0.0722),
    4: (0.30, 0.11),
    5: (0.299, 0.114),
    BT601: (0.299, 0.114),
    7: (0.212, 0.087),
    BT2020: (0.2627, 0.0593),
    10: (0.2627, 0.0593),
}
MATRICES = frozenset(_RED_BLUE_WEIGHTS)


@dataclass(frozen=True)
class Color:
    """What a frame's values mean (as H.273 code points), and how its source stored them."""

    matrix: int = BT601
    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED
    limited: bool = False
    rgb: bool = False

    @property
    def hdr(self) -> bool:
        return self.transfer in (PQ, HLG)

    @property
    def from_rgb(self) -> Array:
        """The matrix that takes (R, G, B) to (Y, Cb, Cr)."""
        red, blue = _RED_BLUE_WEIGHTS[self.matrix]
        luma = np.array([red, 1 - red - blue, blue])
        cb, cr = ([0, 0, 1] - luma) / (2 - 2 * blue), ([1, 0, 0] - luma) / (2 - 2 * red)
        return np.array([luma, cb, cr])

    @property
    def to_rgb(self) -> Array:
        red, blue = _RED_BLUE_WEIGHTS[self.matrix]
        from_cr, from_cb, green = 2 - 2 * red, 2 - 2 * blue, 1 - red - blue
        middle = [1, -from_cb * blue / green, -from_cr * red / green]
        return np.array([[1, 0, from_cr], middle, [1, from_cb, 0]])


def resize(plane: Array, shape: tuple[int, ...]) -> Array:
    """`plane` at `shape`: averaged when it shrinks, interpolated when it grows."""
    if plane.shape[:2] == shape:
        return plane
    shrinks = shape[0] * shape[1] < plane.shape[0] * plane.shape[1]
    halves = all(old in (new, 2 * new) for old, new in zip(plane.shape, shape))
    # For an exact half, the linear method gives the same result sooner.
    method = cv2.INTER_AREA if shrinks and not halves else cv2.INTER_LINEAR
    out = empty(shape + plane.shape[2:], plane.dtype)
    return cv2.resize(plane, shape[::-1], out, interpolation=method)


def split_rgb(rgb: Array, color: Color) -> tuple[Array, ...]:
    """Luma and chroma planes from the first three channels of `rgb`."""
    planes = empty(rgb.shape[:2]), *empty((2, *rgb.shape[:2]))
    in_bands(_split, rgb.shape, np.require(rgb, requirements=("C", "W")), color.from_rgb, *planes)
    return planes


def merge_rgb(planes: tuple[Array, ...], color: Color) -> Array:
    """Float RGB, unclipped, from luma and chroma."""
    shape = planes[0].shape
    stacked = cv2.merge([resize(plane, shape) for plane in planes], empty((*shape, 3)))
    return cv2.transform(stacked, color.to_rgb, empty(stacked.shape))


def _split_plainly(
    start: int, stop: int, rgb: Array, to: Array, luma: Array, cb: Array, cr: Array
) -> None:
    red, green, blue = (rgb[start:stop, :, channel].astype(np.float32) for channel in range(3))
    for plane, (from_red, _, from_blue) in zip((luma, cb, cr), to.tolist()):
        plane[start:stop] = from_red * (red - green) + from_blue * (blue - green)
    luma[start:stop] += green


@twin_of(_split_plainly)
@kernel
def _split(start: int, stop: int, rgb: Array, to: Array, luma: Array, cb: Array, cr: Array) -> None:
    for y in range(start, stop):
        for x in range(luma.shape[1]):
            # Taken relative to green, so that grey gives exactly no chroma.
            green = np.float64(rgb[y, x, 1])
            red, blue = rgb[y, x, 0] - green, rgb[y, x, 2] - green
            luma[y, x] = green + to[0, 0] * red + to[0, 2] * blue
            cb[y, x] = to[1, 0] * red + to[1, 2] * blue
            cr[y, x] = to[2, 0] * red + to[2, 2] * blue
