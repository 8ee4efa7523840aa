"""The standard tier: a Kalman filter in time, then a Wiener filter, on overlapping DCT blocks.

Each coefficient keeps a mean and a variance. Where it and its neighbours differ from the past by
more than noise explains, the variance is raised and the past counts for less. The Wiener step
then shrinks each coefficient by the noise that is left in it. The history is stored before that
step, so that detail too faint for one frame still builds up over many.

Rows of blocks overlap by half and alternate in phase, like bricks, so two cover every pixel.
All powers below are in units of the noise variance.
"""

from typing import NamedTuple

import numpy as np

from filters.engine import blocks
from filters.engine.blocks import SIDE, Block, beside, dct, idct, maximum, neighbourhood, row, store
from filters.engine.buffers import Array, empty
from filters.engine.edges import fetch, new_scratch
from filters.engine.jit import bands, inline, lean_kernel, run_ranges
from filters.temporal.denoise.access import (
    OFF_GRID,
    WORD,
    Motion,
    fetch_moved,
    motion_at,
    precision_at,
)
from filters.temporal.denoise.noise import BOX_RESPONSE, RADIUS, Noise

_HALF = SIDE // 2
_MARGIN = _HALF + OFF_GRID
"""How far the first blocks reach past the top and left edges."""
_BATCH = 8  # Blocks per pass, so that each pass's code and data stay in the nearest cache.


_A, _B, _C = (n * SIDE + 2 * _BATCH * SIDE for n in range(3))


class Tuning(NamedTuple):
    """Fitted together with the quality benchmark, for PSNR and for the contrast of faint spots."""

    overstatement: float
    """Of the noise."""
    overall_change: float
    change_floor: float
    own_power: float
    power_floor: float
    chance_floor: float
    """What fine ripples must clear as well, in a block that holds nothing else."""
    shrinkage: float
    spots: float


LUMA = Tuning(1.0, 0.6, 1.8, 0.11, 2.64, 3.6, 1.6, 1.0)
CHROMA = Tuning(1.35, 0.25, 1.0, 0.07, 1.4, 6.0, 2.3, 0.0)
_NEARBY_CHANGE, _NEARBY_POWER = 0.065, 0.145
_DOUBT_LINEAR, _DOUBT_SQUARE = 0.34, 0.18
_SPOT_TRIGGER, _SPOT_THRESHOLD, _SPOT_SOFTNESS, _SPOT_GAIN = 1.15, 7.65, 0.67, 2.2

_BUMP = np.outer(*[np.sin((np.arange(SIDE) + 0.5) * np.pi / SIDE) ** 0.8] * 2)
_WINDOW = (_BUMP / (_BUMP + np.roll(_BUMP, (_HALF, _HALF), (0, 1)))).astype(np.float32)
_RADIUS = RADIUS.astype(np.float32)
_SPOT_RESPONSE = BOX_RESPONSE**4


class _Job(NamedTuple):
    """One plane of one frame."""

    plane: Array
    past: Array
    variance: Array
    motion: Motion
    precision: Array
    ripples: Array
    alertness: np.float32
    """Below 1 where changes are larger than the noise that shows in one frame."""
    spot_precision: float
    lookup: Array
    least_gain: np.float32
    news: np.float32
    """1, or less for a repeated frame, which tells little that is new."""
    tuning: Tuning
    history: Array
    out: Array


class BlockDenoiser:
    def __init__(self, shape: tuple[int, ...], tuning: Tuning) -> None:
        self._tuning = tuning
        self._rows = -(-(shape[0] + _MARGIN) // _HALF)
        self._columns = -(-(shape[1] + _MARGIN) // SIDE)
        self._variance = empty((self._rows * self._columns * SIDE, SIDE), np.uint16)
        self.history: Array | None = None
        """The mean over time, before any smoothing in space."""

    def remember(self, plane: Array, variance: float) -> None:
        """Start from a history that was made in some other way."""
        self.history = plane
        self._variance[:] = WORD * variance

    def __call__(
        self,
        plane: Array,
        motion: Motion,
        noise: Noise,
        frames: int,
        news: float,
    ) -> Array:
        spectrum = noise.spectrum * np.float32(self._tuning.overstatement)
        job = _Job(
            plane,
            plane if self.history is None else self.history,
            self._variance,
            motion,
            precision=1 / spectrum,
            ripples=(_RADIUS > 0) / spectrum,
            alertness=np.float32(noise.sigma**2 / max(noise.sigma**2, noise.jitter)),
            spot_precision=self._tuning.spots / float(np.mean(spectrum * _SPOT_RESPONSE)),
            lookup=noise.lookup,
            least_gain=np.float32(1 if self.history is None else 1 / frames),
            news=np.float32(news),
            tuning=self._tuning,
            history=empty(plane.shape),
            out=empty(plane.shape),
        )
        shares = bands(self._rows, _HALF * plane.shape[1], per_core=2)
        strips = {start: empty((2 * SIDE, (self._columns + 2 | 1) * SIDE)) for start, _ in shares}

        def work(start: int, stop: int) -> None:
            spectra = empty(((2 * _BATCH + 4) * SIDE, SIDE))
            _denoise(start, stop, job, strips[start], spectra, new_scratch(), np.empty(_BATCH))

        run_ranges(work, shares)
        # The lower halves of each band's last blocks belong to the next band's first lines.
        for start, stop in shares[:-1]:
            for index, target in enumerate((job.history, job.out)):
                top = stop * _HALF - _MARGIN
                seam = target[max(top, 0) : top + _HALF]
                first = index * SIDE + stop % 2 * _HALF + max(-top, 0)
                left_over = strips[start][first:, _MARGIN:]
                seam += left_over[: len(seam), : seam.shape[1]]
        self.history = job.history
        return job.out


@lean_kernel
def _denoise(
    start: int, stop: int, job: _Job, strip: Array, spectra: Array, scratch: Array, spots: Array
) -> None:
    """`strip` gathers the overlapping blocks of both results, a ring of SIDE lines for each."""
    height, width = job.plane.shape
    strip[:] = 0
    columns = -(-(width + _MARGIN) // SIDE)
    for band in range(start, stop):
        y, phase = band * _HALF - _MARGIN, band % 2 * _HALF
        for first in range(0, columns, _BATCH):
            count = min(_BATCH, columns - first)
            for n in range(2 * count):
                column = first + n // 2
                x, dy, dx = column * SIDE - phase - OFF_GRID, 0.0, 0.0
                source = job.past if n % 2 else job.plane
                if n % 2:
                    dy, dx = motion_at(job.motion, y + _HALF, x + _HALF)
                blocks.prefetch(source, y + SIDE + n % 2 * _HALF, column * SIDE * _HALF)
                blocks.store(
                    spectra, n * SIDE, 0, dct(fetch_moved(source, y + dy, x + dx, scratch))
                )
            for n in range(count):
                slot = (band * columns + first + n) * SIDE
                spots[n] = _estimate(job, spectra, 2 * n * SIDE, slot)
            for n in range(2 * count):
                column, ring = first + n // 2, n % 2 * SIDE
                blocks.prefetch(job.out if n % 2 else job.history, y, column * SIDE * _HALF)
                block, x = idct(blocks.load(spectra, n * SIDE, 0)), column * SIDE - phase - OFF_GRID
                if n % 2 and spots[n // 2]:
                    block = _with_spots(block, fetch(job.plane, y, x, scratch), spots[n // 2])
                block = block * blocks.load(_WINDOW, 0, 0)
                blocks.overlap(strip, ring + phase, x + _MARGIN, block, ring + _HALF - phase)
        for line in range(max(y, 0), min(y + _HALF, height)):
            _copy(strip[phase + line - y, _MARGIN:], job.history[line])
            _copy(strip[SIDE + phase + line - y, _MARGIN:], job.out[line])


@inline
def _copy(source: Array, target: Array) -> None:
    for x in range(len(target)):
        target[x] = source[x]


@inline
def _estimate(job: _Job, spectra: Array, at: int, slot: int) -> float:
    """Replace the spectra of the present and the past by those of the history and the output.

    Returns the precision for `_with_spots` if something changed in the block, otherwise zero.
    """
    tuning, F = job.tuning, np.float32
    scale = precision_at(job.lookup, spectra[at, 0] / SIDE)
    zero = row(spectra, at, 0) * 0
    surprises = zero
    for n in range(SIDE):
        change = row(spectra, at + n, 0) - row(spectra, at + SIDE + n, 0)
        surprise = change * change * row(job.precision, n, 0)
        surprises = surprises + surprise
        store(spectra, _A + n, 0, beside(surprise))
    overall = blocks.total(surprises) * (scale * job.alertness / SIDE**2)
    nearby, base = (
        F(scale * job.alertness * _NEARBY_CHANGE),
        F(overall * tuning.overall_change - tuning.change_floor),
    )
    blocks.prefetch(job.variance, slot + _BATCH * SIDE, 0)
    powers = variances = zero
    above = own = row(spectra, _A, 0)
    for n in range(SIDE):
        below = row(spectra, _A + min(n + 1, SIDE - 1), 0)
        excess = maximum((above + own + below) * nearby + base, 0)
        above, own = own, below
        known = blocks.row_words(job.variance, slot + n, 0)
        doubt = known * (job.news / WORD) + excess * (excess * _DOUBT_SQUARE + _DOUBT_LINEAR)
        gain = maximum(doubt / (doubt + 1), job.least_gain)
        past = row(spectra, at + SIDE + n, 0)
        mean = past + gain * (row(spectra, at + n, 0) - past)
        variance = gain
        if job.news < 1:
            variance = gain + (1 - gain) * known * ((1 - job.news) / WORD)
        blocks.store_words(job.variance, slot + n, 0, variance * WORD)
        store(spectra, at + n, 0, mean)
        power = mean * mean * row(job.ripples, n, 0)
        store(spectra, _B + n, 0, beside(power))
        store(spectra, _C + n, 0, variance)
        powers, variances = powers + power, variances + variance
    content = max(blocks.total(powers) * scale / blocks.total(variances) - 1, 0)
    chance = F(tuning.chance_floor / (1 + content / 0.375))
    above = own = row(spectra, _B, 0)
    for n in range(SIDE):
        below = row(spectra, _B + min(n + 1, SIDE - 1), 0)
        mean, variance = row(spectra, at + n, 0), row(spectra, _C + n, 0)
        power = mean * mean * row(job.ripples, n, 0)
        floor = row(_RADIUS, n, 0) * chance + tuning.power_floor
        signal = maximum(
            power * (scale * tuning.own_power)
            + (above + own + below) * (scale * _NEARBY_POWER)
            - variance * floor,
            0,
        )
        above, own = own, below
        clean = mean * signal / (signal + variance * tuning.shrinkage)
        store(
            spectra,
            at + SIDE + n,
            0,
            blocks.with_corner(clean, blocks.corner(mean)) if n == 0 else clean,
        )
    return scale * job.spot_precision * (overall > _SPOT_TRIGGER or job.least_gain == 1)


@inline
def _with_spots(clean: Block, seen: Block, precision: float) -> Block:
    """A small flash is faint in every coefficient, yet plain in space. Put back what was lost."""
    lost = neighbourhood(neighbourhood(seen - clean)) * (1 / 81)
    excess = maximum(lost * lost * (precision / _SPOT_THRESHOLD) - 1, 0)
    return clean + lost * (_SPOT_GAIN - _SPOT_GAIN * _SPOT_SOFTNESS / (excess + _SPOT_SOFTNESS))
