"""Notices the frames that a camera repeats in dim light, and those that a codec sends anew."""

from typing import Literal

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.frame import Frame


def is_copy(frame: Frame, before: Frame) -> bool:
    # A few rows settle nearly every case.
    return all(
        np.array_equal(new[::step], old[::step])
        for step in (61, 1)
        for new, old in zip(frame.planes, before.planes)
    )


class Novelty:
    """Compares each frame's change with that of the last new frame."""

    def __init__(self) -> None:
        self._usual, self._run = 0.0, 0

    def __call__(
        self, luma: Array, before: Array, sigma: float
    ) -> Literal["repeat", "usual", "jump"]:
        step = len(luma) // 32 | 1
        change = cv2.norm(luma[::step], before[::step], cv2.NORM_L2SQR) / luma[::step].size
        # After two, only a very close likeness is believed: the gain may have been turned down.
        closest = 0.25 if self._run < 2 else 0.01 if self._run < 8 else 0
        if change < min(closest * self._usual, sigma**2):
            self._run += 1
            return "repeat"
        jumped, self._usual, self._run = change > 4 * self._usual or self._run > 1, change, 0
        return "jump" if jumped else "usual"
