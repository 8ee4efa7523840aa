"""The best tier's look at half the size, where a block spans noise too wide for it otherwise."""

from dataclasses import replace

import cv2
import numpy as np

from filters.engine.buffers import Array, empty
from filters.scene import shrink
from filters.temporal.denoise.access import Motion
from filters.temporal.denoise.estimate import Tuning
from filters.temporal.denoise.kalman import BlockDenoiser
from filters.temporal.denoise.noise import RING_RADIUS, Noise
from filters.temporal.denoise.rest import Rest

_SHARE = 0.25


class CoarseDenoiser:
    def __init__(self, shape: tuple[int, ...], tuning: Tuning, per_core: float) -> None:
        self._blocks = BlockDenoiser((shape[0] // 2, shape[1] // 2), tuning, per_core)

    def __call__(
        self, seen: Array, clean: Array, motion: Motion, noise: Noise, frames: int, news: float
    ) -> Array:
        """`clean`, with its broad shapes drawn towards those found at half the size."""
        if min(seen.shape) < 2:
            return clean
        motion = motion._replace(zoom_y=motion.zoom_y / 2, zoom_x=motion.zoom_x / 2)
        broad = self._blocks(shrink(seen, 2), motion, _halved(noise), frames, news, Rest())
        difference = broad - shrink(clean, 2)
        spread = cv2.resize(difference, seen.shape[::-1], empty(seen.shape))
        return cv2.scaleAdd(spread, _SHARE, clean, spread)


def _halved(noise: Noise) -> Noise:
    """In the means of two by two pixels."""
    rings = np.interp(RING_RADIUS / 2, RING_RADIUS, noise.rings) / 4
    return replace(noise, rings=rings, jitter=noise.jitter / 4)
