"""Faults that show only from frame to frame: combing, flicker, rolling bands and shake."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Self

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.frame import Frame, with_facts
from filters.scene import common_change

_FEWEST_FRAMES = 6
_WIDTH, _HEIGHT = 192, 144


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
    return bool(max(others) > 1.1 * min(others) and own > 0.8 * min(others))


def _turns(values: Array, least: float) -> int:
    """How often the sign changes, among the values that are large enough to count."""
    return int(np.count_nonzero(np.diff(np.sign(values[np.abs(values) > least]))))


class SmallVideo:
    """A run of frames, with levels from 0 to 1."""

    def __init__(self, lumas: Array) -> None:
        self._lumas = lumas

    @classmethod
    def of(cls, frames: Sequence[Frame]) -> Self:
        # Through a copy, so that a packed frame stays small.
        lumas = (with_facts(each).luma / np.float32(each.peak) for each in frames)
        size = _WIDTH, _HEIGHT
        return cls(np.array([cv2.resize(x, size, interpolation=cv2.INTER_AREA) for x in lumas]))

    def __len__(self) -> int:
        return len(self._lumas)

    @property
    def brightest(self) -> Array:
        """For each frame."""
        return np.quantile(self._lumas, 0.999, axis=(1, 2))

    def levels(self) -> Array:
        """The logarithm of the gain that the whole picture shares."""
        areas = self._lumas.reshape(len(self), 12, _HEIGHT // 12, 16, -1).mean(axis=(2, 4))
        return np.cumsum([0, *(common_change(*pair, 1) for pair in pairwise(areas))])

    def flicker(self) -> float:
        """How far the level swings to and fro, as a share of itself; 0 if it does not."""
        if len(self) < _FEWEST_FRAMES:
            return 0
        levels, times = self.levels(), np.linspace(-1, 1, len(self))
        swings = levels - np.polyval(np.polyfit(times, levels, 2), times)
        usual = float(np.median(np.abs(swings)))
        # The corner of a fade swings about its trend too, but the level itself never turns back.
        to_and_fro = _turns(swings, usual) >= 3 and _turns(np.diff(levels), 0.001) >= 2
        return float(np.ptp(swings)) if usual > 0.006 and to_and_fro else 0

    def has_rolling_bands(self) -> bool:
        """Bands change all parts of a row alike, in a wave down the picture. Moving things do
        neither."""
        if len(self) < _FEWEST_FRAMES:
            return False
        parts = np.log(
            self._lumas.reshape(len(self), _HEIGHT // 2, 2, 8, -1).mean(axis=(2, 4)) + 0.02
        )
        parts -= parts.mean(axis=0)
        parts -= np.median(parts, axis=1, keepdims=True)
        rows = np.median(parts, axis=2)
        apart = np.median(np.abs(parts - rows[..., None]))
        if np.median(np.abs(rows)) < max(0.002, 1.5 * apart):
            return False
        power = np.square(np.abs(np.fft.rfft(rows * np.hanning(rows.shape[1])))).sum(axis=0)
        peak = int(power.argmax())
        return bool(peak and power[max(peak - 1, 1) : peak + 2].sum() > 0.6 * power.sum())

    def is_shaky(self) -> bool:
        """A pan keeps its speed, and a hand does not."""
        if len(self) < _FEWEST_FRAMES:
            return False
        window = cv2.createHanningWindow((_WIDTH, _HEIGHT), cv2.CV_32F)
        found = [cv2.phaseCorrelate(a.copy(), b.copy(), window) for a, b in pairwise(self._lumas)]
        shifts, certainties = map(np.array, zip(*found))
        jerks = np.hypot(*np.diff(shifts, axis=0).T)
        return bool(np.median(certainties) > 0.3 and np.median(jerks) > 0.0025 * _WIDTH)
