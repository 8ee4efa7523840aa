"""Pictures of edges."""

import cv2
import numpy as np

from filters.base import Filter
from filters.engine.buffers import empty
from filters.engine.masks import GRADIENTS, LAPLACIANS, REFLECT, correlate, gradient
from filters.frame import Frame
from filters.parameters import Choice, Level


def neighbors_parameter() -> Choice:
    return Choice(LAPLACIANS, "How many neighbours the Laplacian uses.")


class Laplacian(Filter):
    """Shows only fine detail and edges, on mid-grey.

    This is the second derivative.
    """

    name = "laplacian"
    title = "Show fine detail"
    neighbors = neighbors_parameter()

    def apply(self, frame: Frame) -> Frame:
        return frame.as_grey(correlate(frame.luma, LAPLACIANS[self.neighbors], frame.middle))


class Gradient(Filter):
    """Shows edges as bright lines on black.

    This is the strength of the slope, from unscaled masks.
    """

    name = "gradient"
    title = "Show edges"
    operator = Choice(GRADIENTS, "The pair of masks.")
    norm = Choice(["l2", "l1"], "The root of the summed squares, or the summed sizes.")

    def apply(self, frame: Frame) -> Frame:
        return frame.as_grey(gradient(frame.luma, self.operator, self.norm))


class FuzzyEdge(Filter):
    """Draws edges as black lines on white.

    A pixel is white so far as its differences from all four neighbours belong to a Gaussian set
    about zero, and otherwise black.
    """

    name = "fuzzyedge"
    title = "Line drawing"
    sigma = Level("4%", "Higher draws fewer edges: differences this small count as none.").usually(
        0, 20
    )

    def apply(self, frame: Frame) -> Frame:
        luma, cross = frame.luma, cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))
        above = cv2.dilate(luma, cross, empty(luma.shape), borderType=REFLECT)
        below = cv2.erode(luma, cross, empty(luma.shape), borderType=REFLECT)
        # A fuzzy AND is the least membership, which the largest difference has.
        out = cv2.max(cv2.subtract(above, luma, above), cv2.subtract(luma, below, below), above)
        sigma = max(self.sigma.of(frame), 1e-6 * frame.peak)
        np.minimum(out, np.float32(10 * sigma), out=out)
        cv2.exp(cv2.multiply(out, out, out, scale=-0.5 / sigma**2), out)
        out *= frame.peak
        return frame.as_grey(out)
