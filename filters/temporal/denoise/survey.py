"""Takes the spectra of a sample of blocks, alone and as changes from the frame before."""

from typing import NamedTuple

import numpy as np

from filters.engine import blocks
from filters.engine.blocks import SIDE
from filters.engine.buffers import Array, empty
from filters.engine.edges import fetch, new_scratch
from filters.engine.jit import Scalar, inline, lean_kernel
from filters.temporal.denoise.access import (
    OFF_GRID,
    Motion,
    fetch_moved,
    motion_at,
)
from filters.temporal.denoise.noise import RING_MEANS, SHARE

# The power that interpolating by half a pixel takes from each ring, along one axis.
_ANGLE = np.indices((SIDE, SIDE))[0].ravel() * np.pi / SIDE
_HALF_PIXEL_LOSS = (1 - (1.15 * np.cos(_ANGLE / 2) - 0.15 * np.cos(1.5 * _ANGLE)) ** 2) @ RING_MEANS
_NO_SLOPES = RING_MEANS.copy()
_NO_SLOPES[[1, SIDE]] = 0  # Shading is in every block, and is no noise.
_NO_SLOPES /= _NO_SLOPES.sum(axis=0)


class Survey(NamedTuple):
    """One row for each block, darkest first."""

    level: Array
    alone: Array
    """Power by ring: noise and texture."""
    changed: Array | None
    """Power by ring: fresh noise, and whatever motion does not explain."""
    fullness: Array
    """0.75 where detail fills the block as noise does; far less for strokes on plain ground."""


def energy(rings: Array) -> Array:
    return rings[..., 1:] @ SHARE[1:] + 1e-30


def survey(
    plane: Array, before: Array | None, motion: Motion, most: int, turn: int
) -> Survey | None:
    """Of up to `most` blocks, different ones at each `turn`. None if nearly all are blank."""
    rows, columns = (max(1, (side - OFF_GRID) // SIDE) for side in plane.shape)
    count = min(most, rows * columns)
    steps = (np.arange(count) + count * turn) * 0.6180339887 % 1
    cells = ((np.arange(count) + steps) * (rows * columns / count)).astype(np.intp)
    power, facts = empty((2, count * SIDE, SIDE)), np.empty((count, 4))
    _sample(plane, plane if before is None else before, motion, cells, power, facts, new_scratch())
    alone, changed = power.reshape(2, count, -1) @ _NO_SLOPES
    level, fullness, blur_y, blur_x = facts.T
    # Clipped and padded areas are blank, and say nothing about the noise elsewhere.
    usable = np.flatnonzero(energy(alone) > 1e-11 * level**2 + 1e-29)
    if len(usable) < max(1, count // 10):
        return None
    order = usable[np.argsort(level[usable])]
    kept = (1 - blur_y[:, None] * _HALF_PIXEL_LOSS) * (1 - blur_x[:, None] * _HALF_PIXEL_LOSS)
    changes = None if before is None else (changed / (1 + kept))[order]
    return Survey(level[order], alone[order].astype(float), changes, fullness[order])


@lean_kernel
def _sample(
    plane: Array,
    before: Array,
    motion: Motion,
    cells: Array,
    power: Array,
    facts: Array,
    scratch: Array,
) -> None:
    columns = max(1, (plane.shape[1] - OFF_GRID) // SIDE)
    for index, cell in enumerate(cells):
        top, left = cell // columns * SIDE + OFF_GRID, cell % columns * SIDE + OFF_GRID
        y, x = motion_at(motion, top + SIDE // 2, left + SIDE // 2)
        block = fetch(plane, top, left, scratch)
        change = block - fetch_moved(before, top + y, left + x, scratch)
        facts[index, 0] = blocks.total(block) / SIDE**2
        blocks.store(scratch, 0, 0, block)
        facts[index, 1] = _fullness(scratch)
        facts[index, 2], facts[index, 3] = 4 * (y % 1) * (1 - y % 1), 4 * (x % 1) * (1 - x % 1)
        for view in range(2):
            spectrum = blocks.dct(change if view else block)
            blocks.store(power[view], index * SIDE, 0, spectrum * spectrum)


@inline
def _fullness(block: Array) -> float:
    """The geometric over the arithmetic mean of the power in short runs of pixels."""
    total = np.float32(1e-30)
    for y in range(SIDE):
        for x in range(SIDE - 1):
            total += (block[y, x + 1] - block[y, x]) ** 2
    product: Scalar = 1.0
    for y in range(SIDE):
        for first in range(0, SIDE - 1, 5):
            power = np.float32(0)
            for x in range(first, first + 5):
                power += (block[y, x + 1] - block[y, x]) ** 2
            product *= power * (3 * SIDE) / total + 0.002
    return product ** (1 / (3 * SIDE))
