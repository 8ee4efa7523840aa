"""Faults that show only from frame to frame: combing, flicker, rolling bands and shake."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Self

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.frame import Frame, with_facts
from filters.scene import coarse, common_change, differ_in_light_alone

_FEWEST_FRAMES = 6
_WIDTH, _HEIGHT = 192, 144
_UNEQUAL = 1.1
"""Misfits that differ by this factor are not the same."""
_BRIGHTEST_RANK = 0.999
_LEAST_SWING = 0.006
_LEAST_TURNS = 3
_LEAST_BAND = 0.002
"""Flicker and bands change the level by at least these shares."""
_BAND_OVER_REST = 1.5
_ROW_PARTS = 8
_NEAR_BLACK = 0.02
_ONE_WAVE = 0.6
"""The share of the rows' changes that must lie at one frequency."""
_SURE_SHIFT = 0.3
_LEAST_JERK = 0.0025
"""As a share of the width."""


def is_combed(frames: Sequence[Frame]) -> bool:
    """In interlaced video, a frame's even rows are no nearer in time to its own odd rows than to
    one neighbour's, and are much further from the other's."""

    def misfit(even: Frame, odd: Frame) -> float:
        rows = even.luma[::2]
        return float(np.abs(rows[:-1] + rows[1:] - 2 * odd.luma[1::2][: len(rows) - 1]).sum())

    misfits = [
        (misfit(now, now), misfit(now, last), misfit(last, now))
        for last, now in pairwise(frames)
        if last.shape == now.shape and not now.gap
    ]
    own, *others = np.sum(misfits, axis=0) if len(misfits) > 2 else (0, 0, 0)
    return bool(max(others) > _UNEQUAL * min(others) and own * _UNEQUAL**2 > min(others))


def _turns(values: Array, least: float) -> int:
    """How often the sign changes, among the values that are large enough to count."""
    return int(np.count_nonzero(np.diff(np.sign(values[np.abs(values) > least]))))


class SmallVideo:
    """A run of frames, with levels from 0 to 1."""

    def __init__(self, lumas: Array) -> None:
        self._lumas = lumas
        self._steps = list(pairwise(map(coarse, lumas)))

    @classmethod
    def of(cls, frames: Sequence[Frame]) -> Self:
        # Through a copy, so that a packed frame stays small.
        lumas = (with_facts(each).luma / np.float32(each.peak) for each in frames)
        size = _WIDTH, _HEIGHT
        return cls(
            np.array([cv2.resize(x, size, interpolation=cv2.INTER_AREA) for x in lumas]).clip(0)
        )

    def __len__(self) -> int:
        return len(self._lumas)

    @property
    def brightest(self) -> Array:
        """For each frame."""
        return np.quantile(self._lumas, _BRIGHTEST_RANK, axis=(1, 2))

    def levels(self) -> Array:
        """The logarithm of the gain that the whole picture shares."""
        return np.cumsum([0, *(common_change(*pair, 1) for pair in self._steps)])

    def _is_cut_up(self) -> bool:
        return sum(not differ_in_light_alone(*pair, 1) for pair in self._steps) >= _LEAST_TURNS

    def flicker(self) -> float:
        """How far the level swings to and fro, as a share of itself; 0 if it does not."""
        if len(self) < _FEWEST_FRAMES or self._is_cut_up():
            return 0
        levels, times = self.levels(), np.linspace(-1, 1, len(self))
        swings = levels - np.polyval(np.polyfit(times, levels, 2), times)
        usual = float(np.median(np.abs(swings)))
        # The corner of a fade swings about its trend too, but the level itself never turns back.
        to_and_fro = (
            _turns(swings, usual) >= _LEAST_TURNS and _turns(np.diff(levels), _LEAST_BAND / 2) >= 2
        )
        return float(np.ptp(swings)) if usual > _LEAST_SWING and to_and_fro else 0

    def has_rolling_bands(self) -> bool:
        """Bands change all parts of a row alike, in a wave down the picture. Moving things do
        neither."""
        if len(self) < _FEWEST_FRAMES:
            return False
        size = _ROW_PARTS, _HEIGHT // 2
        parts = np.array([cv2.resize(x, size, interpolation=cv2.INTER_AREA) for x in self._lumas])
        parts = np.log(parts + _NEAR_BLACK)
        parts -= parts.mean(axis=0)
        parts -= np.median(parts, axis=1, keepdims=True)
        rows = np.median(parts, axis=2)
        apart = np.median(np.abs(parts - rows[..., None]))
        if np.median(np.abs(rows)) < max(_LEAST_BAND, _BAND_OVER_REST * apart):
            return False
        power = np.square(np.abs(np.fft.rfft(rows * np.hanning(rows.shape[1])))).sum(axis=0)
        peak = int(power.argmax())
        return bool(peak and power[max(peak - 1, 1) : peak + 2].sum() > _ONE_WAVE * power.sum())

    def is_shaky(self) -> bool:
        """A pan keeps its speed, and a hand does not."""
        if len(self) < _FEWEST_FRAMES:
            return False
        window = cv2.createHanningWindow((_WIDTH, _HEIGHT), cv2.CV_32F)
        found = [cv2.phaseCorrelate(a.copy(), b.copy(), window) for a, b in pairwise(self._lumas)]
        shifts, certainties = map(np.array, zip(*found))
        jerks = np.hypot(*np.diff(shifts, axis=0).T)
        return bool(
            np.median(certainties) > _SURE_SHIFT and np.median(jerks) > _LEAST_JERK * _WIDTH
        )
