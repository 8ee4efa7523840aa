"""The two passes over a plane's pixels: one measures tones in tiles, and one subtracts them.

A tone is Re(phasor * exp(2 pi i (u x + v y))), with x and y measured from the plane's centre.
It is a sum of two products of a wave down and a wave across, so neither pass needs a sine.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from filters.engine import blocks
from filters.engine.blocks import SIDE, column, row
from filters.engine.buffers import Array, empty
from filters.engine.cores import in_bands, in_runs
from filters.engine.edges import fetch, new_scratch
from filters.engine.fourier import hann
from filters.engine.jit import Scalar, inline, lean_kernel
from filters.engine.lines import prefetch, read, write
from filters.engine.sweeping import sweep
from filters.engine.twins import twin_of
from filters.frequency.clipping import MENDING_RUN, mend_plainly, mend_row

_GRID = 8
_SHORTEST_HOP = 8


@dataclass(frozen=True)
class Axis:
    """Overlapping Hann windows along one side of a plane."""

    length: int
    starts: Array
    centres: Array
    windows: Array
    """(tiles, side), padded to whole blocks."""


@lru_cache(maxsize=16)
def axis(side: int) -> Axis:
    count = min(_GRID, max(2, side // _SHORTEST_HOP - 1))
    length = 2 * side // (count + 1)
    starts = np.linspace(0, side - length, count).round().astype(np.intp)
    windows = np.zeros((count, -(-side // SIDE) * SIDE), np.float32)
    for window, start in zip(windows, starts):
        window[start : start + length] = hann(length) / hann(length).sum()
    return Axis(length, starts, starts + (length - side) / 2, windows)


def waves(frequency: Array, side: int) -> Array:
    """exp(2 pi i f x) along a side, for each frequency."""
    parts = _wave_parts(frequency, side, np.ones(len(frequency), complex))[:, :side]
    return parts[:-1:2] + 1j * parts[1::2]


def _wave_parts(frequency: Array, side: int, phasor: Array) -> Array:
    """The real and the imaginary part of each wave in turn, then ones; padded to whole blocks."""
    parts = np.ones((2 * len(frequency) + 1, -(-side // SIDE) * SIDE), np.float32)
    _turn(np.array(frequency, float), np.array(phasor, complex), (side - 1) / 2, parts)
    return parts


def _turn_plainly(frequency: Array, phasor: Array, centre: float, parts: Array) -> None:
    turns = np.outer(frequency, np.arange(parts.shape[1]) - centre)
    values = phasor[:, None] * np.exp(2j * np.pi * turns)
    parts[:-1:2], parts[1::2] = values.real, values.imag


@twin_of(_turn_plainly)
@lean_kernel
def _turn(frequency: Array, phasor: Array, centre: float, parts: Array) -> None:
    for k in range(len(frequency)):
        step = np.exp(2j * np.pi * frequency[k])
        value = phasor[k] * np.exp(-2j * np.pi * frequency[k] * centre)
        for x in range(parts.shape[1]):
            parts[2 * k, x], parts[2 * k + 1, x] = value.real, value.imag
            value *= step


def measure_tiles(plane: Array, frequency: Array) -> tuple[Array, Array]:
    """Each tile's phasor at each frequency, and its mean level."""
    down, across = map(axis, plane.shape)
    ones = np.ones(len(frequency), complex)
    along_y, along_x = (_wave_parts(-frequency[:, n], plane.shape[n], ones) for n in (0, 1))
    weights = down.windows[:, None] * along_y
    sums = empty((*weights.shape[:2], along_x.shape[1]))
    sums[:] = 0

    shape = sums.shape[2] // SIDE, SIDE * len(plane) // 2
    in_bands(_project, shape, plane, down.starts, down.length, weights, sums)
    tiles = np.empty((len(frequency) + 1, len(down.starts), len(across.starts)), complex)
    _gather(sums, along_x, across.starts, across.length, across.windows, tiles)
    return tiles[:-1], tiles[-1].real.copy()


def _project_plainly(
    first: int, last: int, plane: Array, starts: Array, length: int, weights: Array, sums: Array
) -> None:
    columns = slice(first * SIDE, min(last * SIDE, plane.shape[1]))
    for tile, start in enumerate(starts):
        rows = slice(start, start + length)
        sums[tile, :, columns] = weights[tile, :, rows] @ plane[rows, columns]


@twin_of(_project_plainly)
@lean_kernel
def _project(
    first: int,
    last: int,
    plane: Array,
    starts: Array,
    length: int,
    weights: Array,
    sums: Array,
) -> None:
    """sums[tile] += weights[tile] @ plane, in some columns of blocks. BLAS is slow on a product
    this thin, and would read each row once for each tile."""
    scratch = new_scratch()
    for y in range(0, len(plane), SIDE):
        upper, lower = 0, 0
        for start in starts:
            upper, lower = upper + (start + length <= y), lower + (start < y + SIDE)
        for x in range(first * SIDE, last * SIDE, SIDE):
            blocks.prefetch_strip(plane, y + SIDE, x)
            block = fetch(plane, y, x, scratch)
            for tile in range(upper, lower):
                for k in range(weights.shape[1]):
                    part = blocks.rows_total(block * column(weights[tile], k, y))
                    blocks.store(sums[tile], k, x, row(sums[tile], k, x) + part)


def _gather_plainly(
    sums: Array, parts: Array, starts: Array, length: int, windows: Array, tiles: Array
) -> None:
    turned = (sums[:, :-1:2] + 1j * sums[:, 1::2]) * (parts[:-1:2] + 1j * parts[1::2])
    tiles[:-1], tiles[-1] = 2 * (turned @ windows.T).swapaxes(0, 1), sums[:, -1] @ windows.T


@twin_of(_gather_plainly)
@lean_kernel
def _gather(
    sums: Array, parts: Array, starts: Array, length: int, windows: Array, tiles: Array
) -> None:
    """The same across: into a phasor for each tone, and last of all the level."""
    for i in range(tiles.shape[1]):
        for j, start in enumerate(starts):
            span = slice(start, start + length)
            window, line, level = windows[j, span], sums[i, -1, span], np.float32(0)
            for x in range(length):
                level += window[x] * line[x]
            tiles[-1, i, j] = level
            for k in range(len(tiles) - 1):
                a, b = sums[i, 2 * k, span], sums[i, 2 * k + 1, span]
                c, d = parts[2 * k, span], parts[2 * k + 1, span]
                real = imaginary = np.float32(0)
                for x in range(length):
                    real += window[x] * (a[x] * c[x] - b[x] * d[x])
                    imaginary += window[x] * (a[x] * d[x] + b[x] * c[x])
                tiles[k, i, j] = 2 * complex(real, imaginary)


def subtract(plane: Array, frequency: Array, phasor: Array, white: float | None) -> Array:
    """`plane` less some tones. With `white`, pixels clipped there or at zero are mended too."""
    down = _wave_parts(-frequency[:, 0], plane.shape[0], phasor.conj())[:-1]
    across, out = _wave_parts(frequency[:, 1], plane.shape[1], phasor**0), empty(plane.shape)
    in_runs(_subtract, plane.shape, MENDING_RUN, plane, down, across, np.float32(white or 0), out)
    return out


def _subtract_plainly(
    start: int, stop: int, plane: Array, down: Array, across: Array, white: Scalar, out: Array
) -> None:
    tones = down[:, start:stop].T @ across[: len(down), : plane.shape[1]]
    np.subtract(plane[start:stop], tones, out=out[start:stop])
    if white:
        mend_plainly(start, stop, plane, white, out)


@twin_of(_subtract_plainly)
@lean_kernel
def _subtract(
    start: int,
    stop: int,
    plane: Array,
    down: Array,
    across: Array,
    white: Scalar,
    out: Array,
) -> None:
    for y in range(start, stop):
        sweep(_subtract_line, plane.shape[1], y, plane, down, across, out)
        if white:
            mend_row(y, plane, white, out)


@inline
def _subtract_line(x: int, y: int, plane: Array, down: Array, across: Array, out: Array) -> None:
    prefetch(plane, 0, y + 1, x)
    prefetch(out, 0, y + 1, x)
    line = read(plane, 0, y, x)
    for k in range(0, len(down), 2):
        line = (
            line - down[k, y] * read(across, 0, k, x) - down[k + 1, y] * read(across, 0, k + 1, x)
        )
    write(out, 0, y, x, line)
