"""Evens out lighting in the logarithm of the picture."""

import cv2
import numpy as np

from filters.base import Filter
from filters.engine.buffers import Array, empty
from filters.frame import FLOAT, Frame
from filters.gamut import relight
from filters.parameters import Flag, Number
from filters.scene import Steady
from filters.transfer import Convolver, pad_parameter


class Homomorphic(Filter):
    """Evens out lighting and strengthens detail.

    Filters ln(1 + f) by low + (high − low)·(1 − exp(−c·D²/D0²)), then exponentiates. The formula
    alone leaves the picture very dark, so its brightness is restored, except with `pad=zero`.
    """

    name = "homomorphic"
    title = "Even the lighting"
    cutoff = Number(
        0.01, 0.0005, 0.75, "Lower evens out only broader shading. D0, in cycles per pixel."
    )
    low = Number(0.5, 0, 4, "Lower evens the lighting more.").usually(0, 1.5)
    high = Number(1.5, 0, 4, "Higher strengthens detail more.").usually(0.5, 3)
    c = Number(1, 0.01, 100, "Higher parts lighting from detail more sharply.")
    restore = Flag(True, "Keep the mean of the logarithm, and so the brightness.")
    pad = pad_parameter()

    def reset(self) -> None:
        self._convolver, self._steady = Convolver(), Steady()

    def apply(self, frame: Frame) -> Frame:
        one = frame.peak / 255 if frame.depth == FLOAT else 1.0
        logs = np.maximum(frame.luma, 0, out=empty(frame.shape))
        logs /= one
        logs += 1
        np.log(logs, out=logs)
        restored = 0.0
        if self.restore and self.pad != "zero":
            restored = (1 - self.low) * float(
                self._steady(self.scene_of(frame).jump, np.array(cv2.mean(logs)[0]))
            )
        key, reach = tuple(self.values.values()), 0.7 * self.c**0.5 / self.cutoff
        out = self._convolver(logs, self._response, key, self.pad, reach, restored)
        np.exp(out.clip(-20, 20, out=out), out=out)
        out -= 1
        out *= one
        return relight(frame, out)

    def _response(self, u: Array, v: Array) -> Array:
        rise = 1 - np.exp(-self.c * (u**2 + v**2) / self.cutoff**2)
        return self.low + (self.high - self.low) * rise
