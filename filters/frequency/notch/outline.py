"""Finds whether a pattern ends at an outline, as a specimen's stripes do and interference never."""

import numpy as np

from filters.engine.buffers import Array

_PLACES = 32
"""Along each side."""
_LEAST_BARE, _ABRUPT = 0.03, 0.7
"""It ends if this share of the ground is bare, and is this share of all where the pattern is weak.
Beats, halftones and fading interference are weak in more places than they are absent."""


def ends_at_an_outline(plane: Array, frequency: Array, white: float | None) -> bool:
    """Black and blown parts could show no pattern, so they say nothing."""
    reach = max(0.7 / np.hypot(*frequency), min(plane.shape) / 80)
    if reach > min(plane.shape) / 12:
        return False
    (down, down_waves), (across, across_waves) = map(_windows, plane.shape, frequency, [reach] * 2)
    rows = np.vstack([down, down_waves.real, down_waves.imag]).astype(np.float32) @ plane
    plain, real, imaginary = np.split(rows, 3)
    level = plain @ across.T
    leak = level * np.outer(down_waves.sum(axis=1), across_waves.sum(axis=1))
    strength = np.abs((real + 1j * imaginary) @ across_waves.T - leak)
    strength = strength[lit(level, white)]
    usual = np.quantile(strength, 0.8)
    bare, weak = ((strength < share * usual).mean() for share in (0.25, 0.5))
    return bool(bare > max(_LEAST_BARE, _ABRUPT * weak))


def lit(level: Array, white: float | None) -> Array:
    """Places that are neither black nor blown out."""
    shows = (level > 0.3 * level.mean()) & (level < 0.93 * white) if white else level < np.inf
    return shows if shows.mean() > 0.4 else np.ones_like(shows)


def _windows(side: int, frequency: float, reach: float) -> tuple[Array, Array]:
    """Gaussian weights round each place, and the same times the wave."""
    pixels, centres = np.arange(side), np.linspace(reach, side - 1 - reach, _PLACES)
    weights = np.exp(-0.5 * ((pixels - centres[:, None]) / reach).clip(-8, 8) ** 2)
    weights /= weights.sum(axis=1, keepdims=True)
    return weights, weights * np.exp(-2j * np.pi * frequency * pixels)
