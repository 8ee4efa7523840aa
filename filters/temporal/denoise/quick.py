"""The fast tier: a Kalman mean with one gain for each cell of pixels, then a Wiener step.

That works on small DCT blocks, which do not overlap. Their grid moves from frame to frame instead,
and each result is the next one's past, so that no block's edge lasts. Powers are in units of the
noise variance.
"""

from typing import NamedTuple

import numpy as np

from filters.engine import blocks
from filters.engine.blocks import (
    CELL,
    SIDE,
    Block,
    cell_totals,
    load,
    maximum,
    neighbourhood,
    prefetch_strip,
    quarter_totals,
)
from filters.engine.buffers import Array, empty
from filters.engine.edges import fetch, new_scratch, put
from filters.engine.jit import bands, inline, lean_kernel, run_ranges
from filters.temporal.denoise.access import (
    SMALL_MEANS,
    WORD,
    Motion,
    fetch_moved,
    motion_at,
    precision_at,
)
from filters.temporal.denoise.noise import CELL_RESPONSE, Noise
from filters.temporal.denoise.rest import Rest, can_rest

# Fitted with the quality benchmark.
_CELL_CHANGE, _CELL_POWER, _QUARTER_CHANGE, _QUARTER_POWER = 0.245, 0.2, 0.082, 0.123
_BLOCK_POWER, _CHANGE_FLOOR = 0.77, 1.5
_DOUBT_LINEAR, _DOUBT_SQUARE, _LEAST_GAIN = 0.325, 0.024, 0.06
_OWN_POWER, _NEARBY_POWER, _POWER_FLOOR, _SHRINKAGE = 0.28, 0.126, 2.0, 0.51
_GRAIN = 0.09
"""Left in, which hides the blocks' edges."""
_NEGLIGIBLE_MOVE = 0.25
"""In pixels. Interpolating by less gains too little."""
_STEEPEST_SHADING = 0.2
"""In deviations of the noise for each pixel. A steeper slope stands out by itself."""
_RAMP = np.arange(SIDE, dtype=np.float32)[None] - (SIDE - 1) / 2
_RAMP_POWER = SIDE * float(np.sum(_RAMP**2))
_GRIDS = (4, 4), (8, 8), (2, 7), (6, 3), (5, 10), (9, 6), (7, 1), (3, 5)


class _Job(NamedTuple):
    plane: Array
    past: Array
    rest: Rest
    variance: Array
    motion: Motion
    top: int
    left: int
    precision: Array
    """By coefficient; zero for the means."""
    alertness: float
    """The precision of one pixel's change."""
    cell_alertness: float
    """That of a cell's sum."""
    lookup: Array
    least_gain: float
    news: float
    out: Array


class QuickDenoiser:
    def __init__(self, shape: tuple[int, ...], overstatement: float, per_core: float) -> None:
        self._overstatement, self._per_core = overstatement, per_core
        self._variance = empty((shape[0] // CELL + SIDE, shape[1] + 2 * SIDE), np.uint16)
        self.history: Array | None = None

    def remember(self, plane: Array, variance: float) -> None:
        self.history = plane
        self._variance[:] = WORD * variance

    def __call__(
        self, plane: Array, motion: Motion, noise: Noise, frames: int, news: float, rest: Rest
    ) -> Array:
        alertness = noise.alertness / self._overstatement
        job = _Job(
            plane,
            plane if self.history is None else self.history,
            rest,
            self._variance,
            motion,
            *_GRIDS[(rest.turn + 1) % len(_GRIDS)],
            precision=(1 - SMALL_MEANS) / (noise.small_spectrum * self._overstatement),
            alertness=alertness / float(noise.spectrum.mean()),
            cell_alertness=alertness / (CELL**4 * noise.variance_through(CELL_RESPONSE)),
            lookup=noise.lookup,
            least_gain=1.0 if self.history is None else max(1 / frames, _LEAST_GAIN),
            news=news,
            out=empty(plane.shape),
        )
        rows = -(-(len(plane) + job.top) // SIDE)
        shares = bands(rows, SIDE * plane.shape[1] // 2, self._per_core)
        run_ranges(lambda start, stop: _clean(start, stop, job, new_scratch()), shares)
        self.history = job.out
        return job.out


@lean_kernel
def _clean(start: int, stop: int, job: _Job, scratch: Array) -> None:
    for y in range(start * SIDE - job.top, stop * SIDE - job.top, SIDE):
        for x in range(-job.left, job.plane.shape[1], SIDE):
            # The prefetches are spread out, since a burst of them would stall.
            prefetch_strip(job.past, y + SIDE + 2, x + job.left)
            if can_rest(job.rest, job.plane, y, x):
                blocks.store(job.out, y, x, load(job.past, y, x))
                continue
            dy, dx = motion_at(job.motion, y + SIDE // 2, x + SIDE // 2)
            if abs(dy) + abs(dx) < _NEGLIGIBLE_MOVE:
                dy = dx = 0.0
            past = fetch_moved(job.past, y + dy, x + dx, scratch)
            prefetch_strip(job.plane, y + SIDE, x + job.left)
            change = fetch(job.plane, y, x, scratch) - past
            scale = precision_at(job.lookup, blocks.total(past) / SIDE**2)
            gain = _gain(job, y, x, change, scale)
            prefetch_strip(job.out, y + SIDE, x + job.left)
            put(job.out, y, x, _shrunk(job, past + gain * change, gain, scale), scratch)


@inline
def _gain(job: _Job, y: int, x: int, change: Block, scale: float) -> Block:
    """How much of the change to believe, which is also the variance that is then left."""
    cells, quarters = cell_totals(change), quarter_totals(change)
    cells, powers = cells * cells, cell_totals(change * change)
    broad = (
        cells * _CELL_CHANGE
        + quarters * quarters * (_QUARTER_CHANGE / 4)
        + quarter_totals(cells) * (_QUARTER_POWER * 4 / SIDE**2)
    )
    fine = (powers * _CELL_POWER + blocks.total(powers) * _BLOCK_POWER / SIDE**2) * CELL**-2.0
    surprise = broad * (scale * job.cell_alertness) + fine * (scale * job.alertness)
    excess = maximum(surprise - _CHANGE_FLOOR, 0)
    top, left = (y + SIDE + CELL // 2) // CELL, x + SIDE
    blocks.prefetch(job.variance, top + CELL, left * CELL)
    known = blocks.load_cells(job.variance, top, left) * (job.news / WORD)
    doubt = known + excess * (excess * _DOUBT_SQUARE + _DOUBT_LINEAR)
    gain = maximum(doubt / (doubt + 1), job.least_gain)
    blocks.store_cells(job.variance, top, left, gain * WORD)
    return gain


@inline
def _shrunk(job: _Job, mean: Block, variance: Block, scale: float) -> Block:
    shading = _shading(mean, scale * job.alertness)
    found, left = blocks.quarter_dct(mean - shading), quarter_totals(variance) * (4 / SIDE**2)
    power = found * found * (load(job.precision, 0, 0) * scale)
    signal = power * _OWN_POWER + neighbourhood(power) * _NEARBY_POWER
    signal = maximum(signal - left * (_POWER_FLOOR - _GRAIN), left * _GRAIN)
    kept = maximum(signal / (signal + left * _SHRINKAGE), load(SMALL_MEANS, 0, 0))
    return blocks.quarter_idct(found * kept) + shading


@inline
def _shading(block: Block, precision: float) -> Block:
    """A slope too faint to survive in each quarter, where it would turn into stairs."""
    across, down = blocks.row(_RAMP, 0, 0), blocks.column(_RAMP, 0, 0)
    rightwards = blocks.total(blocks.rows_total(block) * across) / _RAMP_POWER
    downwards = blocks.total(block * down) / _RAMP_POWER
    share = 1 / (1 + (rightwards**2 + downwards**2) * precision / _STEEPEST_SHADING**2)
    return across * (rightwards * share) + down * (downwards * share)
