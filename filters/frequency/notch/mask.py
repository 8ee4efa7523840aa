"""Masks the peaks that are too broad to be fitted as tones."""

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.engine.fourier import centred
from filters.frequency.notch.peaks import Peaks, near, view_magnitude, wrapped
from filters.transfer import Convolver, lowpass

_PATIENCE = 2


class Mask:
    def __init__(self) -> None:
        self.peaks = np.empty((0, 5))
        """Each as v, u, their two radii, and the amplitude."""
        self.screen: Array | None = None
        """A gain for the whole spectrum, centred, against a screen's many faint products."""
        self._misses = 0
        self._convolver = Convolver()

    def update(self, peaks: Peaks, screened: Array | None) -> None:
        """The mask is kept while it fits, so that it neither flickers nor is built anew."""
        covered = near(peaks.frequency, self.peaks[:, :2], 2 * peaks.resolution)
        self._misses = 0 if len(peaks) > len(self.peaks) / 2 else self._misses + 1
        stray = peaks.amplitude[~covered].sum() > 0.1 * peaks.amplitude.sum()
        if stray or self._misses > _PATIENCE:
            # A modulated pattern carries a copy of the picture's spectrum around each peak.
            skirt = np.outer(np.sqrt(peaks.prominence).clip(0, 10), peaks.resolution)
            room = np.hypot(*peaks.frequency.T)[:, None] / 14
            radius = np.maximum(peaks.radius + 1.5 * peaks.resolution, np.minimum(skirt, room))
            self.peaks = np.column_stack([peaks.frequency, radius, peaks.amplitude])
            self.screen = None if screened is None else _flatten_bumps(screened)

    def apply(self, plane: Array, spared: Array, pad: str) -> tuple[Array, Array]:
        """The filtered plane, and the peaks that were masked."""
        peaks = self.peaks[~near(self.peaks[:, :2], spared, 3 / np.array(plane.shape))]
        if len(peaks):
            key = peaks.tobytes()
            plane = self._convolver(plane, lambda u, v: self._gain(u, v, peaks), key, pad, 0)
        return plane, peaks

    def _gain(self, u: Array, v: Array, peaks: Array) -> Array:
        """Steep elliptical notches, each worked out only where it matters."""
        gain = np.ones((v.size, u.size), np.float32)
        if self.screen is not None:
            places = zip((v[:, 0], u[0]), self.screen.shape)
            gain *= self.screen[
                np.ix_(*(np.rint((f + 0.5) * n).astype(int) % n for f, n in places))
            ]
        for v0, u0, radius_v, radius_u, _ in peaks:
            for sign in (1, -1):
                down = wrapped(v[:, 0] - sign * v0) / (1.25 * radius_v)
                across = wrapped(u[0] - sign * u0) / (1.25 * radius_u)
                rows, columns = np.abs(down) < 3, np.abs(across) < 3
                distance = np.hypot(down[rows, None], across[columns])
                gain[np.ix_(rows, columns)] *= 1 - lowpass(distance, "butterworth", 4)
        gain[0, 0] = 1
        return gain


def _flatten_bumps(plane: Array) -> Array:
    """A gain that pushes down whatever stands above the spectrum at the same distance."""
    half = view_magnitude(plane)
    logs = np.log(centred(half, 2 * (half.shape[1] - 1)) + np.float32(1e-20))
    local = cv2.GaussianBlur(logs, (0, 0), 2.5)
    v, u = (np.arange(side) / side - 0.5 for side in logs.shape)
    distance = np.hypot(v[:, None], u)
    ring = (distance * 64).astype(int)
    usual = np.bincount(ring.ravel(), local.ravel()) / np.maximum(np.bincount(ring.ravel()), 1)
    excess = np.exp(local - usual[ring]) * (distance > 0.06)
    return lowpass(excess / 1.6, "butterworth", 4).astype(np.float32)
