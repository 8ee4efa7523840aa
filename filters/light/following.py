"""A small picture from which to judge the light, and following that light over time."""

import math
from collections.abc import Callable

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.frame import Frame
from filters.scene import CutDetector, ramp

_USUAL_INTERVAL = 1 / 30
_GLANCE, _PROMPT = 0.11, 0.2
"""In seconds: how often the picture is judged, and the time constant when most of it changes."""
_REACH = 0.25
"""In a steady scene, a larger error is mended no faster than one of this size."""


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
        self._value = self._aim = self._last = self._change = np.empty(0)
        """`_change` is how far the light has moved since `_value` was right, in each colour."""
        self._time = self._unseen = 0.0

    def __call__(self, frame: Frame, estimate: Callable[[Array], Array], calm: float) -> Array:
        """`estimate` turns a thumbnail into logarithms; `calm` is the usual time constant."""
        step, self._time = frame.time - self._time, frame.time
        step = step if step > 0 else _USUAL_INTERVAL
        self._unseen += step
        if (cut := self._cuts(frame.luma)) or self._unseen > _GLANCE:
            small = thumbnail(frame.whole)
            self._aim, logs = estimate(small), np.log(small + 0.02)
            if cut:
                self._value, self._last, self._change = self._aim, logs, np.zeros(3)
            self._change = self._change + np.median(logs - self._last, axis=(0, 1))
            self._last, self._unseen = logs, 0
        haste = max(calm / _PROMPT, 1) ** ramp(float(np.abs(self._change).max()), 0.01, 0.04)
        share, reach = 1 - math.exp(-step * haste / calm), _REACH * haste
        self._value = self._value + share * (self._aim - self._value).clip(-reach, reach)
        self._change = self._change * (1 - share)
        return self._value
