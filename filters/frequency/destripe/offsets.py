"""Random offsets of whole lines."""

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.engine.jit import kernel
from filters.frequency.destripe.slopes import shared_slope

_EDGE_TRAVEL = 17
"""The span of lines within which a real edge is expected in the next frame."""
Z = [3.0, 1.0, 3.0, 0.03, 1.0]


class LineOffsets:
    """Splits the shared slope into that of a zero-mean offset and that of the scene.

    The scene's share is small, but for a few large steps: its edges.
    """

    def __init__(self) -> None:
        self.sigma = 0.0
        self._edges: Array | None = None

    def __call__(self, lines: Array, strength: float) -> Array | None:
        slope, variance = shared_slope(lines)
        trend = cv2.medianBlur(slope.astype(np.float32)[:, None], 5)[:, 0]
        trend = cv2.GaussianBlur(trend[:, None], (1, 0), 0, sigmaY=12)[:, 0]
        power = (1.48 * np.median(np.abs(slope - trend))) ** 2 / 2 - Z[0] * np.median(variance)
        self.sigma = float(np.sqrt(max(power, 0)))
        if not self.sigma:
            self._edges = None
            return None
        scene = Z[2] * variance + Z[3] ** 2 * power
        doubt = scene
        for _ in range(6):
            offsets = _solve(slope, doubt / (power * strength**2))
            edges = (slope - np.diff(offsets)) ** 2
            lasting = edges if self._edges is None else np.minimum(edges, self._edges)
            doubt = scene + Z[1] * lasting * lasting / (lasting + Z[4] * scene)
        self._edges = cv2.dilate(edges[:, None], np.ones((_EDGE_TRAVEL, 1), np.uint8))[:, 0]
        return offsets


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
