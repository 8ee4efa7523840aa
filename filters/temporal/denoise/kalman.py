"""The standard tier: a Kalman filter in time, then a Wiener filter, on overlapping DCT blocks.

The history is stored before the Wiener step, so that detail too faint for one frame still builds
up over many. Rows of blocks overlap by half and alternate in phase, like bricks, so two cover
every pixel.
"""

from typing import NamedTuple

import numpy as np

from filters.engine import blocks
from filters.engine.blocks import SIDE, Block, dct, idct, maximum, neighbourhood
from filters.engine.buffers import Array, empty
from filters.engine.edges import fetch, new_scratch
from filters.engine.jit import bands, inline, lean_kernel, run_ranges
from filters.temporal.denoise.access import OFF_GRID, WORD, Motion, fetch_moved, motion_at
from filters.temporal.denoise.estimate import NOTES, Beliefs, Tuning, estimate
from filters.temporal.denoise.noise import BOX_RESPONSE, Noise
from filters.temporal.denoise.rest import Rest, can_rest

_HALF = SIDE // 2
_MARGIN = _HALF + OFF_GRID
"""How far the first blocks reach past the top and left edges."""
_BATCH = 16  # Blocks per pass, so that each pass's code stays in the nearest cache.
_RESTING = -1
"""In place of the precision for a block's spots."""

_SPOT_TRIGGER, _SPOT_THRESHOLD, _SPOT_SOFTNESS, _SPOT_GAIN = 1.15, 7.65, 0.67, 2.2

_BUMP = np.outer(*[np.sin((np.arange(SIDE) + 0.5) * np.pi / SIDE) ** 0.8] * 2)
_WINDOW = (_BUMP / (_BUMP + np.roll(_BUMP, (_HALF, _HALF), (0, 1)))).astype(np.float32)
_SPOT_RESPONSE = BOX_RESPONSE**4


class _Job(NamedTuple):
    """One plane of one frame."""

    plane: Array
    past: Array
    rest: Rest
    motion: Motion
    beliefs: Beliefs
    spot_precision: float
    history: Array
    out: Array


class _Room(NamedTuple):
    """What one band works in."""

    strip: Array
    """Gathers the overlapping blocks of both results: a ring of SIDE lines for each."""
    spectra: Array
    notes: Array
    scratch: Array
    spots: Array


class _Batch(NamedTuple):
    """Some blocks of one row."""

    y: int
    phase: int
    first: int
    length: int


class BlockDenoiser:
    def __init__(self, shape: tuple[int, ...], tuning: Tuning, per_core: float) -> None:
        self._tuning, self._per_core = tuning, per_core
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
        self, plane: Array, motion: Motion, noise: Noise, frames: int, news: float, rest: Rest
    ) -> Array:
        tuning, least_gain = self._tuning, 1.0 if self.history is None else 1 / frames
        job = _Job(
            plane,
            plane if self.history is None else self.history,
            rest,
            motion,
            Beliefs.of(noise, tuning, least_gain, news, self._variance),
            tuning.spots / tuning.overstatement / noise.variance_through(_SPOT_RESPONSE),
            history=empty(plane.shape),
            out=empty(plane.shape),
        )
        shares = bands(self._rows, _HALF * plane.shape[1], self._per_core)
        strips = {start: empty((2 * SIDE, (self._columns + 2 | 1) * SIDE)) for start, _ in shares}

        def work(start: int, stop: int) -> None:
            spectra, notes = empty((2 * _BATCH * SIDE, SIDE)), empty((NOTES, SIDE))
            room = _Room(strips[start], spectra, notes, new_scratch(), np.empty(_BATCH))
            _denoise(start, stop, job, room)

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
def _denoise(start: int, stop: int, job: _Job, room: _Room) -> None:
    (height, width), strip = job.plane.shape, room.strip
    strip[:] = 0
    columns = -(-(width + _MARGIN) // SIDE)
    for row in range(start, stop):
        y, phase = row * _HALF - _MARGIN, row % 2 * _HALF
        for first in range(0, columns, _BATCH):
            batch = _Batch(y, phase, first, min(_BATCH, columns - first))
            _transform(job, batch, room)
            _clean(job, (row * columns + first) * SIDE, batch.length, room)
            _lay(job, batch, room)
        for line in range(max(y, 0), min(y + _HALF, height)):
            _copy(strip[phase + line - y, _MARGIN:], job.history[line])
            _copy(strip[SIDE + phase + line - y, _MARGIN:], job.out[line])


@inline
def _transform(job: _Job, batch: _Batch, room: _Room) -> None:
    """The present and the past of each block in turn."""
    (y, phase, first, count), (_, spectra, _, scratch, spots) = batch, room
    for n in range(2 * count):
        column, is_past = first + n // 2, n % 2
        x, dy, dx = column * SIDE - phase - OFF_GRID, 0.0, 0.0
        source = job.past if is_past else job.plane
        if is_past:
            dy, dx = motion_at(job.motion, y + _HALF, x + _HALF)
        else:
            spots[n // 2] = _RESTING if can_rest(job.rest, job.plane, y, x) else 0
        blocks.prefetch(source, y + SIDE + is_past * _HALF, column * SIDE * _HALF)
        if spots[n // 2] != _RESTING:
            blocks.store(spectra, n * SIDE, 0, dct(fetch_moved(source, y + dy, x + dx, scratch)))


@inline
def _clean(job: _Job, slot: int, count: int, room: _Room) -> None:
    beliefs, (_, spectra, notes, _, spots) = job.beliefs, room
    for n in range(count):
        if spots[n] != _RESTING:
            blocks.prefetch(beliefs.variance, slot + (n + _BATCH) * SIDE, 0)
            scale, change = estimate(beliefs, slot + n * SIDE, spectra, 2 * n * SIDE, notes)
            if change > _SPOT_TRIGGER or beliefs.least_gain == 1:
                spots[n] = scale * job.spot_precision


@inline
def _lay(job: _Job, batch: _Batch, room: _Room) -> None:
    """The history and the output of each block in turn, onto the strip."""
    (y, phase, first, count), (strip, spectra, _, scratch, spots) = batch, room
    for n in range(2 * count):
        column, is_output, precision = first + n // 2, n % 2, spots[n // 2]
        x, ring = column * SIDE - phase - OFF_GRID, is_output * SIDE
        blocks.prefetch(job.out if is_output else job.history, y, column * SIDE * _HALF)
        if precision == _RESTING:
            block = blocks.load(job.rest.result if is_output else job.past, y, x)
        else:
            block = idct(blocks.load(spectra, n * SIDE, 0))
        if is_output and precision > 0:
            block = _with_spots(block, fetch(job.plane, y, x, scratch), precision)
        block = block * blocks.load(_WINDOW, 0, 0)
        blocks.overlap(strip, ring + phase, x + _MARGIN, block, ring + _HALF - phase)


@inline
def _copy(source: Array, target: Array) -> None:
    for x in range(len(target)):
        target[x] = source[x]


@inline
def _with_spots(clean: Block, seen: Block, precision: float) -> Block:
    """A small flash is faint in every coefficient, yet plain in space. Put back what was lost."""
    lost = neighbourhood(neighbourhood(seen - clean)) * (1 / 81)
    excess = maximum(lost * lost * (precision / _SPOT_THRESHOLD) - 1, 0)
    return clean + lost * (_SPOT_GAIN - _SPOT_GAIN * _SPOT_SOFTNESS / (excess + _SPOT_SOFTNESS))
