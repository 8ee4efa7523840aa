"""What is known about the noise in one plane."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from filters.engine.blocks import CELL, SIDE
from filters.engine.buffers import Array

CURVE_POINTS = 32

RADIUS = np.hypot(*np.indices((SIDE, SIDE))) / SIDE
"""Of each DCT coefficient; 1 is the highest frequency along an axis."""
BOX_RESPONSE = np.outer(*[(1 + 2 * np.cos(np.arange(SIDE) * np.pi / SIDE)) / 3] * 2)
"""What a mean of 3x3 pixels keeps of each."""
_CELL_MEANS = (
    np.cos(np.outer(range(SIDE), np.arange(SIDE) + 0.5) * np.pi / SIDE)
    .reshape(SIDE, -1, CELL)
    .mean(2)
)
CELL_RESPONSE = np.outer(*[np.r_[1, 2 * np.mean(_CELL_MEANS[1:] ** 2, axis=1)]] * 2)
"""What the mean of a cell keeps of each one's power."""
_RING = np.digitize(RADIUS.ravel(), [0.01, 0.2, 0.32, 0.45, 0.6, 0.75, 0.9, 1.1])
SHARE = np.bincount(_RING)[1:] / (SIDE**2 - 1)
"""Spectra are measured in eight rings, each with this share of the coefficients."""
RING_MEANS = ((_RING[:, None] == np.arange(1, 9)) / np.bincount(_RING)[1:]).astype(np.float32)
RING_RADIUS = RADIUS.ravel() @ RING_MEANS


@dataclass(frozen=True)
class Noise:
    """A DCT coefficient's variance is that of its ring, times the `curve` at its block's level."""

    rings: Array
    levels: Array
    curve: Array
    darkness: float
    """From 0 to 1: how far the picture is a dark field, with less contrast than noise."""
    jitter: float
    """The variance of the small steps by which a codec refreshes what holds still."""

    @cached_property
    def sigma(self) -> float:
        """The standard deviation at a typical brightness."""
        return float(np.sqrt(self.rings @ SHARE))

    @cached_property
    def lookup(self) -> Array:
        """For kernels: the first level, points per level, then the inverse of the curve."""
        scale = (CURVE_POINTS - 1) / max(self.levels[-1] - self.levels[0], 1e-20)
        return np.concatenate([[self.levels[0], scale], 1 / self.curve], dtype=np.float32)

    @cached_property
    def spectrum(self) -> Array:
        """A variance for each coefficient."""
        logs = np.log(self.rings + 1e-4 * self.rings.max() + 1e-30)
        return np.exp(np.interp(RADIUS, RING_RADIUS, logs)).astype(np.float32)

    @cached_property
    def small_spectrum(self) -> Array:
        """The same, for a block whose quarters are each transformed alone."""
        return np.tile(self.spectrum[::2, ::2], (2, 2))

    @property
    def alertness(self) -> float:
        """Below 1 where changes are larger than the noise that shows in one frame."""
        return self.sigma**2 / max(self.sigma**2, self.jitter)

    def variance_through(self, response: Array) -> float:
        """Of a pixel, after a filter that keeps this share of each coefficient's power."""
        return float(np.vdot(self.spectrum, response)) / SIDE**2

    def scaled(self, factor: float) -> "Noise":
        if factor == 1:
            return self
        return replace(self, rings=self.rings * factor**2, jitter=self.jitter * factor**2)
