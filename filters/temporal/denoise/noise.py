"""Measures noise: its spectrum, and how it grows with brightness.

A sample of blocks is transformed, alone and as a difference from the frame before. Texture adds
power to the first and motion to the second, so the quietest blocks of the quieter view tell.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from filters.engine import blocks
from filters.engine.blocks import SIDE
from filters.engine.buffers import Array, empty
from filters.engine.jit import lean_kernel
from filters.temporal.denoise.access import fetch, fetch_moved, new_scratch

_SAMPLES = 256
_BRIGHTNESS_BINS = 6
CURVE_POINTS = 32

_RADIUS = np.hypot(*np.indices((SIDE, SIDE))).ravel() / SIDE
_RING = np.digitize(_RADIUS, [0.01, 0.2, 0.32, 0.45, 0.6, 0.75, 0.9, 1.1])
_SHARE = np.bincount(_RING)[1:] / (SIDE**2 - 1)
_RING_MEANS = (_RING[:, None] == np.arange(1, 9)) / np.bincount(_RING)[1:]
_RING_MEANS = _RING_MEANS.astype(np.float32)
_RING_RADIUS = _RADIUS @ _RING_MEANS
# Grain is stronger at low frequencies, but only so much; any more is the scene.
_STEEPEST = np.array([1.3, 1.5, 1.9, 2.6, 4, 6, 10])
# The power that interpolating by half a pixel takes from each ring, along one axis.
_ANGLE = np.indices((SIDE, SIDE))[0].ravel() * np.pi / SIDE
_HALF_PIXEL_LOSS = (
    1 - (1.15 * np.cos(_ANGLE / 2) - 0.15 * np.cos(1.5 * _ANGLE)) ** 2
) @ _RING_MEANS


@dataclass(frozen=True)
class Noise:
    """The variance of a DCT coefficient is `spectrum` times the `curve` at its block's level."""

    rings: Array
    levels: Array
    curve: Array

    @cached_property
    def sigma(self) -> float:
        """The standard deviation at a typical brightness."""
        return float(np.sqrt(self.rings @ _SHARE))

    @cached_property
    def spectrum(self) -> Array:
        smooth = np.exp(np.interp(_RADIUS, _RING_RADIUS, np.log(self.rings)))
        return smooth.reshape(SIDE, SIDE).astype(np.float32)


class NoiseMeter:
    """Follows the noise of one plane from frame to frame."""

    def __init__(self) -> None:
        self.noise: Noise | None = None
        self._before: Array | None = None
        self._count = 0

    def __call__(
        self, plane: Array, vectors: Array, zoom: tuple[float, float], due: bool = True
    ) -> Noise | None:
        """None if the plane shows no noise. `zoom` is its size relative to luma.

        Once settled, the meter looks only when it is `due`.
        """
        before, self._before = self._before, plane
        if not due and self._count > 3:
            return self.noise
        self._count += 1
        rows, columns = (max(1, side // SIDE) for side in plane.shape)
        # Steps of the golden ratio spread the sample evenly, and differently each time.
        count = min(_SAMPLES, rows * columns)
        steps = (np.arange(count) + count * self._count) * 0.6180339887 % 1
        cells = ((np.arange(count) + steps) * (rows * columns / count)).astype(np.intp)
        power = empty((2, count * SIDE, SIDE))
        facts = np.empty((count, 3))
        earlier = plane if before is None else before
        _sample(plane, earlier, vectors, *zoom, cells, power, facts, new_scratch())
        alone, changed = power.reshape(2, count, -1) @ _RING_MEANS
        kept = (1 - facts[:, 1:2] * _HALF_PIXEL_LOSS) * (1 - facts[:, 2:] * _HALF_PIXEL_LOSS)
        views = [alone] if before is None else [alone, changed / (1 + kept)]
        if before is not None and not changed.any():
            return self.noise
        self.noise = self._blend(_measure(views, facts[:, 0]), self._count == 2)
        return self.noise

    def _blend(self, new: Noise | None, replace: bool) -> Noise | None:
        old = self.noise
        if new is None or old is None or replace:
            return new
        change = abs(np.log(new.sigma / old.sigma))
        weight = min(1.0, 0.25 + (change / 0.3) ** 2)  # A change of gain is followed at once.
        curve = np.interp(new.levels, old.levels, old.curve)
        return Noise(
            old.rings + weight * (new.rings - old.rings),
            new.levels,
            curve + weight * (new.curve - curve),
        )


def _measure(views: list[Array], level: Array) -> Noise | None:
    # Clipped and padded areas are flat, and say nothing about the noise elsewhere.
    alone = views[0][:, 1:] @ _SHARE[1:]
    usable = np.flatnonzero(alone > 1e-11 * level**2 + 1e-30)
    if len(usable) < max(1, len(level) // 10):
        return None
    usable = usable[np.argsort(level[usable])]
    level, views = level[usable], [view[usable] for view in views]
    energies = [view[:, 1:] @ _SHARE[1:] + 1e-30 for view in views]
    centres, floors = _by_brightness(level, np.minimum.reduce(energies))
    floors = floors + 1e-3 * np.mean(energies[-1])
    floors /= np.median(floors)
    expected = np.interp(level, centres, floors)
    estimates = []
    for view, energy in zip(views, energies):
        relative = energy / expected
        lowest, low, high = np.sort(relative)[
            (len(relative) * np.array([0.08, 0.25, 0.9])).astype(int)
        ]
        # Noise is alike in all blocks, unless a codec has kept it in some and frozen the rest.
        patchy = len(views) > 1 and (low > 1.6 * lowest or low < 1e-6 * high)
        quiet = relative <= (high if patchy else 1.4 * low)
        estimates.append((quiet / expected) @ view / quiet.sum())
    rings = np.minimum.reduce(estimates)
    if rings.max() < 1e-25:
        return None
    rings = np.maximum(rings, 1e-4 * rings.max())
    # In one frame alone, fine texture looks just like grain, so less of it is believed.
    steepest = _STEEPEST if len(views) > 1 else _STEEPEST**0.35
    for ring in reversed(range(len(steepest))):
        rings[ring] = min(rings[ring], rings[ring + 1] * steepest[ring])
    levels = np.linspace(level[0], level[-1], CURVE_POINTS)
    return Noise(rings, levels, np.maximum(np.interp(levels, centres, floors), 1e-3))


def _by_brightness(level: Array, energy: Array) -> tuple[Array, Array]:
    """The noise floor at a few levels, from blocks in order of brightness."""
    bins = min(_BRIGHTNESS_BINS, max(1, len(level) // 16))
    size = len(level) // bins
    centres = level[size // 2 :: size][:bins]
    floors = np.sort(energy[: bins * size].reshape(bins, size))[:, size // 4]
    if bins < 3:
        return centres, floors
    # Sensor noise is near linear in the level. A bin far above that line holds a busy object.
    first, second = np.triu_indices(bins, 1)
    run = np.maximum(centres[second] - centres[first], 1e-20)
    slope = np.median((floors[second] - floors[first]) / run)
    line = slope * centres + np.median(floors - slope * centres)
    floors = np.minimum(floors, np.maximum(1.3 * line, floors.min()))
    ends = floors[[0, -1]] + slope * (level[[0, -1]] - centres[[0, -1]])
    ends = ends.clip(floors[[0, -1]] / 2, floors[[0, -1]] * 2)
    return np.r_[level[0], centres, level[-1]], np.r_[ends[0], floors, ends[1]]


@lean_kernel
def _sample(
    plane: Array,
    before: Array,
    vectors: Array,
    zoom_y: float,
    zoom_x: float,
    cells: Array,
    power: Array,
    facts: Array,
    scratch: Array,
) -> None:
    """Fill `power` with both views, and `facts` with the level and the blur of interpolation."""
    columns = max(1, plane.shape[1] // SIDE)
    for index, cell in enumerate(cells):
        row, column = divmod(cell, columns)
        vector = vectors[
            min(int((row + 0.5) / zoom_y), vectors.shape[0] - 1),
            min(int((column + 0.5) / zoom_x), vectors.shape[1] - 1),
        ]
        y, x = row * SIDE + vector[0] * zoom_y, column * SIDE + vector[1] * zoom_x
        block = fetch(plane, row * SIDE, column * SIDE, scratch)
        change = block - fetch_moved(before, y, x, scratch)
        facts[index, 0] = blocks.total(block) / SIDE**2
        facts[index, 1], facts[index, 2] = 4 * (y % 1) * (1 - y % 1), 4 * (x % 1) * (1 - x % 1)
        for view in range(2):
            spectrum = blocks.dct(change if view else block)
            blocks.store(power[view], index * SIDE, 0, spectrum * spectrum)
