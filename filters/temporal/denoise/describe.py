"""Step 2, describe: the energy in each band of the frame, the past and their difference."""

from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.cores import one_handover
from filters.engine.jit import inline, kernel, lean_kernel
from filters.engine.lines import Line, evens, filled, in_order, odds, read, write
from filters.engine.sampling import (
    HIGH,
    LOW,
    SAME,
    SLOPE,
    SOFT,
    bands_at,
    blurred_at,
    filtered,
    halved_shape,
    pooled,
)
from filters.engine.sweeping import sweep
from filters.engine.twins import whole_twin_of
from filters.engine.vectors import SIDE, lesser, logarithm
from filters.temporal.denoise import decisions as d
from filters.temporal.denoise.picture import Picture

_DIRECTIONS = (HIGH, LOW), (LOW, HIGH), (HIGH, HIGH)


class Level(NamedTuple):
    """One level of a pyramid: two stacks at half their size, and the band that this took out."""

    frame: Array
    past: Array
    change: Array
    """The energy of their difference in that band."""
    energies: Array
    """For each cell: the frame's in three directions, the past's, and the difference's."""


class Description:
    """Of one frame. `seen` is what the network looks at: the frame, or for `fast` its half."""

    def __init__(self, frame: Picture, fast: bool) -> None:
        counts = d.energy_counts(fast)
        self._all = empty((sum(counts), *halved_shape(frame.luma.shape, d.CELL * (1 + fast))))
        ends = pairwise(accumulate(counts, initial=0))
        self._energies = d.Energies(*(self._all[start:stop] for start, stop in ends))
        self.seen = frame
        if fast:
            with one_handover():
                self.seen = Picture(*map(_halved, frame, _parts(self._energies.unseen, 2)))

    def compare(self, past: Picture) -> None:
        """Make the pyramids, down to one sample for each cell. The `past` is the size of `seen`."""
        luma, chroma = _parts(self._energies.luma, 3), _parts(self._energies.chroma, 2)
        with one_handover():
            self.finest = _compared(self.seen.luma, past.luma, luma[0], d.CELL // 2)
            color = _compared(self.seen.chroma, past.chroma, chroma[0], d.CELL // 4)
        with one_handover():
            medium = _compared(self.finest.frame, self.finest.past, luma[1], d.CELL // 4)
            color = _compared(color.frame, color.past, chroma[1], 1)
        coarse = _compared(medium.frame, medium.past, luma[2], 1)
        self.levels = Picture(coarse.frame, color.frame)
        """The mean of each cell."""
        self.drift = Picture(coarse.frame - coarse.past, color.frame - color.past)
        """How that has changed."""

    def likeness(self, span: float) -> d.Likeness:
        return d.Likeness.of(self._energies.luma * np.float32(span**-2))

    def slip_and_quiet(self, span: float) -> tuple[Array, Array]:
        means = empty((7, *self._all.shape[1:]))
        rows = means.shape[1]
        _describe_change((rows, self.finest.frame.size // rows), self.finest, span**-2, means)
        return d.slip_feature(means[:5] * np.float32(span**-2)), means[5:]

    def log_energies(self, last: Array, span: float) -> Array:
        """`last` is the frame of the last `finest` level, and `span` runs from black to white."""
        energies = self._energies
        shape = self._all.shape[1:]
        outs = energies.luma_levels, energies.chroma_levels
        for level, change, out in zip(self.levels, self.drift, outs):
            _describe_levels(shape, level, change, out)
        step = np.subtract(self.finest.frame, last, out=empty(last.shape))
        energies.step[:] = pooled(np.square(step, out=step), d.CELL // 2)
        logarithms = empty(self._all.shape)
        _take_logarithms(shape, self._all, span**-2, logarithms)
        return logarithms


def _parts(stack: Array, count: int) -> Array:
    return stack.reshape(count, -1, *stack.shape[1:])


def _halved(stack: Array, energies: Array) -> Array:
    """Also fills in the `energies` that this takes out."""
    out = empty((len(stack), *halved_shape(stack.shape)))
    rows = energies.shape[1]
    _measure((rows, stack.size // rows), stack, d.CELL // len(stack), out, energies)
    return out


def _compared(frame: Array, past: Array, energies: Array, cell: int) -> Level:
    half = halved_shape(frame.shape)
    level = Level(
        empty((len(frame), *half)), empty((len(frame), *half)), empty((1, *half)), energies
    )
    rows = energies.shape[1]
    _compare((rows, 2 * frame.size // rows), frame, past, cell, level)
    return level


def _bands_plainly(stack: Array, cell: int) -> Array:
    """In three directions, across whole cells."""
    padded = np.pad(stack, [(0, 0), (0, 0), (0, -stack.shape[2] % (2 * cell))], "edge")
    return np.array([filtered(padded, *taps) for taps in _DIRECTIONS])


def _cell_means_plainly(energies: Array, cell: int) -> Array:
    return pooled(np.pad(energies, [(0, 0), (0, -energies.shape[1] % cell), (0, 0)], "edge"), cell)


def _measure_plainly(stack: Array, cell: int, half: Array, energies: Array) -> None:
    half[:] = filtered(stack, LOW)
    energies[:] = _cell_means_plainly(np.square(_bands_plainly(stack, cell)).sum(axis=1), cell)


def _compare_plainly(frame: Array, past: Array, cell: int, out: Level) -> None:
    out.frame[:] = filtered(frame, LOW)
    out.past[:] = filtered(past, LOW)
    new, old = _bands_plainly(frame, cell), _bands_plainly(past, cell)
    change = np.square(new - old).sum(axis=(0, 1))
    out.change[0] = change[:, : out.change.shape[2]]
    energies = np.array([*np.square(new).sum(axis=1), np.square(old).sum(axis=(0, 1)), change])
    out.energies[:] = _cell_means_plainly(energies, cell)


@inline
def _add(sums: Array, x: int, energies: tuple[Line, ...]) -> None:
    for index, energy in enumerate(energies):
        write(sums, index, 0, x, read(sums, index, 0, x) + energy)


@inline
def _store_cell_means(sums: Array, cell: int, row: int, out: Array) -> None:
    """Each line's means are in its first lanes, and the next line overwrites the others."""
    for index in range(len(sums)):
        for x in range(0, out.shape[2] * cell, SIDE):
            means, count = read(sums, index, 0, x) * (1 / cell**2), cell
            while count > 1:
                means = in_order(evens(means, means) + odds(means, means))
                count //= 2
            write(out, index, row, x // cell, means)


@whole_twin_of(_measure_plainly)
@kernel
def _measure(start: int, stop: int, stack: Array, cell: int, half: Array, energies: Array) -> None:
    """`start` and `stop` count rows of cells."""
    count, height, width = half.shape
    sums = np.empty((3, 1, -(-width // SIDE) * SIDE), np.float32)
    for row in range(start, stop):
        sums[:] = 0
        for n in range(count):
            for line in range(row * cell, (row + 1) * cell):
                sweep(_measure_line, width, stack, n, min(line, height - 1), half, sums)
        _store_cell_means(sums, cell, row, energies)


@inline
def _measure_line(x: int, stack: Array, n: int, y: int, half: Array, sums: Array) -> None:
    smooth, a, b, c = bands_at(stack, n, y, x)
    write(half, n, y, x, smooth)
    _add(sums, x, (a * a, b * b, c * c))


@whole_twin_of(_compare_plainly)
@kernel
def _compare(start: int, stop: int, frame: Array, past: Array, cell: int, out: Level) -> None:
    """`start` and `stop` count rows of cells."""
    _, height, width = out.frame.shape
    sums = np.empty((5, 1, -(-width // SIDE) * SIDE), np.float32)
    for row in range(start, stop):
        sums[:] = 0
        for line in range(row * cell, (row + 1) * cell):
            sweep(_compare_line, width, frame, past, min(line, height - 1), out, sums)
        _store_cell_means(sums, cell, row, out.energies)


@inline
def _compare_line(x: int, frame: Array, past: Array, y: int, out: Level, sums: Array) -> None:
    change = filled(0)
    for n in range(len(frame)):
        smooth, a, b, c = bands_at(frame, n, y, x)
        write(out.frame, n, y, x, smooth)
        smooth, p, q, r = bands_at(past, n, y, x)
        write(out.past, n, y, x, smooth)
        here = (a - p) * (a - p) + (b - q) * (b - q) + (c - r) * (c - r)
        change = change + here
        _add(sums, x, (a * a, b * b, c * c, p * p + q * q + r * r, here))
    write(out.change, 0, y, x, change)


def _describe_change_plainly(level: Level, scale: float, out: Array) -> None:
    cell = d.CELL // 2
    rim = [(0, 0), (0, 0), (0, -level.frame.shape[2] % cell)]
    frame, past, fine = (np.pad(each, rim, "edge") for each in level[:3])
    slopes = filtered(past, SLOPE, SAME), filtered(past, SAME, SLOPE)
    terms = _change_terms(frame - past, *slopes, fine, scale)
    out[:] = _cell_means_plainly(np.concatenate(terms), cell)


@whole_twin_of(_describe_change_plainly)
@kernel
def _describe_change(start: int, stop: int, level: Level, scale: float, out: Array) -> None:
    """`start` and `stop` count rows of cells."""
    (_, height, width), cell = level.frame.shape, d.CELL // 2
    sums = np.empty((len(out), 1, -(-width // SIDE) * SIDE), np.float32)
    for row in range(start, stop):
        sums[:] = 0
        for line in range(row * cell, (row + 1) * cell):
            sweep(_change_line, width, level, min(line, height - 1), scale, sums)
        _store_cell_means(sums, cell, row, out)


@inline
def _change_line(x: int, level: Level, y: int, scale: float, sums: Array) -> None:
    past = level.past
    change = read(level.frame, 0, y, x) - read(past, 0, y, x)
    down = (read(past, 0, y + 1, x) - read(past, 0, y - 1, x)) * 0.5
    across = (read(past, 0, y, x + 1) - read(past, 0, y, x - 1)) * 0.5
    _add(sums, x, _change_terms(change, down, across, read(level.change, 0, y, x), scale))


_slip_products = inline(d.slip_products)


@inline
def _change_terms(
    change: Line, down: Line, across: Line, fine: Line, scale: float
) -> tuple[Line, ...]:
    quiet = _log_feature(fine, scale), _log_feature(change * change, scale)
    return _slip_products(change, down, across) + quiet


def _describe_levels_plainly(level: Array, change: Array, out: Array) -> None:
    blurred = filtered(change, SOFT)
    parts = level - filtered(level, SOFT), change - blurred, change, blurred
    np.square(parts).sum(axis=1, out=out)


@whole_twin_of(_describe_levels_plainly)
@lean_kernel
def _describe_levels(start: int, stop: int, level: Array, change: Array, out: Array) -> None:
    for y in range(start, stop):
        rows = y - 1, y, y + 1
        out[:, y] = 0
        for n in range(len(level)):
            for x in range(0, out.shape[2], SIDE):
                detail = read(level, n, y, x) - blurred_at(level, n, rows, x, SOFT)
                whole, blurred = read(change, n, y, x), blurred_at(change, n, rows, x, SOFT)
                for index, part in enumerate((detail, whole - blurred, whole, blurred)):
                    write(out, index, y, x, read(out, index, y, x) + part * part)


@inline
def _log_feature(energy: Line, scale: float) -> Line:
    bounded = lesser(energy * scale + d.LEAST_ENERGY, d.MOST_ENERGY)
    return (logarithm(bounded) - d.USUAL_LOG_ENERGY) * (1 / d.SPREAD)


def _take_logarithms_plainly(energies: Array, scale: float, out: Array) -> None:
    out[:] = _log_feature(energies, scale)


@whole_twin_of(_take_logarithms_plainly)
@lean_kernel
def _take_logarithms(start: int, stop: int, energies: Array, scale: float, out: Array) -> None:
    for n in range(len(energies)):
        for y in range(start, stop):
            for x in range(0, energies.shape[2], SIDE):
                write(out, n, y, x, _log_feature(read(energies, n, y, x), scale))
