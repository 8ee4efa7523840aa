"""Fits pure tones to a plane, and subtracts them.

A tone is Re(phasor * exp(2 pi i (u x + v y))), with x and y measured from the plane's centre.
It is measured in a grid of overlapping tiles. Interference gives the same phasor in every tile,
while the scene disturbs only some, so a robust fit sees through the scene.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.fourier import hann
from filters.engine.jit import in_bands, inline, kernel, lean_kernel
from filters.frequency.clipping import in_runs, mend_row

_GRID = 8
_SHORTEST_HOP = 8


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


@dataclass(frozen=True)
class _Axis:
    """Overlapping Hann windows along one side of a plane."""

    starts: Array
    window: Array
    centres: Array
    spread: Array
    """(side, tiles): the windows in place."""


class _Geometry(NamedTuple):
    ys: Array
    xs: Array
    tile_height: int
    tile_width: int
    height: int
    width: int


@lru_cache(maxsize=16)
def _axis(side: int) -> _Axis:
    count = min(_GRID, max(2, side // _SHORTEST_HOP - 1))
    length = 2 * side // (count + 1)
    starts = np.linspace(0, side - length, count).round().astype(np.intp)
    window = hann(length) / hann(length).sum()
    spread = np.zeros((side, count), np.float32)
    for tile, start in enumerate(starts):
        spread[start : start + length, tile] = window
    return _Axis(starts, window, starts + (length - side) / 2, spread)


def tile_centres(side: int) -> Array:
    return _axis(side).centres


def waves(frequency: Array, side: int) -> Array:
    """exp(2 pi i f x) along a side, for each frequency."""
    turns = np.outer(frequency, np.arange(side) - (side - 1) / 2)
    angle = ((turns - np.rint(turns)) * (2 * np.pi)).astype(np.float32)
    return np.cos(angle) + 1j * np.sin(angle)


def _measure_tiles(plane: Array, frequency: Array) -> tuple[Array, Array]:
    """Each tile's phasor at each frequency, and its mean level."""
    down, across = map(_axis, plane.shape)
    count, length = len(frequency), len(down.window)
    wave = waves(frequency[:, 0], plane.shape[0])
    basis = np.vstack([wave.real, -wave.imag, np.ones((1, len(plane)), np.float32)])
    rows = empty((len(down.starts), len(basis), plane.shape[1]))
    weights = np.array([basis[:, start : start + length] * down.window for start in down.starts])
    in_bands(_project, (len(rows), length * plane.shape[1] // 8), plane, down.starts, weights, rows)
    turned = (rows[:, :count] + 1j * rows[:, count:-1]) * waves(-frequency[:, 1], plane.shape[1])
    phasors = 2 * (turned.reshape(-1, plane.shape[1]) @ across.spread).reshape(len(rows), count, -1)
    return phasors.transpose(1, 0, 2).astype(complex, order="C"), rows[:, -1] @ across.spread


@lean_kernel
def _project(
    first: int, last: int, plane: Array, starts: Array, weights: Array, out: Array
) -> None:
    """out[tile] = weights[tile] @ that tile's rows. BLAS is slow on a product this thin."""
    length = weights.shape[2]
    for tile in range(first, last):
        out[tile] = 0
        for line in range(0, length, 4):
            # The last group may overlap the one before; rows that are done get no weight.
            top = min(line, length - 4)
            y = starts[tile] + top
            a, b, c, d = plane[y], plane[y + 1], plane[y + 2], plane[y + 3]
            for k in range(weights.shape[1]):
                w, sums, done = weights[tile, k, top:], out[tile, k], line - top
                p, q, r, s = w[0] * (done < 1), w[1] * (done < 2), w[2] * (done < 3), w[3]
                for x in range(len(sums)):
                    sums[x] += p * a[x] + q * b[x] + r * c[x] + s * d[x]


def fit(plane: Array, frequency: Array) -> tuple[Tones, Array]:
    """The tones that lie near `frequency`, and the mean level of each tile."""
    down, across = map(_axis, plane.shape)
    measured, level = _measure_tiles(plane, frequency)
    tones = Tones(frequency.copy(), np.zeros(len(frequency), complex), measured.copy())
    geometry = _Geometry(
        down.centres, across.centres, len(down.window), len(across.window), *plane.shape
    )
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
    count, rows, columns = measured.shape
    ys, xs, tile_height, tile_width, height, width = geometry
    for sweep in range(4):
        for k in range(count):
            own, mirror_gain = tiles[k], 0.0
            for i in range(rows):
                for j in range(columns):
                    own[i, j] = measured[k, i, j]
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
                for i in range(rows):
                    for j in range(columns):
                        turn = np.exp(2j * np.pi * (dv * ys[i] + du * xs[j]))
                        own[i, j] -= gain * turn * (value if sign else 2 * level[i, j])
            dv, du = frequency[k, 0] - listened[k, 0], frequency[k, 1] - listened[k, 1]
            for i in range(rows):
                for j in range(columns):
                    turn = np.exp(-2j * np.pi * (dv * ys[i] + du * xs[j]))
                    own[i, j] = phasor[k] + own[i, j] * turn / (1 + mirror_gain)
            if sweep == 0:
                # Neighbouring tones beat in each tile, and only the whole frame parts them.
                phasor[k] = own.sum() / own.size
                continue
            drifted = sweep == 1 and abs(phasor[k]) < 0.4 * np.abs(own).sum() / own.size
            phasor[k], dv, du = _fit_plane_wave(own, ys, xs, drifted)
            frequency[k, 0] += dv
            frequency[k, 1] += du


@kernel
def _fit_plane_wave(
    tiles: Array, ys: Array, xs: Array, afresh: bool
) -> tuple[complex, float, float]:
    """A robust phasor and frequency correction. `tiles` become relative to that wave."""
    rows, columns = tiles.shape
    dv = du = 0.0
    if afresh:
        down = across = 0j
        for i in range(rows):
            for j in range(columns):
                below = tiles[min(i + 1, rows - 1), j] * tiles[i, j].conjugate()
                beside = tiles[i, min(j + 1, columns - 1)] * tiles[i, j].conjugate()
                down += (i + 1 < rows) * below / (abs(below) + 1e-30)
                across += (j + 1 < columns) * beside / (abs(beside) + 1e-30)
        dv = np.arctan2(down.imag, down.real) / (2 * np.pi * (ys[1] - ys[0]))
        du = np.arctan2(across.imag, across.real) / (2 * np.pi * (xs[1] - xs[0]))
    step_v, step_u, phasor, spread = dv, du, 0j, 1e30
    for attempt in range(7):
        weights = errors = yy = xx = xy = mean_y = mean_x = 0.0
        mean = lean_y = lean_x = 0j
        for i in range(rows):
            for j in range(columns):
                tiles[i, j] *= np.exp(-2j * np.pi * (step_v * ys[i] + step_u * xs[j]))
                error = abs(tiles[i, j] - phasor) ** 2 + 1e-24
                weight = 1 / (error + spread) if attempt else 1 / np.sqrt(error)
                weights += weight
                errors += weight * error
                mean += weight * tiles[i, j]
                mean_y, mean_x = mean_y + weight * ys[i], mean_x + weight * xs[j]
                lean_y += weight * ys[i] * tiles[i, j]
                lean_x += weight * xs[j] * tiles[i, j]
                yy, xx = yy + weight * ys[i] ** 2, xx + weight * xs[j] ** 2
                xy += weight * ys[i] * xs[j]
        mean, mean_y, mean_x = mean / weights, mean_y / weights, mean_x / weights
        if attempt == 6 or abs(mean) < 1e-12:
            break
        # Weighted least squares for the slope of the phase.
        yy, xx = yy / weights - 0.999 * mean_y**2, xx / weights - 0.999 * mean_x**2
        xy = xy / weights - 0.999 * mean_y * mean_x
        slope_y, slope_x = (lean_y / (weights * mean)).imag, (lean_x / (weights * mean)).imag
        scale = 1 / (2 * np.pi * (yy * xx - xy * xy) + 1e-30)
        most_v, most_u = 0.2 / ys[-1], 0.2 / xs[-1]
        step_v = min(max(scale * (xx * slope_y - xy * slope_x), -most_v), most_v)
        step_u = min(max(scale * (yy * slope_x - xy * slope_y), -most_u), most_u)
        dv, du = dv + step_v, du + step_u
        phasor = mean * np.exp(-2j * np.pi * (step_v * mean_y + step_u * mean_x))
        spread = 0.5 * errors / weights
    for i in range(rows):
        for j in range(columns):
            tiles[i, j] /= mean + 1e-30
    return mean, dv, du


def values_at(tones: Tones, shape: tuple[int, ...], y: Array, x: Array) -> Array:
    """The tones at some pixels, each with the strength and phase that it has in that tile."""
    row, column = (
        np.searchsorted((centres[1:] + centres[:-1] + side - 1) / 2, places[0])
        for places, side, centres in zip((y, x), shape, map(tile_centres, shape))
    )
    tile = row * len(tile_centres(shape[1])) + column
    local = tones.phasor[:, None] * tones.tiles.take(tile, axis=1, mode="clip")
    down, across = (waves(tones.frequency[:, axis], shape[axis]) for axis in (0, 1))
    return (local[:, None] * down[:, y] * across[:, x]).real.sum(axis=0)


def subtract(plane: Array, tones: Tones, white: float | None) -> Array:
    """`plane` less the tones. With `white`, pixels clipped there or at zero are mended too."""
    down = tones.phasor[:, None] * waves(tones.frequency[:, 0], plane.shape[0])
    across = waves(tones.frequency[:, 1], plane.shape[1])
    down = np.vstack([down.real, -down.imag]).astype(np.float32)
    across, out = np.vstack([across.real, across.imag]), empty(plane.shape)
    in_runs(_subtract, plane.shape, plane, down, across, np.float32(white or 0), out)
    return out


@lean_kernel
def _subtract(
    start: int, stop: int, plane: Array, down: Array, across: Array, white: float, out: Array
) -> None:
    count = len(down) // 2
    for y in range(start, stop):
        source, row = plane[y], out[y]
        for k in range(count):
            real, imaginary = down[k, y], down[count + k, y]
            cosine, sine = across[k], across[count + k]
            if k:
                for x in range(len(row)):
                    row[x] -= real * cosine[x] + imaginary * sine[x]
            else:
                for x in range(len(row)):
                    row[x] = source[x] - real * cosine[x] - imaginary * sine[x]
        if white:
            mend_row(y, plane, white, out)
