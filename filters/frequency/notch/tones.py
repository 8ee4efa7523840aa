"""Fits pure tones to a plane.

Each is measured in a grid of overlapping tiles. Interference gives the same phasor in every
tile, while the scene disturbs only some, so a robust fit sees through the scene.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from filters.engine.buffers import Array
from filters.engine.jit import inline, kernel
from filters.engine.twins import own_twin
from filters.frequency.notch.sweeps import axis, measure_tiles, waves


@dataclass
class Tones:
    frequency: Array
    """(count, 2), as (v, u) in cycles per pixel."""
    phasor: Array
    tiles: Array
    """(count, tiles): each tile's own phasor, relative to the tone."""

    @classmethod
    def none(cls) -> "Tones":
        return cls(np.empty((0, 2)), np.empty(0, complex), np.empty((0, 1), complex))

    @classmethod
    def exact(cls, frequency: Array, phasor: Array) -> "Tones":
        """Tones that were not measured in tiles."""
        return cls(frequency, phasor, np.ones((len(phasor), 1), complex))

    def __add__(self, other: "Tones") -> "Tones":
        if not (len(self) and len(other)):
            return self if len(self) else other
        frequency = np.vstack([self.frequency, other.frequency])
        return Tones.exact(frequency, np.r_[self.phasor, other.phasor])

    def __len__(self) -> int:
        return len(self.phasor)

    def __getitem__(self, chosen: Array) -> "Tones":
        return Tones(self.frequency[chosen], self.phasor[chosen], self.tiles[chosen])

    @property
    def amplitude(self) -> Array:
        return np.abs(self.phasor)

    @property
    def scatter(self) -> Array:
        """The typical distance of a tile from the tone, as a share of the amplitude."""
        return np.sort(np.abs(self.tiles - 1))[:, self.tiles.shape[1] // 2]


class _Geometry(NamedTuple):
    ys: Array
    xs: Array
    tile_height: int
    tile_width: int
    height: int
    width: int


def tile_centres(side: int) -> Array:
    return axis(side).centres


def fit(plane: Array, frequency: Array) -> tuple[Tones, Array]:
    """The tones that lie near `frequency`, and the mean level of each tile."""
    down, across = map(axis, plane.shape)
    measured, level = measure_tiles(plane, frequency)
    tones = Tones(frequency.copy(), np.zeros(len(frequency), complex), measured.copy())
    ys, xs = down.centres[:, None].copy(), across.centres[None].copy()
    geometry = _Geometry(ys, xs, down.length, across.length, *plane.shape)
    _fit(measured, level, frequency, geometry, tones.frequency, tones.phasor, tones.tiles)
    tones.tiles = tones.tiles.reshape(len(tones), -1)
    return tones, level.ravel()


@inline
def _leak(offset: float, length: int, side: int) -> tuple[float, float]:
    """A window's gain for a tone `offset` from where it listens, and that offset unaliased."""
    whole = np.rint(offset)
    x = (offset - whole) * length + 1e-7
    gain = np.sin(np.pi * x) / (np.pi * x * (1 - x * x))
    return (-gain if whole % 2 and side % 2 == 0 else gain), offset - whole


@register_jitable
def _plane_wave(v: float, u: float, ys: Array, xs: Array) -> Array:
    """exp(2 pi i (v y + u x)) at each tile."""
    return np.exp(2j * np.pi * v * ys) * np.exp(2j * np.pi * u * xs)


@own_twin
@kernel
def _fit(
    measured: Array,
    level: Array,
    listened: Array,
    geometry: _Geometry,
    frequency: Array,
    phasor: Array,
    tiles: Array,
) -> None:
    """Refine each tone in turn against what the others, and all mirror images, leave of it."""
    count, (ys, xs, tile_height, tile_width, height, width) = len(measured), geometry
    for sweep in range(4):
        for k in range(count):
            own, mirror_gain = measured[k], 0.0
            for other in range(-1, 2 * count):
                index, sign = other % count, 0 if other < 0 else 1 if other < count else -1
                gain_y, dv = _leak(sign * frequency[index, 0] - listened[k, 0], tile_height, height)
                gain_x, du = _leak(sign * frequency[index, 1] - listened[k, 1], tile_width, width)
                gain = gain_y * gain_x
                if other == k + count:
                    mirror_gain = abs(gain)
                if abs(gain) < 1e-5:
                    continue
                value = phasor[index] if sign > 0 else phasor[index].conjugate()
                leak = gain * _plane_wave(dv, du, ys, xs)
                own = own - leak * value if sign else own - 2 * leak * level
            dv, du = frequency[k, 0] - listened[k, 0], frequency[k, 1] - listened[k, 1]
            own = phasor[k] + own * _plane_wave(-dv, -du, ys, xs) / (1 + mirror_gain)
            if sweep == 0:
                # Neighbouring tones beat in each tile, and only the whole frame parts them.
                phasor[k] = own.sum() / own.size
                continue
            drifted = sweep == 1 and abs(phasor[k]) < 0.4 * np.abs(own).sum() / own.size
            own, phasor[k], dv, du = _fit_plane_wave(own, ys, xs, drifted)
            for place in np.ndindex(own.shape):
                tiles[k][place] = own[place]
            frequency[k, 0] += dv
            frequency[k, 1] += du


@register_jitable
def _mean_turn(after: Array, before: Array) -> float:
    turns = after * np.conj(before)
    return np.angle((turns / (np.abs(turns) + 1e-30)).sum()) / (2 * np.pi)


@register_jitable
def _fit_plane_wave(
    tiles: Array, ys: Array, xs: Array, afresh: bool
) -> tuple[Array, complex, float, float]:
    """`tiles` relative to a robustly fitted wave, its phasor, and its frequency."""
    dv = du = 0.0
    if afresh:
        dv = _mean_turn(tiles[1:], tiles[:-1]) / (ys[1, 0] - ys[0, 0])
        du = _mean_turn(tiles[:, 1:], tiles[:, :-1]) / (xs[0, 1] - xs[0, 0])
    step_v, step_u, phasor, spread = dv, du, 0j, 1e30
    for attempt in range(7):
        tiles = tiles * _plane_wave(-step_v, -step_u, ys, xs)
        error = (tiles.real - phasor.real) ** 2 + (tiles.imag - phasor.imag) ** 2 + 1e-24
        weight = 1 / (error + spread) if attempt else 1 / np.sqrt(error)
        weight = weight / weight.sum()
        by_y, by_x, mean = weight * ys, weight * xs, (weight * tiles).sum()
        if attempt == 6 or abs(mean) < 1e-12:
            break
        # Weighted least squares for the slope of the phase.
        mean_y, mean_x = by_y.sum(), by_x.sum()
        yy, xx = (by_y * ys).sum() - 0.999 * mean_y**2, (by_x * xs).sum() - 0.999 * mean_x**2
        xy = (by_y * xs).sum() - 0.999 * mean_y * mean_x
        slope_y, slope_x = ((by_y * tiles).sum() / mean).imag, ((by_x * tiles).sum() / mean).imag
        scale = 1 / (2 * np.pi * (yy * xx - xy * xy) + 1e-30)
        most_v, most_u = 0.2 / ys[-1, 0], 0.2 / xs[0, -1]
        step_v = min(max(scale * (xx * slope_y - xy * slope_x), -most_v), most_v)
        step_u = min(max(scale * (yy * slope_x - xy * slope_y), -most_u), most_u)
        dv, du = dv + step_v, du + step_u
        phasor = mean * np.exp(-2j * np.pi * (step_v * mean_y + step_u * mean_x))
        spread = 0.5 * (weight * error).sum()
    return tiles / (mean + 1e-30), mean, dv, du


def values_at(tones: Tones, shape: tuple[int, ...], y: Array, x: Array) -> Array:
    """The tones at some pixels, each with the strength and phase that it has in that tile."""
    row, column = (
        np.searchsorted((centres[1:] + centres[:-1] + side - 1) / 2, places[0])
        for places, side, centres in zip((y, x), shape, map(tile_centres, shape))
    )
    tile = row * len(tile_centres(shape[1])) + column
    local = tones.phasor[:, None] * tones.tiles.take(tile, axis=1, mode="clip")
    down, across = map(waves, tones.frequency.T, shape)
    return (local[:, None] * down[:, y] * across[:, x]).real.sum(axis=0)
