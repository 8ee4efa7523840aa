"""The best tier's second pass, on small blocks, which follow edges more closely than large ones.

The first result says how much each coefficient has changed and how much it holds. The last
output is the prior. Powers are in units of the noise variance.
"""

import cv2
import numpy as np

from filters.engine import blocks
from filters.engine.blocks import SIDE, load, maximum, quarter_dct, store
from filters.engine.buffers import Array, empty
from filters.engine.edges import fetch, new_scratch
from filters.engine.jit import in_bands, lean_kernel
from filters.temporal.denoise.access import (
    SMALL_MEANS,
    Motion,
    fetch_moved,
    motion_at,
    precision_at,
)
from filters.temporal.denoise.noise import Noise

# Fitted with the quality benchmark.
_OWN_CHANGE, _NEARBY_CHANGE, _LEAST_DOUBT = 1.6, 0.33, 0.05
_SHRINKAGE, _LEAST_SHRINKAGE, _GRAIN, _SHARE = 0.6, 0.18, 0.015, 0.75
_HALF = SIDE // 2
_GRIDS = (1, 1), (3, 5), (5, 3), (7, 7)
_STRIP = 2 * SIDE
_BUMP = np.sin((np.arange(SIDE) % _HALF + 0.5) * np.pi / _HALF)
_WINDOW = np.outer(_BUMP, _BUMP).astype(np.float32)


def polish(seen: Array, rough: Array, last: Array, motion: Motion, noise: Noise) -> Array:
    height, width = seen.shape
    sums = empty((2, height + 2 * SIDE, width + 2 * SIDE))
    sums[:] = 0
    precision = 1 / noise.small_spectrum

    def work(start: int, stop: int, parity: int) -> None:
        tables = precision, noise.lookup, sums, new_scratch()
        for first in range((2 * start + parity) * _STRIP, 2 * stop * _STRIP, 2 * _STRIP):
            for top, left in _GRIDS:
                last_line = min(first - top + _STRIP, height)
                _shrink(first - top, last_line, left, seen, rough, last, motion, *tables)

    # A strip stays in the cache for all grids. It overlaps its neighbours, so they take turns.
    for parity in (0, 1):
        in_bands(work, (-(-(height + SIDE) // (2 * _STRIP)), _STRIP * width), parity)
    fine = cv2.divide(*sums[:, SIDE:-SIDE, SIDE:-SIDE], empty(seen.shape))
    return cv2.addWeighted(fine, _SHARE, rough, 1 - _SHARE, 0, fine)


@lean_kernel
def _shrink(
    start: int,
    stop: int,
    left: int,
    seen: Array,
    rough: Array,
    last: Array,
    motion: Motion,
    precision: Array,
    lookup: Array,
    sums: Array,
    scratch: Array,
) -> None:
    """Add the weighted results of one grid of blocks to `sums[0]`, and the weights to `sums[1]`."""
    for y in range(start, stop, SIDE):
        for x in range(-left, seen.shape[1], SIDE):
            dy, dx = motion_at(motion, y + _HALF, x + _HALF)
            prior = quarter_dct(fetch_moved(last, y + dy, x + dx, scratch))
            guide = fetch(rough, y, x, scratch)
            weight = load(precision, 0, 0) * precision_at(lookup, blocks.total(guide) / SIDE**2)
            hint = quarter_dct(guide)
            change = (hint - prior) * (hint - prior) * weight
            doubt = (
                change * _OWN_CHANGE + blocks.neighbourhood(change) * _NEARBY_CHANGE + _LEAST_DOUBT
            )
            gain = doubt / (doubt + 1)
            signal = hint * hint * weight + _GRAIN * gain
            kept = maximum(
                signal / (signal + gain * (gain + _LEAST_SHRINKAGE) * _SHRINKAGE),
                load(SMALL_MEANS, 0, 0),
            )
            mean = prior + gain * (quarter_dct(fetch(seen, y, x, scratch)) - prior)
            share = load(_WINDOW, 0, 0) / (blocks.quarter_totals(kept * kept * gain) + 0.5)
            clean = blocks.quarter_idct(mean * kept) * share
            store(sums[0], y + SIDE, x + SIDE, load(sums[0], y + SIDE, x + SIDE) + clean)
            store(sums[1], y + SIDE, x + SIDE, load(sums[1], y + SIDE, x + SIDE) + share)
