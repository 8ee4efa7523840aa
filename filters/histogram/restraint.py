"""Keeps equalization from repainting a picture that needs only a little more local contrast.

Curves here run over BINS levels, from 0 to 1, and one for each tile.
"""

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.histogram.tiles import BINS, Survey
from filters.scene import ramp

_UNCHANGED = np.linspace(0, 1, BINS, dtype=np.float32)
_TONE_WIDTH = 61
_DRIFT, _MOST_SHIFT = 10, 20
"""In 8-bit levels, for each unit that `clip` exceeds 1. Skin then stays within 5 in L*."""
_NOISE_ROUGHNESS = 2.8
"""The roughness that white noise of deviation 1 has."""


def restrained(curves: Array, survey: Survey, clip: float) -> Array:
    """Up to a `clip` of 1.5 the picture keeps its look; from 2 on, only noise is spared."""
    boldness = np.float32(ramp(clip, 1.5, 2) if clip else 1)
    gentle = _gentle(curves, survey, max(clip - 1, 0)) if boldness < 1 else 0
    bold = _UNCHANGED + _above_noise(survey) * (curves - _UNCHANGED) if boldness else 0
    return np.asarray(gentle * (1 - boldness) + bold * boldness)


def _above_noise(survey: Survey) -> Array:
    """For each tile, from 0 if it holds only noise to 1 if it holds far more."""
    levels = np.arange(BINS, dtype=np.float32)
    variance = _by_tile(levels**2, survey) - _by_tile(levels, survey) ** 2
    ratio = np.sqrt(variance.clip(0)) / np.float32(np.maximum(survey.noise[..., None], 0.5))
    return ((ratio - 1.15) / 0.75).clip(0, 1)


def _gentle(curves: Array, survey: Survey, excess: float) -> Array:
    """`curves` with their gain kept for the levels that hold detail, and their tones held."""
    low, bright, high = _percentiles(survey.counts, 0.01, 0.95, 0.99)
    dim, flat = ramp(bright, 0.45, 0.25), ramp(high - low, 0.6, 0.3)
    # In a picture with little range, less detail is still worth raising.
    faintest = max(min(1, (high - low) / 0.5), 0.6 - 0.3 * dim)
    detail = _detail(survey, faintest)
    slope = np.diff(curves - _UNCHANGED, axis=2, prepend=np.float32(0))
    change = np.cumsum(slope * np.where(slope > 0, 1.3 * detail, _by_tile(detail, survey)), axis=2)

    # Each level's neighbours in the histogram keep their mean, but for a little drift.
    weight = survey.counts + np.float32(1e-4) * survey.counts.mean()
    drift = _nearby(change * weight, _TONE_WIDTH) / _nearby(weight, _TONE_WIDTH)
    free = np.float32(_DRIFT * excess / 255)
    change -= drift - drift.clip(-free, free)
    most = np.float32(_MOST_SHIFT * excess * (1 + 2 * flat) / 255 + 1e-9)
    change = most * np.tanh(change / most)
    change = change.clip(-0.6 * _UNCHANGED, np.minimum(0.6 * (1 - _UNCHANGED), 2 * _UNCHANGED))
    curves = np.maximum.accumulate(_UNCHANGED + change, axis=2)
    # A dim picture is lifted as a whole, by a curve that leaves black and white in place.
    gain = np.float32(1 + dim * min(0.5 / max(bright, 0.01) - 1, 3 * excess))
    return curves * gain / (1 + (gain - 1) * curves)


def _percentiles(counts: Array, *shares: float) -> list[float]:
    below = np.cumsum(counts.sum(axis=(0, 1)))
    return list(np.searchsorted(below, np.array(shares) * below[-1]) / (BINS - 1))


def _nearby(tally: Array, levels: int) -> Array:
    return cv2.blur(tally.reshape(-1, BINS), (levels, 1)).reshape(tally.shape)


def _by_tile(values: Array, survey: Survey) -> Array:
    counts = survey.counts
    return (values * counts).sum(axis=2, keepdims=True) / counts.sum(axis=2, keepdims=True)


def _detail(survey: Survey, faintest: float) -> Array:
    """For each level of each tile: 0 if it holds only noise or shading, 1 if far more."""
    roughness = np.square(_nearby(survey.roots, 9) / (_nearby(survey.counts, 9) + np.float32(1e-3)))
    noise = np.float32(_NOISE_ROUGHNESS * survey.noise[..., None] + 1e-6)
    over_noise = (roughness / noise - 1.3) / 0.9
    visible = (roughness / np.float32(faintest) - 1.5) / 2.5
    return np.minimum(over_noise, visible).clip(0, 1)
