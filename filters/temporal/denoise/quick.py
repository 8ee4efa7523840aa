"""The fast tier: a Kalman mean for each pixel, then one Wiener step on small DCT blocks.

Its blocks do not overlap. Their grid moves from frame to frame instead, and each result is the
next one's past, so that no block's edge lasts. Powers are in units of the noise variance.
"""

from typing import NamedTuple

import numpy as np

from filters.engine import blocks
from filters.engine.blocks import SIDE, Block, load, maximum, neighbourhood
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
from filters.temporal.denoise.noise import BOX_RESPONSE, Noise

# Fitted with the quality benchmark.
_NEARBY_CHANGE, _OVERALL_CHANGE, _CHANGE_FLOOR = 0.46 / 9, 0.77 / SIDE**2, 1.16
_DOUBT_LINEAR, _DOUBT_SQUARE, _LEAST_GAIN = 0.36, 0.024, 0.06
_OWN_POWER, _NEARBY_POWER, _POWER_FLOOR, _SHRINKAGE = 0.3, 0.126, 2.0, 0.625
_GRAIN = 0.09
"""Left in, which hides the blocks' edges."""
_GRIDS = (4, 4), (8, 8), (2, 7), (6, 3), (5, 10), (9, 6), (7, 1), (3, 5)


class _Job(NamedTuple):
    plane: Array
    past: Array
    variance: Array
    motion: Motion
    top: int
    left: int
    precision: Array
    """By coefficient; zero for the means."""
    alertness: float
    """The precision of one pixel's change."""
    broad_alertness: float
    """That of the sum of nine."""
    lookup: Array
    least_gain: float
    news: float
    out: Array


class QuickDenoiser:
    def __init__(self, shape: tuple[int, ...], overstatement: float) -> None:
        self._overstatement, self._turn = overstatement, 0
        self._variance = empty((shape[0] + 2 * SIDE, shape[1] + 2 * SIDE), np.uint16)
        self.history: Array | None = None

    def remember(self, plane: Array, variance: float) -> None:
        self.history = plane
        self._variance[:] = WORD * variance

    def __call__(
        self, plane: Array, motion: Motion, noise: Noise, frames: int, news: float
    ) -> Array:
        self._turn += 1
        spectrum = noise.spectrum * np.float32(self._overstatement)
        alertness = noise.sigma**2 / max(noise.sigma**2, noise.jitter)
        job = _Job(
            plane,
            plane if self.history is None else self.history,
            self._variance,
            motion,
            *_GRIDS[self._turn % len(_GRIDS)],
            precision=(1 - SMALL_MEANS) / (noise.small_spectrum * self._overstatement),
            alertness=alertness / float(spectrum.mean()),
            broad_alertness=alertness / float(81 * np.mean(spectrum * BOX_RESPONSE**2)),
            lookup=noise.lookup,
            least_gain=1.0 if self.history is None else max(1 / frames, _LEAST_GAIN),
            news=news,
            out=empty(plane.shape),
        )
        rows = -(-(len(plane) + job.top) // SIDE)
        shares = bands(rows, SIDE * plane.shape[1] // 2, per_core=2)
        run_ranges(lambda start, stop: _clean(start, stop, job, new_scratch()), shares)
        self.history = job.out
        return job.out


@lean_kernel
def _clean(start: int, stop: int, job: _Job, scratch: Array) -> None:
    for y in range(start * SIDE - job.top, stop * SIDE - job.top, SIDE):
        for x in range(-job.left, job.plane.shape[1], SIDE):
            for half in range(2):
                ahead = (x + job.left) * SIDE + half * SIDE**2 // 2
                blocks.prefetch(job.plane, y + SIDE, ahead)
                blocks.prefetch(job.past, y + SIDE + 2, ahead)
                blocks.prefetch(job.out, y + SIDE, ahead)
            blocks.prefetch(job.variance, y + 2 * SIDE, (x + job.left) * SIDE)
            dy, dx = motion_at(job.motion, y + SIDE // 2, x + SIDE // 2)
            past = fetch_moved(job.past, y + dy, x + dx, scratch)
            change = fetch(job.plane, y, x, scratch) - past
            scale = precision_at(job.lookup, blocks.total(past) / SIDE**2)

            gain = _gain(job, y, x, change, scale)
            put(job.out, y, x, _shrunk(job, past + gain * change, gain, scale), scratch)


@inline
def _gain(job: _Job, y: int, x: int, change: Block, scale: float) -> Block:
    """How much of the change to believe, which is also the variance that is then left."""
    broad = neighbourhood(change)
    nearby = neighbourhood(broad * broad) * (scale * job.broad_alertness * _NEARBY_CHANGE)
    overall = blocks.total(change * change) * scale * job.alertness * _OVERALL_CHANGE
    excess = maximum(nearby + (overall - _CHANGE_FLOOR), 0)
    known = blocks.load_words(job.variance, y + SIDE, x + SIDE) * (job.news / WORD)
    doubt = known + excess * (excess * _DOUBT_SQUARE + _DOUBT_LINEAR)
    gain = maximum(1 - 1 / (doubt + 1), job.least_gain)
    blocks.store_words(job.variance, y + SIDE, x + SIDE, gain * WORD)
    return gain


@inline
def _shrunk(job: _Job, mean: Block, variance: Block, scale: float) -> Block:
    found, left = blocks.quarter_dct(mean), blocks.quarter_totals(variance) * (4 / SIDE**2)
    power = found * found * (load(job.precision, 0, 0) * scale)
    signal = power * _OWN_POWER + neighbourhood(power) * _NEARBY_POWER
    signal = maximum(signal - left * (_POWER_FLOOR - _GRAIN), left * _GRAIN)
    kept = maximum(signal / (signal + left * _SHRINKAGE), load(SMALL_MEANS, 0, 0))
    return blocks.quarter_idct(found * kept)
