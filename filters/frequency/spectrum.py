"""The spectrum as a picture."""

import numpy as np

from filters.base import Filter
from filters.engine.buffers import empty
from filters.engine.fourier import centred, transform
from filters.frame import FLOAT, Frame
from filters.parameters import Choice
from filters.scene import Steady


class Spectrum(Filter):
    """Shows the picture's frequencies, where repeating patterns are bright dots.

    This is the Fourier transform, with zero frequency in the middle.
    """

    name = "spectrum"
    title = "Show frequencies"
    kind = Choice(
        ["magnitude", "power", "phase"],
        "log(1 + |F|) or log(1 + |F|²), the largest as white; or the angle, −π to π.",
    )

    def reset(self) -> None:
        self._steady = Steady()

    def apply(self, frame: Frame) -> Frame:
        engine = transform(frame.shape)
        np.multiply(frame.luma, 255 / frame.peak if frame.depth == FLOAT else 1, out=engine.picture)
        half, width = engine.forward(), frame.shape[1]
        if self.kind == "phase":
            return frame.as_grey(
                (centred(np.angle(half), width, odd=True) / np.pi + 1) * frame.peak / 2
            )
        shown = np.abs(half, out=empty(half.shape))
        if self.kind == "power":
            np.square(shown.clip(0, 1e18, out=shown), out=shown)
        shown += 1
        np.log(shown, out=shown)
        shown *= frame.peak / max(
            float(self._steady(self.scene_of(frame).jump, np.array(shown.max()))), 1e-9
        )
        return frame.as_grey(centred(shown, width))
