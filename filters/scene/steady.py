"""Estimates that hold still over time."""

import math
from collections import deque

import numpy as np

from filters.engine.buffers import Array
from filters.scene.facts import common_change, ramp

_PATIENCE = 60
_OUTGROWN, _SHRUNK = 0.04, 0.12
"""The shares of a range by which data must pass its end, or fall short of it, to move it."""


class Flicker:
    """The gain by which the whole picture has swung from its level of the last few frames."""

    def __init__(self) -> None:
        self._before: Array | None = None
        self._swing = 0.0

    def __call__(self, areas: Array, white: float, anew: bool) -> float:
        before, self._before = self._before, areas
        if anew or before is None:
            self._swing = 0.0
        else:
            self._swing = 0.85 * (self._swing + common_change(before, areas, white))
        # Noise must not move anything, and a lamp that is switched is no flicker.
        size = abs(self._swing)
        return math.exp(self._swing * ramp(size, 0.002, 0.006) * ramp(size, 0.5, 0.25))


class Steady:
    """An estimate from the picture, smoothed over time and restarted at a cut."""

    def __init__(self) -> None:
        self._value: Array | None = None
        self._count = 0
        self._basis: object = None

    def __call__(
        self, anew: bool, estimate: Array, memory: float = 10, basis: object = None
    ) -> Array:
        """The mean of `estimate` over about `memory` frames that were on the same `basis`."""
        anew = anew or basis != self._basis
        self._basis = basis
        if anew or self._value is None or self._value.shape != estimate.shape:
            self._value, self._count = estimate, 1
        else:
            self._count += 1
            self._value = self._value + (estimate - self._value) / max(1, min(self._count, memory))
        return self._value


class SteadyRange:
    """The low and high ends of the data, which hold still for as long as they fit it.

    They widen within a few frames, narrow only after a wait, and start anew at a cut.
    """

    def __init__(self) -> None:
        self._ends = self._aim = np.empty(0)
        self._recent: deque[Array] = deque(maxlen=_PATIENCE)

    def __call__(self, anew: bool, ends: Array, narrows: bool = True) -> Array:
        if (anew and narrows) or not self._recent:
            self._ends = self._aim = ends
            self._recent.clear()
        self._recent.append(ends)
        outward = np.array([-1, 1])
        widest = (np.array(self._recent) * outward).max(axis=0) * outward
        beyond = (widest - self._aim) * outward / max(self._aim[1] - self._aim[0], 1e-20)
        moves = (beyond > _OUTGROWN) | (narrows & (beyond < -_SHRUNK))
        self._aim = np.where(moves, widest, self._aim)
        rate = np.where((self._aim - self._ends) * outward > 0, 0.2, 0.04)
        self._ends = self._ends + rate * (self._aim - self._ends)
        return self._ends
