"""The bands that a pulsing lamp leaves under a rolling shutter."""

from collections import deque

import numpy as np

from filters.engine.buffers import Array
from filters.frequency.destripe.slopes import shared_slope

_FEWEST_BANDS = 1.3
_SHORTEST_PERIOD = 8
_MOST_HARMONICS, _HISTORY = 12, 16


class LampBands:
    """Fits a periodic wave to the logarithm of the rows, once one is seen to roll."""

    def __init__(self) -> None:
        self.period = 0.0
        self._slopes: deque[Array] = deque(maxlen=_HISTORY)
        self._power: Array | float = 0.0
        self._evidence = self._guess = 0.0

    def __call__(self, lines: Array, trust: Array) -> Array | None:
        """The gain that undoes the bands in each row, if there are any."""
        floor = np.float32(0.01 * abs(lines.mean()) + 1e-20)
        slope, variance = shared_slope(np.log(np.maximum(lines, floor)), trust)
        self._slopes.append(slope)
        if len(self._slopes) < 2:
            return None
        weight = 1 / (variance + np.median(variance))
        weight /= weight.mean()
        if (change := slope - self._slopes[-2]).any():
            self._listen(change, weight)
        if not self.period:
            return None
        logs = self._fit(slope, weight)
        gain = np.exp(-logs.clip(-2, 2))
        return gain * np.mean(1 / gain)

    def _listen(self, change: Array, weight: Array) -> None:
        """Between frames the scene cancels, and a rolling wave does not."""
        size = 16 * len(change)
        power = np.abs(np.fft.rfft(weight * change, size)) ** 2
        self._power = 0.8 * self._power + power / (power.sum() + 1e-30)
        bins = np.arange(int(16 * _FEWEST_BANDS), size // _SHORTEST_PERIOD)
        # Slopes and changes both favour harmonics; this weighting favours the fundamental.
        best = bins[np.argmax(np.asarray(self._power)[bins] / bins**2)]
        periods = size / (best + np.array([-2, -1, 0, 1, 2]))
        if abs(self._guess - periods[2]) < 2 * (periods[0] - periods[2]):
            periods = self._guess + (periods - periods[2]) / 4
        misfits = [self._misfit(change, weight, period) for period in periods]
        self._guess = float(periods[np.argmin(misfits)])
        explained = 1 - min(misfits) / (weight @ change**2 + 1e-30)
        chance = 2 * _harmonics(self._guess) / len(change)
        # A slow wave explains little of the slopes' noise, but towers over its own neighbours.
        around = np.median(np.asarray(self._power)[best // 2 : 4 * best]) + 1e-30
        towering = min(np.asarray(self._power)[best] / around / 60, 0.6)
        self._evidence += 0.3 * (max(explained - chance, towering) - self._evidence)
        self.period = self._guess if self._evidence > (0.2 if self.period else 0.35) else 0.0

    def _misfit(self, slope: Array, weight: Array, period: float) -> float:
        basis = np.diff(_waves(len(slope) + 1, period), axis=1)
        return float(weight @ (slope - _least_squares(basis, slope, weight) @ basis) ** 2)

    def _fit(self, slope: Array, weight: Array) -> Array:
        waves = _waves(len(slope) + 1, self.period)
        basis = np.vstack([np.diff(waves, axis=1), np.ones(len(slope))])
        robust = weight
        for _ in range(3):
            amounts = _least_squares(basis, slope, robust)
            misfit = (slope - amounts @ basis) ** 2
            robust = weight / (1 + misfit / (9 * np.median(misfit) + 1e-30))
        lately = _least_squares(basis, np.transpose(self._slopes), robust)
        cosines, sines = np.split(lately[:-1], 2)
        phasors = cosines + 1j * sines
        rolling = phasors[:, -1] - _centres(phasors)
        return np.concatenate([rolling.real, rolling.imag]) @ waves


def _centres(phasors: Array) -> Array:
    """Over time each row circles about a centre. That is the scene's own share of the wave, and to
    take it out as well would leave bands that stand still."""
    mean = phasors.mean(axis=1)
    offsets = phasors - mean[:, None]
    points = np.stack([offsets.real, offsets.imag], axis=1)
    spread = points @ points.mT
    spread += (0.01 * np.trace(spread, axis1=1, axis2=2)[:, None, None] + 1e-20) * np.eye(2)
    x, y = np.linalg.solve(spread, points @ np.abs(offsets[..., None]) ** 2 / 2)[..., 0].T
    return mean + x + 1j * y


def _harmonics(period: float) -> int:
    return int(min(_MOST_HARMONICS, max(1, period / 3)))


def _waves(rows: int, period: float) -> Array:
    turns = np.outer(np.arange(1, _harmonics(period) + 1), np.arange(rows) / period) % 1
    angle = (2 * np.pi * turns).astype(np.float32)
    return np.vstack([np.cos(angle), np.sin(angle)]).astype(float)


def _least_squares(basis: Array, values: Array, weight: Array) -> Array:
    weighted = basis * weight
    normal = weighted @ basis.T
    return np.linalg.solve(normal + np.diag(1e-6 * normal.diagonal() + 1e-20), weighted @ values)
