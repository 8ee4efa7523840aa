"""Steady brightness."""

import math

import cv2
import numpy as np

from filters.base import Packer
from filters.engine.buffers import Array
from filters.engine.samples import to_plane
from filters.frame import Frame
from filters.light.lifting import lifted
from filters.light.tone import BLOWN, Tone
from filters.parameters import Integer
from filters.scene import Steady, common_change, differ_in_light_alone, is_deep, is_measured, sparse

_MOST_GAIN = 4
_KNEE = 0.93


class Deflicker(Packer):
    """Holds brightness steady against lamp flicker and exposure hunting.

    The gain is the one that most areas agree on, so something that enters the view changes none.
    What is blown stays white, and nothing else turns white. Measured data gets the plain gain.
    """

    name = "deflicker"
    title = "Stop flicker"
    keeps_scene = True
    keeps_values = True
    temporal = True
    frames = Integer(60, 2, 10_000, "Slower changes than this many frames are let through.")

    def reset(self) -> None:
        self._steady = Steady()
        self._before: Array | None = None
        self._level = 0.0

    def apply(self, frame: Frame) -> Frame:
        areas = cv2.resize(sparse(frame.luma, 2**17), (24, 16), interpolation=cv2.INTER_AREA)
        before, self._before = self._before, areas
        anew = self.scene_of(frame).cut
        if before is not None:
            anew = anew or not differ_in_light_alone(before, areas, frame.peak)
            self._level += common_change(before, areas, frame.peak)
        usual = float(self._steady(anew, np.array(self._level), self.frames))
        gain = min(max(math.exp(usual - self._level), 1 / _MOST_GAIN), _MOST_GAIN)
        if is_measured(frame) or is_deep(frame):
            return frame.map_planes(lambda plane: to_plane(plane, gain))
        tone = Tone(gain, knee=_KNEE, toe=0)
        if gain < 1:
            tone = tone._replace(knee=_KNEE * gain, ceiling=BLOWN, keeps_white=True)
        return lifted(frame, self.packing, tone)
