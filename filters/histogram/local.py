"""Contrast from the window around each pixel."""

import cv2
import numpy as np

from filters.base import Filter
from filters.engine.buffers import Array, empty
from filters.engine.cores import in_bands
from filters.engine.jit import kernel
from filters.engine.masks import box
from filters.engine.sliding import slide
from filters.engine.twins import twin_of
from filters.frame import Frame
from filters.gamut import relight
from filters.levels import Scale
from filters.parameters import Integer, Number
from filters.scene import Steady


class LocalEq(Filter):
    """Shows the faintest texture everywhere, at the cost of a natural look.

    Exact histogram equalization in a window around each pixel.
    """

    name = "localeq"
    title = "Faintest texture"
    cheaper = "clahe"
    size = Integer(15, 3, 255, "Smaller shows finer texture: the side of the window.", odd=True)

    def apply(self, frame: Frame) -> Frame:
        scale = Scale.of(frame)
        share = slide(scale.index(frame.luma), scale.count, self.size)
        share *= frame.peak
        return relight(frame, share)


class LocalStats(Filter):
    """Brightens areas that are dark and have faint detail."""

    name = "localstats"
    title = "Lift dark detail"
    gain = Number(4, 0, 100, "Higher brightens those areas more.").usually(0, 12)
    k0 = Number(
        0.4, 0, 10, "Higher takes in lighter areas: their mean over the picture's."
    ).usually(0, 1.5)
    k1 = Number(
        0.02, 0, 10, "Higher leaves out blank areas: their least deviation over the picture's."
    )
    k2 = Number(
        0.4, 0, 10, "Higher takes in busier areas: their most deviation over the picture's."
    ).usually(0, 1.5)
    size = Integer(3, 3, 255, "Larger judges wider areas: the side of the window.", odd=True)

    def reset(self) -> None:
        self._steady = Steady()

    def apply(self, frame: Frame) -> Frame:
        luma, out = frame.luma, empty(frame.shape)
        mean, deviation = self._steady(
            self.scene_of(frame).jump, np.ravel(cv2.meanStdDev(frame.whole.luma))
        )
        bounds = self.k0 * mean, (self.k1 * deviation) ** 2, (self.k2 * deviation) ** 2
        means, squares = box(luma, self.size), box(np.square(luma, out=out), self.size)
        in_bands(_boost, luma.shape, luma, means, squares, bounds, self.gain, out)
        return relight(frame, out)


def _boost_plainly(
    start: int,
    stop: int,
    luma: Array,
    means: Array,
    squares: Array,
    bounds: tuple[float, float, float],
    gain: float,
    out: Array,
) -> None:
    rows, (darkest, least, most) = slice(start, stop), bounds
    variance = (squares[rows] - means[rows].astype(float) ** 2).clip(0)
    qualifies = (means[rows] <= darkest) & (least <= variance) & (variance <= most)
    out[rows] = np.where(qualifies, luma[rows] * gain, luma[rows])


@twin_of(_boost_plainly)
@kernel
def _boost(
    start: int,
    stop: int,
    luma: Array,
    means: Array,
    squares: Array,
    bounds: tuple[float, float, float],
    gain: float,
    out: Array,
) -> None:
    darkest, least, most = bounds
    for y in range(start, stop):
        for x in range(luma.shape[1]):
            variance = max(squares[y, x] - np.float64(means[y, x]) ** 2, 0.0)
            qualifies = (means[y, x] <= darkest) & (least <= variance) & (variance <= most)
            out[y, x] = luma[y, x] * (gain if qualifies else 1.0)
