"""For measured data: puts back a change that the frames plainly show, however faint and wide.

The network judges cell by cell, but a whole region can prove a change that none of its cells does.
So for round and long regions of several sizes, the mean change is tested against its standard
error. Where it stands out, what cleaning took from that region is given back as a smooth change.
Raw pixels would make islands of grain, which look like structures.
"""

import math
from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

from filters.engine.buffers import Array, empty, fill
from filters.engine.sampling import LOW, SOFT, enlarged, filtered, halve, pooled
from filters.scene import sparse


class _Size(NamedTuple):
    """Of regions."""

    doubtful: float
    """Up to so many standard errors, nothing is given back. Chance has more tries at small ones."""
    blur: float
    """Of what is given back, in samples of the next finer size, or in pixels."""
    most_gain: float


_SIZES = (
    _Size(4.1, 1.35, 1.7),
    _Size(3.3, 1.9, 1.6),
    _Size(3.0, 1.5, 1.2),
    _Size(2.8, 1.5, 1.1),
    _Size(2.6, 1.5, 1.1),
    _Size(2.4, 1.5, 1.1),
)
"""For the picture at full size, and at each half."""
_GAIN_REACH = 1.5
_CERTAIN = 0.5
"""So many errors over what is doubtful, all is given back."""
_LONG_NEEDS, _LASTING_NEEDS, _STILL_NEEDS = 0.6, 0.1, 1.4
"""So many more are asked of a long region, of a run of frames, and of a picture with no past. Each
gives chance further tries, and a still has no change at stake."""
_MEMORY = 0.6
"""The weight of the frames before, in a run of frames."""
_MOST_PASSED_ON, _MOST_IN_A_PIXEL = 2.5, 2.8
"""In deviations: how much one sample may add to a larger region."""
_WIDE = 3
"""So many octaves above a region, a change is its surroundings'."""
_GRAIN_OF_WHITE = 0.8
"""The deviation of what a blur takes from white noise."""
_SCATTER_OF_ACTIVITY, _SCATTER_OF_NOISE = 1.17, 1.35
"""Many faint changes at once raise the scatter to the first, and must not hide each other. From the
second on, it is all taken for noise."""
_COARSENING = 1.2
"""Noise that scatters more than white noise in small regions does so more still in large ones."""
_AROUND = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))
_ROUND, _LENGTH, _WIDTH = 0.9, 2.2, 0.55
"""The deviations of the regions' Gaussian weights, in samples."""


class Transients:
    """Of one plane."""

    def __init__(self) -> None:
        self._lately: list[Array] = []

    def restore(self, frame: Array, past: Array | None, cleaned: Array) -> None:
        """In place. Each is a stack of one plane. The `past` has been moved to match the frame,
        and may be halved."""
        removed = frame - cleaned
        if past is None:
            self._lately = []
            evidence = [each - _STILL_NEEDS for each in _evidence(_pyramid(removed))]
        else:
            evidence = self._evidence_of(frame - enlarged(past, frame.shape))
        # From the largest regions down, each size takes over from the one before.
        parts = [removed, removed]
        while len(parts) < len(_SIZES):
            parts.append(halve(parts[-1]))
        back = np.zeros_like(parts[-1])
        for scores, part, (doubtful, blur, most_gain) in reversed([*zip(evidence, parts, _SIZES)]):
            back = enlarged(back, part.shape)
            if scores.max() > doubtful:
                share = cv2.dilate(((scores - doubtful) / _CERTAIN).clip(0, 1), _AROUND)
                change = _smooth_change(part, blur, most_gain)
                change -= back
                change *= enlarged(share[None], part.shape)
                back += change
        cleaned += back

    def _evidence_of(self, change: Array) -> list[Array]:
        """A change that lasts seeps into the past, so a run of frames shows it best."""
        now = _pyramid(change)
        fresh = math.sqrt(1 - _MEMORY**2)
        before = self._lately or list(map(np.zeros_like, now))
        self._lately = [_MEMORY * old + fresh * new for old, new in zip(before, now)]
        both = zip(_evidence(now), _evidence(self._lately))
        return [np.maximum(brief, lasting - _LASTING_NEEDS) for brief, lasting in both]


def _smooth_change(removed: Array, blur: float, most_gain: float) -> Array:
    """With no grain, and about the same mean over each region that has changed."""
    smooth = _blurred(removed, blur)
    # Twicing (Tukey, 1977) wins back some of what the blur spills over a region's edge.
    smooth += _blurred(removed - smooth, blur)
    # A gain, by least squares, wins back the rest.
    shared, own = (_blurred(pooled(smooth * x, 2), _GAIN_REACH) for x in (removed, smooth))
    gain = np.divide(shared, own, out=np.ones_like(own), where=own > 0)
    smooth *= enlarged(gain.clip(1, most_gain), smooth.shape)
    return smooth


def _blurred(stack: Array, sigma: float) -> Array:
    side = 2 * math.ceil(2.5 * sigma) + 1
    return fill(empty(stack.shape[1:]), cv2.GaussianBlur, stack[0], (side, side), sigma)[None]


def _pyramid(change: Array) -> list[Array]:
    """At full size and at each half, in deviations of a pixel's noise."""
    whole = _in_deviations(change)
    # A lone pixel is left to the network: single photons are far out of a normal distribution.
    finest = whole.clip(-_MOST_IN_A_PIXEL, _MOST_IN_A_PIXEL)
    levels, level = [finest, halve(finest)], halve(whole)
    for octave in range(1, len(_SIZES) - 1):
        # A strong, small change must not pass for a faint, wide one as well.
        most = _MOST_PASSED_ON * _error((1.0,), octave)
        levels.append(level := halve(level.clip(-most, most)))
    # Nor must a wide one pass for many small ones, which would bring back their grain.
    for fine, coarse in zip(levels, levels[_WIDE:]):
        fine -= enlarged(filtered(coarse, SOFT), fine.shape)
    return levels


def _in_deviations(change: Array) -> Array:
    grain = np.square((change - filtered(change, SOFT)) / _GRAIN_OF_WHITE)
    noise = np.sqrt(enlarged(filtered(pooled(grain, 8), SOFT), change.shape))
    # Borders and blown parts have no noise, and their rounding errors are no news.
    varies = noise > 0.05 * np.quantile(sparse(noise[0]), 0.9)
    level = np.divide(change, noise, out=np.zeros_like(change), where=varies)
    # Real noise is seldom white, so the scale is set by how small regions scatter.
    scatter = _deviation(filtered(halve(level), SOFT)[0]) / _error(SOFT, 1)
    power = np.interp(scatter, (_SCATTER_OF_ACTIVITY, _SCATTER_OF_NOISE), (0, _COARSENING))
    return level / np.float32(scatter**power)


def _deviation(plane: Array) -> float:
    """From the median distance to the median, of the samples that are not zero."""
    sample = sparse(plane)
    sample = sample[sample != 0] if sample.any() else sample
    return 1.48 * float(np.median(np.abs(sample - np.median(sample))))


def _evidence(pyramid: list[Array]) -> list[Array]:
    """In standard errors, for the shape of region that has most. Single rows of pixels are left
    to the network, which knows streaks."""
    evidence = []
    for octave, (level,) in enumerate(pyramid):
        round_one, *long_ones = _regions(octave)
        scores = np.abs(cv2.filter2D(level, -1, round_one))
        for weights in long_ones if octave else ():
            np.maximum(scores, np.abs(cv2.filter2D(level, -1, weights)) - _LONG_NEEDS, out=scores)
        evidence.append(scores)
    return evidence


@cache
def _regions(octave: int) -> list[Array]:
    """Weights, whose sum over white noise has a deviation of 1."""
    y, x = np.mgrid[-4:5, -4:5]
    shapes = [np.exp(-(x**2 + y**2) / (2 * _ROUND**2))[2:-2, 2:-2]]
    for angle in np.arange(4) * np.pi / 4:
        along = x * np.cos(angle) + y * np.sin(angle)
        across = y * np.cos(angle) - x * np.sin(angle)
        shapes.append(np.exp(-((along / _LENGTH) ** 2 + (across / _WIDTH) ** 2) / 2))
    overlaps = (_covariance(len(each), octave) for each in shapes)
    return [(w / np.sqrt(np.sum(w * (c @ w @ c)))).astype("f4") for w, c in zip(shapes, overlaps)]


@cache
def _error(taps: tuple[float, ...], octave: int) -> float:
    """The deviation of white noise that is halved so many times, and then filtered both ways."""
    return float(np.array(taps) @ _covariance(len(taps), octave) @ taps)


def _covariance(count: int, octave: int) -> Array:
    """Of so many neighbours in a line of white noise that is halved so many times."""
    rows = np.eye(count)
    for _ in range(octave):
        rows = np.array([np.convolve(np.kron(each, (1, 0)), LOW) for each in rows])
    return rows @ rows.T
