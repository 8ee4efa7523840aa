"""Sharpening."""

import cv2
import numpy as np

from filters.base import Filter
from filters.engine.buffers import Array, empty, fill
from filters.engine.masks import LAPLACIANS, box, correlate, gaussian_taps, gradient, separable
from filters.frame import Frame
from filters.parameters import Choice, Flag, Number
from filters.scene import Steady
from filters.spatial.edges import neighbors_parameter
from filters.transfer import Convolver, pad_parameter


def _sharpened(luma: Array, amount: float, neighbors: str) -> Array:
    return correlate(luma, np.pad([[1]], 1) - amount * LAPLACIANS[neighbors])


class Sharpen(Filter):
    """Sharpens the finest detail, and the noise with it.

    It subtracts the Laplacian: f − amount·∇²f.
    """

    name = "sharpen"
    title = "Sharpen finely"
    amount = Number(1, 0, 20, "Higher is sharper.").usually(0, 3)
    neighbors = neighbors_parameter()
    domain = Choice(["spatial", "frequency"], "frequency takes the Laplacian as H = −4π²D².")
    normalize = Flag(True, "In the frequency domain, scale the Laplacian's largest value to white.")
    pad = pad_parameter()

    def reset(self) -> None:
        self._convolver, self._steady = Convolver(), Steady()

    def apply(self, frame: Frame) -> Frame:
        luma, amount = frame.luma, self.amount
        if self.domain == "spatial":
            return frame.with_luma(_sharpened(luma, amount, self.neighbors))
        curve = self._convolver(luma, lambda u, v: -4 * np.pi**2 * (u**2 + v**2), "", self.pad, 0)
        if self.normalize:
            largest = float(
                self._steady(self.scene_of(frame).jump, np.array(cv2.norm(curve, cv2.NORM_INF)))
            )
            amount *= frame.peak / largest if largest > 1e-4 * frame.peak else 0
        return frame.with_luma(cv2.scaleAdd(curve, -amount, luma, curve))


class Unsharp(Filter):
    """Sharpens detail of a size that you choose.

    Unsharp masking: f + amount·(f − Gaussian(sigma)). Above 1 it is high-boost.
    """

    name = "unsharp"
    title = "Sharpen"
    amount = Number(1, 0, 20, "Higher is sharper.").usually(0, 4)
    sigma = Number(1.5, 0.1, 64, "Larger sharpens coarser detail. In pixels.").usually(0.4, 10)

    def apply(self, frame: Frame) -> Frame:
        taps = gaussian_taps(self.sigma)
        out = separable(frame.luma, taps, taps)
        return frame.with_luma(
            cv2.addWeighted(frame.luma, 1 + self.amount, out, -self.amount, 0, out)
        )


class Detail(Filter):
    """Sharpens edges, but not the noise of flat areas.

    Adds amount·(f − ∇²f)·M. The mask M is the Sobel gradient, averaged over 5x5 pixels, as a
    share of its value at a step from black to white.
    """

    name = "detail"
    title = "Sharpen edges"
    amount = Number(1, 0, 20, "Higher is sharper.").usually(0, 5)

    def apply(self, frame: Frame) -> Frame:
        mask = box(gradient(frame.luma, "sobel"), 5)
        sharpened, scale = _sharpened(frame.luma, 1, "4"), self.amount / (4 * frame.peak)
        out = fill(empty(frame.shape), cv2.multiply, sharpened, mask, scale=scale)
        return frame.with_luma(cv2.add(out, frame.luma, out))
