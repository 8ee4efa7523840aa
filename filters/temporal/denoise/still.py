"""Cleans one picture on its own, with blocks at many more positions than video can afford.

Each block's ripples then cancel against its neighbours', and blocks that kept few coefficients,
which ring least, count most.
"""

import cv2
import numpy as np

from filters.engine import blocks
from filters.engine.blocks import SIDE, Block, load, maximum, quarter_totals, store, total
from filters.engine.buffers import Array
from filters.engine.jit import in_bands, inline, lean_kernel
from filters.temporal.denoise.access import means_of, precision_at
from filters.temporal.denoise.noise import Noise

_OWN_POWER, _NEARBY_POWER, _POWER_FLOOR = 0.22, 0.145, 3.55
_ROUGH_SHRINKAGE, _FINE_SHRINKAGE = 1.6, 0.6
_HALF = SIDE // 2
_MARGINS = SIDE, 2 * SIDE, SIDE, 2 * SIDE


def _tables(side: int) -> Array:
    """A window for blocks of `side`, and below it a mask of their means."""
    bump = np.sin((np.arange(SIDE) % side + 0.5) * np.pi / side) ** 0.8
    return np.vstack([np.outer(bump, bump), means_of(side)]).astype(np.float32)


def clean_still(plane: Array, noise: Noise) -> Array:
    """A first estimate from large blocks, which then guides a Wiener filter on small ones."""
    padded = cv2.copyMakeBorder(plane, *_MARGINS, cv2.BORDER_REFLECT)
    rough = _overlapped(padded, padded, SIDE, 1 / noise.spectrum, noise)
    fine = _overlapped(padded, rough, _HALF, 1 / noise.small_spectrum, noise)
    return cv2.addWeighted(rough, 0.5, fine, 0.5, 0)[SIDE : -2 * SIDE, SIDE : -2 * SIDE].copy()


def _overlapped(plane: Array, guide: Array, side: int, precision: Array, noise: Noise) -> Array:
    sums, tables = np.zeros((2, *plane.shape), np.float32), _tables(side)
    rows, stride = len(plane) // SIDE - 1, side // 4
    for top in range(0, side, stride):
        for left in range(top // 2 % stride, side, stride):
            arguments = top, left, side < SIDE, plane, guide, precision, noise.lookup, tables, sums
            in_bands(_shrink, (rows, SIDE * plane.shape[1]), *arguments)
    return sums[0] / (sums[1] + np.float32(1e-20))


@lean_kernel
def _shrink(
    start: int,
    stop: int,
    top: int,
    left: int,
    small: bool,
    plane: Array,
    guide: Array,
    precision: Array,
    lookup: Array,
    tables: Array,
    sums: Array,
) -> None:
    """Add the weighted results of one grid of blocks to `sums[0]`, and the weights to `sums[1]`."""
    for y in range(top + start * SIDE, top + stop * SIDE, SIDE):
        for x in range(left, plane.shape[1] - SIDE + 1, SIDE):
            seen, means = load(plane, y, x), load(tables, SIDE, 0)
            scale = precision_at(lookup, total(seen) / SIDE**2)
            weight = load(precision, 0, 0) * scale * (1 - means)
            if small:
                hint = blocks.quarter_dct(load(guide, y, x))
                gain = _wiener(hint * hint * weight, _FINE_SHRINKAGE, means)
                clean = blocks.quarter_idct(blocks.quarter_dct(seen) * gain)
                share = load(tables, 0, 0) / quarter_totals(gain * gain)
            else:
                found = blocks.dct(seen)
                power = found * found * weight
                signal = (
                    power * _OWN_POWER + blocks.neighbourhood(power) * _NEARBY_POWER - _POWER_FLOOR
                )
                gain = _wiener(maximum(signal, 0), _ROUGH_SHRINKAGE, means)
                clean, share = blocks.idct(found * gain), load(tables, 0, 0) / total(gain * gain)
            store(sums[0], y, x, load(sums[0], y, x) + clean * share)
            store(sums[1], y, x, load(sums[1], y, x) + share)


@inline
def _wiener(signal: Block, shrinkage: float, means: Block) -> Block:
    return maximum(1 - shrinkage / (signal + shrinkage), means)
