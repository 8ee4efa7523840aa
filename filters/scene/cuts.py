"""Where one shot ends and another begins."""

from typing import NamedTuple

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.scene.facts import coarse, median


class Break(NamedTuple):
    """How a frame differs from the one before. Both are true of the first frame."""

    jump: bool
    """Its levels are quite different, as after a cut, or when a lamp is switched."""
    cut: bool
    """It shows something else, whatever the light."""


class CutDetector:
    """Tells when a picture no longer resembles the one before."""

    def __init__(self) -> None:
        self._last: Array | None = None
        self._usual = 0.0

    def __call__(self, luma: Array) -> bool:
        """True for the first picture, and for the first after a cut."""
        thumbnail = coarse(luma)
        last, self._last = self._last, thumbnail
        if last is None:
            return True
        spread = cv2.meanStdDev(thumbnail)[1].item()
        mean, last_spread = (each.item() for each in cv2.meanStdDev(last))
        scale = max(spread, last_spread, 0.05 * abs(mean), 1e-20)
        # The median, because something bright that comes into view is no cut.
        change = median(np.abs(thumbnail - last)) / scale
        cut = change > 0.2 + 2 * self._usual
        self._usual += 0.3 * (min(change, 0.4) - self._usual)
        return cut


class BreakFinder:
    def __init__(self) -> None:
        self._levels = CutDetector()
        self._shapes = CutDetector()

    def __call__(self, luma: Array) -> Break:
        areas = coarse(luma)
        shapes = areas / np.float32(max(abs(float(areas.mean())), 1e-20))
        jump, reshaped = self._levels(areas), self._shapes(shapes)
        return Break(jump, jump and reshaped)
