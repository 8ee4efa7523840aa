"""Random offsets of whole lines."""

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.engine.jit import kernel
from filters.engine.twins import own_twin
from filters.frequency.destripe.slopes import shared_slope
from filters.scene import CutDetector, Steady

_MEMORY = 24


class LineOffsets:
    """Finds the offset of each line.

    While the view holds still, what differs from the recent mean is banding however wide it is,
    and only a fixed pattern must be told from the scene by its shape.
    """

    def __init__(self) -> None:
        self.sigma = 0.0
        self._usual = Steady()
        self._cuts = CutDetector()
        """Of its own, because these lines are only a part of one plane."""

    def __call__(self, lines: Array, trust: Array, strength: float) -> Array | None:
        usual = self._usual(self._cuts(lines), lines, _MEMORY)
        slope, variance = shared_slope(lines, trust)
        self.sigma = _deviation(slope, variance)
        if not self.sigma:
            return None
        moved = cv2.blur(lines - usual, (3, 9))
        moved -= moved.mean(axis=1, keepdims=True)
        if usual is lines or np.median(np.abs(moved[::4])) > 0.3 * self.sigma:
            return _by_shape(slope, variance, strength)
        change, doubt = shared_slope(lines - usual, trust)
        power = 2 * (self.sigma * strength) ** 2
        moved_edges = change**2 * (change**2 > 200 * power)
        passing = solve(change, (doubt + moved_edges) / (10 * power) + 1e-4)
        return passing + _by_shape(*shared_slope(usual, trust), strength)


def _deviation(slope: Array, variance: Array) -> float:
    """Of offsets that are independent from line to line; zero if the scene explains the slopes."""
    trend = cv2.medianBlur(slope.astype(np.float32)[:, None], 5)
    trend = cv2.GaussianBlur(trend, (1, 0), 0, sigmaY=12)[:, 0]
    power = (1.48 * np.median(np.abs(slope - trend))) ** 2 / 2 - 3 * np.median(variance)
    return float(np.sqrt(max(power, 0)))


def _by_shape(slope: Array, variance: Array, strength: float) -> Array:
    """Splits the slope between zero-mean offsets and a scene that is smooth but for its edges."""
    power, offsets = _deviation(slope, variance) ** 2, np.zeros(len(slope) + 1)
    doubt = 10 * variance + 0.003 * power
    edges = np.zeros(len(slope), bool)
    for _ in range(8 if power else 0):
        offsets = solve(slope, np.where(edges, 1e4, doubt / (power * strength**2)))
        if not (found := _steps(offsets / power**0.5, edges)).any():
            break
        edges |= found
    return offsets


def _steps(offsets: Array, known: Array) -> Array:
    """Where the offsets, in sigmas, jump by more than chance allows: they took in an edge."""
    sums, places = np.r_[0, np.cumsum(offsets)], np.arange(1, len(offsets))
    surprise = np.zeros(len(places))
    for reach in (1, 3, 8, 24):
        first, last = np.maximum(places - reach, 0), np.minimum(places + reach, len(offsets))
        before, after = places - first, last - places
        jump = (sums[last] - sums[places]) / after - (sums[places] - sums[first]) / before
        surprise = np.maximum(surprise, np.abs(jump) / np.sqrt(1 / before + 1 / after))
    surprise[known] = 0
    highest = cv2.dilate(surprise[:, None], np.ones((49, 1), np.uint8))[:, 0]
    return (surprise > 4.2) & (surprise == highest)


@own_twin
@kernel
def solve(slope: Array, doubt: Array) -> Array:
    """The s that minimises sum((diff(s) - slope)² / doubt) + sum(s²): a tridiagonal system."""
    count = slope.size + 1
    diagonal, result = np.ones(count), np.zeros(count)
    for n in range(count - 1):
        weight = 1 / doubt[n]
        diagonal[n] += weight
        result[n] -= weight * slope[n]
        diagonal[n + 1] += weight - weight * weight / diagonal[n]
        result[n + 1] += weight * (slope[n] + result[n] / diagonal[n])
    result[-1] /= diagonal[-1]
    for n in range(count - 2, -1, -1):
        result[n] = (result[n] + result[n + 1] / doubt[n]) / diagonal[n]
    return result
