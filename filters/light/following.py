"""A small picture from which to judge the light, and following that light over time."""

import math
from collections.abc import Callable

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.frame import Frame
from filters.scene import CutDetector, ramp

_USUAL_INTERVAL = 1 / 30
_GLANCE, _PROMPT = 0.11, 0.25
"""In seconds: how often the picture is judged, and the time constant when most of it changes."""


def thumbnail(frame: Frame) -> Array:
    """RGB from 0 to 1, of at most 64 by 48 cells. Each is the mean of 16 samples."""
    columns, rows = min(frame.shape[1], 64), min(frame.shape[0], 48)
    planes = [
        cv2.resize(plane, (4 * columns, 4 * rows), interpolation=cv2.INTER_NEAREST)
        for plane in frame.planes
    ]
    small = cv2.resize(cv2.merge(planes), (columns, rows), interpolation=cv2.INTER_AREA)
    return (np.atleast_3d(small) @ frame.color.to_rgb.T[: len(planes)] / frame.peak).clip(0, 1)


class Follower:
    """Smooths an estimate. A change in only a part of the picture, such as someone walking past,
    is followed slowly; one in most of it, such as a lamp, promptly; and a cut at once."""

    def __init__(self) -> None:
        self._cuts = CutDetector()
        self._value = self._aim = self._settled = np.empty(0)
        """`_settled` is the thumbnail that goes with the smoothed value, as logarithms."""
        self._time = self._unseen = self._change = 0.0

    def __call__(self, frame: Frame, estimate: Callable[[Array], Array], calm: float) -> Array:
        """`estimate` is given a thumbnail. `calm` is a steady scene's time constant, in seconds."""
        step, self._time = frame.time - self._time, frame.time
        step = step if step > 0 else _USUAL_INTERVAL
        self._unseen += step
        if (cut := self._cuts(frame.luma)) or self._unseen > _GLANCE:
            small = thumbnail(frame.whole)
            self._aim, logs = estimate(small), np.log(small + 0.02)
            if cut:
                self._value, self._settled = self._aim, logs
            self._change = float(np.abs(np.median(logs - self._settled, axis=(0, 1))).max())
            self._settled = self._settled + self._share(self._unseen, calm) * (logs - self._settled)
            self._unseen = 0
        self._value = self._value + self._share(step, calm) * (self._aim - self._value)
        return self._value

    def _share(self, seconds: float, calm: float) -> float:
        haste = min(_PROMPT / calm, 1) ** ramp(self._change, 0.015, 0.06)
        return 1 - math.exp(-seconds / (calm * haste))
