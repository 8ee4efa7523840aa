"""Weighted means of neighbours."""

import math

import numpy as np

from filters.base import Filter
from filters.engine.masks import box, correlate, gaussian_taps, separable
from filters.frame import Frame
from filters.parameters import Choice, Flag, Integer, Level, Number, Series


def chroma_size(frame: Frame, size: int) -> int:
    """The window that covers about as much of the chroma planes as `size` does of luma."""
    return size if min(frame.subsampling) == 1 or size <= 3 else size // 2 | 1


class Box(Filter):
    """Blurs evenly.

    Each pixel becomes the plain mean of a square, in luma and chroma.
    """

    name = "box"
    title = "Blur evenly"
    keeps_values = True
    size = Integer(3, 1, 255, "Larger blurs more: the side of the square.")

    def apply(self, frame: Frame) -> Frame:
        chroma = (box(plane, chroma_size(frame, self.size)) for plane in frame.chroma)
        return frame.with_planes(box(frame.luma, self.size), *chroma)


class Gaussian(Filter):
    """Blurs softly, which also hides fine noise.

    It acts on luma and chroma.
    """

    name = "gaussian"
    title = "Blur softly"
    keeps_values = True
    sigma = Number(1, 0.1, 64, "Larger blurs more: the standard deviation, in pixels.").usually(
        0.3, 10
    )
    size = Integer(0, 0, 31, "If given, binomial weights of this size instead: 3 is 1-2-1.")

    def apply(self, frame: Frame) -> Frame:
        if self.size:
            taps = np.array([math.comb(self.size - 1, n) for n in range(self.size)])
            taps = taps / taps.sum()
            return frame.map_planes(lambda plane: separable(plane, taps, taps))
        taps = gaussian_taps(self.sigma)
        down, across = (gaussian_taps(self.sigma / step) for step in frame.subsampling)
        chroma = (separable(plane, down, across) for plane in frame.chroma)
        return frame.with_planes(separable(frame.luma, taps, taps), *chroma)


class Kernel(Filter):
    """Blurs, sharpens or embosses with a mask of your own.

    A square number of weights makes a square mask; any other, one row.
    """

    name = "kernel"
    title = "Your own mask"
    weights = Series("0|-1|0|-1|5|-1|0|-1|0", Number(0, -1e6, 1e6, ""), "Row by row.", most=961)
    mode = Choice(["correlation", "convolution"], "Convolution turns the mask by 180°.")
    width = Integer(0, 0, 31, "Weights per row, for an oblong mask; zeros fill the last row.")
    normalize = Flag(False, "Divide by the sum of the weights, unless that is zero.")
    offset = Level("0%", "Added to the result; 50% shows signed results.", signed=True)

    def apply(self, frame: Frame) -> Frame:
        weights = np.array(self.weights or [1.0])
        side = math.isqrt(weights.size)
        width = self.width or (side if side**2 == weights.size else weights.size)
        mask = np.pad(weights, (0, -weights.size % width)).reshape(-1, width)
        if self.normalize and abs(mask.sum()) > 1e-9:
            mask /= mask.sum()
        mask = np.pad(mask, [(0, 1 - side % 2) for side in mask.shape])
        if self.mode == "convolution":
            mask = mask[::-1, ::-1]
        return frame.with_luma(correlate(frame.luma, mask, self.offset.of(frame)))
