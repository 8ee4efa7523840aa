"""Random offsets of whole lines."""

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.engine.jit import kernel
from filters.frequency.destripe.slopes import shared_slope
from filters.scene import Steady

_MEMORY = 24


class LineOffsets:
    """Splits the shared slope into that of a zero-mean offset and that of the scene.

    The scene's share is small, but for a few large steps: its edges.
    """

    def __init__(self) -> None:
        self.sigma = 0.0
        self._usual = Steady()

    def __call__(self, lines: Array, trust: Array, strength: float) -> Array | None:
        slope, variance = shared_slope(lines, trust)
        trend = cv2.medianBlur(slope.astype(np.float32)[:, None], 5)[:, 0]
        trend = cv2.GaussianBlur(trend[:, None], (1, 0), 0, sigmaY=12)[:, 0]
        power = (1.48 * np.median(np.abs(slope - trend))) ** 2 / 2 - 3 * np.median(variance)
        self.sigma = float(np.sqrt(max(power, 0)))
        if not self.sigma:
            return None
        doubt = scene = 3 * variance + 0.001 * power
        edges = np.zeros(len(slope), bool)
        for _ in range(8):
            offsets = _solve(slope, np.where(edges, 1e4, doubt / (power * strength**2)))
            edges |= _steps(offsets / self.sigma, edges)
            # Where the fit strains against the scene's usual share, the scene is steeper.
            strain = (slope - np.diff(offsets)) ** 2 * ~edges
            doubt = scene + 9 * strain**2 / (strain + 3 * scene + 0.01 * power)
        return offsets + self._passing(lines - offsets[:, None].astype(np.float32), trust, strength)

    def _passing(self, lines: Array, trust: Array, strength: float) -> Array | float:
        """Bands too wide to tell from the scene in one frame, but absent from the recent mean."""
        slope, variance = shared_slope(lines - self._usual(lines, lines, _MEMORY), trust)
        power = (1.48 * np.median(np.abs(slope))) ** 2 - 3 * np.median(variance)
        if power <= 0:
            return 0.0
        moved_edges = slope**2 * (slope**2 > 200 * power)
        return _solve(slope, (variance + moved_edges) / (10 * power * strength**2) + 1e-4)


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


@kernel
def _solve(slope: Array, doubt: Array) -> Array:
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
