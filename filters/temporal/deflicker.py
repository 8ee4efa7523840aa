"""Steady brightness."""

import cv2
import numpy as np

from filters.base import Filter
from filters.engine.buffers import Array
from filters.engine.samples import to_plane
from filters.frame import Frame
from filters.parameters import Integer
from filters.scene import Steady, common_change, sparse


class Deflicker(Filter):
    """Holds brightness steady against lamp flicker and exposure hunting.

    The gain is the one that most areas agree on, so something that enters the view changes none.
    """

    name = "deflicker"
    title = "Stop flicker"
    keeps_values = True
    temporal = True
    frames = Integer(60, 2, 10_000, "Slower changes than this many frames are let through.")

    def reset(self) -> None:
        self._steady = Steady()
        self._before: Array | None = None
        self._level = 0.0

    def apply(self, frame: Frame) -> Frame:
        small = sparse(frame.luma, 2**17)
        areas = cv2.resize(small, (24, 16), interpolation=cv2.INTER_AREA)
        before, self._before = self._before, areas
        if before is not None:
            self._level += common_change(before, areas, frame.peak)
        # Scaled to its mean, a flicker does not pass for a cut.
        shape = small / max(abs(float(small.mean())), 1e-6 * frame.peak)
        usual = float(self._steady(shape, np.array(self._level), self.frames))
        gain = np.exp(np.clip(usual - self._level, -1.4, 1.4))
        return frame.map_planes(lambda plane: to_plane(plane, gain))
