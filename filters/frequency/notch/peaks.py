"""Finds peaks in a spectrum: the candidates for interference."""

from dataclasses import dataclass

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.engine.fourier import fast_size_within, windowed_spectrum

# Interference covers the whole frame, so the middle is enough to find it.
_LARGEST_VIEW = 640
_FEWEST_CYCLES = 4
_MOST_PEAKS = 256
_RING = np.array([(v, u) for v in range(-6, 7) for u in range(-6, 7) if 6 in (abs(v), abs(u))]).T
_RIDGE = np.array([-7, -6, -5, -4, 4, 5, 6, 7])


@dataclass
class Peaks:
    """Strongest first."""

    frequency: Array
    """(count, 2), as (v, u) in cycles per pixel."""
    amplitude: Array
    prominence: Array
    """Amplitude over that of the surrounding spectrum."""
    radius: Array
    """(count, 2): where the peak sinks into its surroundings."""
    resolution: Array
    """The size of a bin, as (v, u)."""

    def __len__(self) -> int:
        return len(self.amplitude)

    def __getitem__(self, chosen: Array) -> "Peaks":
        columns = self.frequency, self.amplitude, self.prominence, self.radius
        frequency, amplitude, prominence, radius = (column[chosen] for column in columns)
        return Peaks(frequency, amplitude, prominence, radius, self.resolution)


def wrapped(frequency: Array) -> Array:
    return frequency - np.rint(frequency)


def closeness(points: Array, others: Array, within: Array) -> Array:
    """Which frequencies in `points` are close to which `others`, or to their mirror images."""
    offsets = np.array([points[:, None] - others, points[:, None] + others])
    down, across = np.moveaxis(abs(wrapped(offsets)) <= within, -1, 0)
    return (down & across).any(axis=0)


def near(points: Array, others: Array, within: Array) -> Array:
    """For each of `points`, whether any of `others` is close."""
    if not (len(points) and len(others)):
        return np.zeros(len(points), bool)
    return np.any(closeness(points, others, within), axis=1)


def view_magnitude(plane: Array) -> Array:
    """The half spectrum of the middle of `plane`."""
    height, width = (fast_size_within(min(side, _LARGEST_VIEW)) for side in plane.shape)
    top, left = (plane.shape[0] - height) // 2, (plane.shape[1] - width) // 2
    return np.abs(windowed_spectrum(plane[top : top + height, left : left + width]))


def find_peaks(plane: Array, least_prominence: float, least_amplitude: float) -> Peaks:
    magnitude = view_magnitude(plane)
    # Only what clears a coarse floor is worth the exact test.
    coarse = cv2.blur(np.log(magnitude[::4, ::4] + np.float32(1e-20)), (7, 7))
    floor = np.maximum(np.exp(coarse) * np.float32(0.6 * least_prominence), least_amplitude)
    rows = _described(magnitude, *_summits(magnitude, floor), least_prominence)
    rows = rows[np.argsort(-rows[:, 2], kind="stable")[:_MOST_PEAKS]]
    bins = 1 / np.array([len(magnitude), 2 * (magnitude.shape[1] - 1)])
    return Peaks(rows[:, :2] * bins, rows[:, 2], rows[:, 3], rows[:, 4:] * bins, bins)


def _at(half: Array, v: Array, u: Array) -> Array:
    """A half spectrum read anywhere in the whole."""
    width = 2 * (half.shape[1] - 1)
    u = u % width
    beyond = 2 * u > width
    return half[np.where(beyond, -v, v) % len(half), np.where(beyond, width - u, u)]


def _summits(half: Array, floor: Array) -> tuple[Array, Array]:
    """The bins, as columns of v and u, that clear `floor` and top all within two bins."""
    height, width = half.shape
    y, u = np.divmod(
        np.flatnonzero(half > floor.repeat(4, 1)[:, :width].repeat(4, 0)[:height]), width
    )
    v = np.where(2 * y <= height, y, y - height)
    kept = (v * v + u * u >= _FEWEST_CYCLES**2) & ((v >= 0) | ((u > 0) & (u < width - 1)))
    for dv, du in np.mgrid[-1:2, :1].reshape(2, -1), np.mgrid[-2:3, -2:3].reshape(2, -1):
        v, u = v[kept], u[kept]
        kept = _at(half, v[:, None] + dv, u[:, None] + du).max(axis=1) <= half[v, u] * 1.00001
    return v[kept, None], u[kept, None]


def _described(half: Array, v: Array, u: Array, least: float) -> Array:
    """Rows of v, u, amplitude, prominence and two radii, in bins."""

    def typical(v: Array, u: Array) -> Array:
        return np.exp(np.log(_at(half, v, u) + 1e-20).mean(axis=1, keepdims=True))

    peak, around, distance = half[v, u], typical(v + _RING[0], u + _RING[1]), np.hypot(v, u)
    # Straight edges make ridges through the origin; a peak must stand out of those too.
    along = 1 + np.where(distance + _RIDGE > 2, _RIDGE, -_RIDGE) / distance
    ridge = typical(np.rint(v * along).astype(int), np.rint(u * along).astype(int))
    prominence = peak / np.maximum(around, 0.4 * ridge)
    kept = prominence[:, 0] >= least
    v, u, peak, around, prominence = (each[kept] for each in (v, u, peak, around, prominence))
    places, radii, steps = [], [], np.arange(1, 12)
    for place, dv, du in (v, steps, 0 * steps), (u, 0 * steps, steps):
        before, after = _at(half, v - dv, u - du), _at(half, v + dv, u + du)
        # Exact for one tone under a Hann window.
        places.append(place + (2 * (after - before) / (before + 2 * peak + after))[:, :1])
        flanks = np.maximum(before, after)[:, 1:] >= np.maximum(2.5 * around, 0.07 * peak)
        radii.append(2 + flanks.cumprod(axis=1).sum(axis=1, keepdims=True))
    return np.hstack([*places, peak, prominence, *radii])
