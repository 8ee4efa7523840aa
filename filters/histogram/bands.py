"""Finds bands of light that roll over a still view, so that they need not be taken for detail."""

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.scene import Steady, ramp

_ROWS, _COLUMNS = 72, 9
_MEMORY, _GLANCE = 60, 4
"""In frames. While it sees no bands, it looks only once in the second number."""
_MOST = 0.25


class RollingBands:
    def __init__(self) -> None:
        self._usual, self._belief = Steady(), Steady()
        self._resting = 0

    def __call__(self, luma: Array, white: float, anew: bool) -> Array:
        """For each row, the gain by which it has left its usual level, or 1."""
        if self._resting and not anew:
            self._resting -= 1
            return np.ones(len(luma))
        rows = luma[(2 * np.arange(_ROWS) + 1) * len(luma) // (2 * _ROWS)]
        areas = cv2.resize(rows[:, ::4], (_COLUMNS, _ROWS), interpolation=cv2.INTER_AREA)
        logs = np.log(np.maximum(areas, 0.02 * abs(white) + 1e-30))
        changes = logs - self._usual(anew, logs, _MEMORY)
        shared = _middle(changes)
        bands = shared - shared.mean()
        # Whatever moves changes some rows or some columns. Bands change most of both alike.
        size = float(_middle(np.abs(bands - _middle(bands))))
        scatter = float(_middle(np.abs(changes - shared[:, None]).ravel()))
        sure = ramp(size, 0.002, 0.005) * ramp(size / (scatter + 1e-9), 2, 4)
        belief = self._belief(anew, np.array(sure), 5)
        self._resting = 0 if belief > 0.01 else _GLANCE - 1
        places = (np.arange(len(luma)) + 0.5) * _ROWS / len(luma) - 0.5
        return np.exp(np.interp(places, np.arange(_ROWS), belief * bands.clip(-_MOST, _MOST)))


def _middle(values: Array) -> Array:
    """The median along the last axis, in a fraction of `numpy.median`'s time."""
    return np.sort(values)[..., values.shape[-1] // 2]
