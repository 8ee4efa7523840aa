"""Finds peaks in a spectrum: the candidates for interference."""

from dataclasses import dataclass

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.engine.fourier import fast_size_within, windowed_spectrum
from filters.engine.jit import inline, kernel, lean_kernel

# Interference covers the whole frame, so the middle is enough to find it.
_LARGEST_VIEW = 640
_FEWEST_CYCLES = 4
_MOST_PEAKS = 256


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
    down, across = np.ones(2) * within
    close = np.empty((len(points), len(others)), bool)
    _compare(
        np.array(points, float, order="C"), np.array(others, float, order="C"), down, across, close
    )
    return close


@lean_kernel
def _compare(points: Array, others: Array, down: float, across: float, close: Array) -> None:
    for i, j in np.ndindex(close.shape):
        close[i, j] = False
        for sign in (1, -1):
            v, u = points[i, 0] - sign * others[j, 0], points[i, 1] - sign * others[j, 1]
            close[i, j] |= abs(v - np.rint(v)) <= down and abs(u - np.rint(u)) <= across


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
    rows = np.empty((16 * _MOST_PEAKS, 6))
    rows = rows[: _describe_peaks(magnitude, floor.astype(np.float32), least_prominence, rows)]
    rows = rows[np.argsort(-rows[:, 2], kind="stable")[:_MOST_PEAKS]]
    bins = 1 / np.array([len(magnitude), 2 * (magnitude.shape[1] - 1)])
    return Peaks(rows[:, :2] * bins, rows[:, 2], rows[:, 3], rows[:, 4:] * bins, bins)


@inline
def _at(half: Array, v: int, u: int) -> float:
    """A half spectrum read anywhere in the whole."""
    width = 2 * (half.shape[1] - 1)
    u %= width
    return half[v % len(half), u] if 2 * u <= width else half[-v % len(half), width - u]


@inline
def _between_bins(before: float, peak: float, after: float) -> float:
    """Exact for one tone under a Hann window."""
    return 2 * (after - before) / (before + 2 * peak + after)


@kernel
def _describe_peaks(half: Array, floor: Array, least: float, rows: Array) -> int:
    """Fill `rows` with v, u, amplitude, prominence and two radii, in bins; return how many."""
    count, height = 0, len(half)
    for y in range(height):
        v = y if 2 * y <= height else y - height
        for u in range(half.shape[1]):
            peak = half[y, u]
            if peak <= floor[y >> 2, u >> 2] or count == len(rows):
                continue
            if v * v + u * u < _FEWEST_CYCLES**2 or (v < 0 and u in (0, half.shape[1] - 1)):
                continue
            highest = 0.0
            for dv in range(-2, 3):
                for du in range(-2, 3):
                    highest = max(highest, _at(half, v + dv, u + du))
            if highest > peak * 1.00001:
                continue
            logs = 0.0
            for step in range(-6, 6):
                for dv, du in ((6, step), (-6, -step), (-step, 6), (step, -6)):
                    logs += np.log(_at(half, v + dv, u + du) + 1e-20)
            around = np.exp(logs / 48)
            # Straight edges make ridges through the origin; a peak must stand out of those too.
            distance, ridge = np.hypot(v, u), 0.0
            for step in (-7, -6, -5, -4, 4, 5, 6, 7):
                along = 1 + (step if distance + step > 2 else -step) / distance
                ridge += np.log(_at(half, round(v * along), round(u * along)) + 1e-20)
            prominence = peak / max(around, 0.4 * np.exp(ridge / 8))
            if prominence < least:
                continue
            rows[count, 0] = v + _between_bins(_at(half, v - 1, u), peak, _at(half, v + 1, u))
            rows[count, 1] = u + _between_bins(_at(half, v, u - 1), peak, _at(half, v, u + 1))
            rows[count, 2], rows[count, 3] = peak, prominence
            for axis in range(2):
                reach = 2
                while reach < 12:
                    dv, du = reach * (1 - axis), reach * axis
                    flank = max(_at(half, v + dv, u + du), _at(half, v - dv, u - du))
                    if flank < max(2.5 * around, 0.07 * peak):
                        break
                    reach += 1
                rows[count, 4 + axis] = reach
            count += 1
    return count
