"""Tells which parts of a stacked picture are still soft."""

import cv2
import numpy as np

from filters.color import resize
from filters.engine.buffers import Array

FINE_BAND, COARSE_BAND = 1, 3
_RISEN, _FALLEN = 1.5, 0.7
_SOFT_RATIO, _SOFTEST = 0.1, 0.03
"""A part looks soft if its fine detail, against its coarse, is under that share of what the sharp
parts have, or under that much in all."""
_SHOWS = 10
"""In times the grain's energy."""


class Softness:
    """Some things look soft by nature. So a part counts as sharp once its detail has risen and
    fallen again, since the focus has then passed through it."""

    def __init__(self, energy: Array) -> None:
        self._first = self._best = energy
        self._has_fallen = np.zeros(energy.shape, bool)

    def note(self, energy: Array) -> None:
        self._has_fallen = (energy < _FALLEN * self._best) | self._has_fallen & (
            energy < self._best
        )
        self._best = np.maximum(self._best, energy)

    def find(self, fine: Array, coarse: Array, grain: float) -> tuple[Array, float]:
        """From two bands of the result: which cells are soft, and their share of those that show
        anything."""
        shape = self._best.shape
        fine, coarse = (cv2.blur(resize(each * each, shape), (7, 7)) for each in (fine, coarse))
        if not (shows := coarse > _SHOWS * grain).any():
            return shows, 0
        ratios = fine / (coarse + 1e-30)
        looks_soft = ratios < max(_SOFT_RATIO * np.quantile(ratios[shows], 0.8), _SOFTEST)
        is_passed = self._has_fallen & (self._best > _RISEN * self._first)
        soft = cv2.medianBlur((shows & looks_soft & ~is_passed).view(np.uint8), 5)
        return soft, float(soft.sum() / shows.sum())
