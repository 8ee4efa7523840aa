"""Step 2, describe: the energy in each band of the frame, the past and their difference."""

from typing import NamedTuple

import cv2
import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.jit import inline, kernel
from filters.engine.lines import Line, evens, filled, odds, read, read_inside, write
from filters.engine.sampling import HIGH, LOW, SOFT, bands_at, filtered, halved_shape, pooled
from filters.engine.twins import whole_twin_of
from filters.engine.vectors import SIDE
from filters.temporal.denoise import decisions as d


class Level(NamedTuple):
    """One level of a pyramid: two stacks at half their size, and the band that this took out."""

    frame: Array
    past: Array
    change: Array
    """The energy of their difference in that band."""
    energies: Array
    """For each cell: the frame's in three directions, the past's, and the difference's."""


def pyramid(frame: Array, past: Array, cell: int) -> list[Level]:
    """Down to one sample for each cell."""
    half, cells = halved_shape(frame.shape), halved_shape(frame.shape, cell)
    halves = (len(frame), *half)
    level = Level(empty(halves), empty(halves), empty((1, *half)), empty((5, *cells)))
    _compare((cells[0], frame.size // cells[0]), frame, past, cell // 2, level)
    return [level, *(pyramid(*level[:2], cell // 2) if cell > 2 else ())]


def describe(
    luma: list[Level], chroma: list[Level], last: Array, span: float
) -> tuple[Array, Array]:
    """The logarithms of the energies, and each plane's change of level in each cell.

    `last` is the last frame's luma at half size, and `span` is the range from black to white.
    """
    energies, drift = [luma[0].energies, luma[1].energies], []
    for *_, each in luma[2], *chroma:
        energies += [each[:3].sum(axis=0, keepdims=True), each[3:]]
    for new, old, *_ in luma[-1], chroma[-1]:
        change = new - old
        parts = new - filtered(new, SOFT), change - filtered(change, SOFT), change
        energies.append(np.array([np.square(x).sum(axis=0) for x in parts]))
        drift.append(change)
    step = np.subtract(luma[0].frame, last, out=empty(last.shape))
    energies.append(pooled(np.square(step, out=step), d.CELL // 2))
    logs = np.concatenate(energies, out=empty((d.ENERGIES, *drift[0].shape[1:])))
    logs *= np.float32(span**-2 / np.exp(d.USUAL_LOG_ENERGY))
    logs += np.float32(d.ENERGY_FLOOR / np.exp(d.USUAL_LOG_ENERGY))
    cv2.log(logs.reshape(len(logs), -1), logs.reshape(len(logs), -1))
    logs *= 1 / d.SPREAD
    return logs, np.concatenate(drift)


def _compare_plainly(frame: Array, past: Array, cell: int, out: Level) -> None:
    half, rim = out.frame.shape[2], [(0, 0), (0, 0), (0, -frame.shape[2] % (2 * cell))]
    both = np.pad(np.concatenate([frame, past]), rim, "edge")
    out.frame[:], out.past[:] = np.split(filtered(both, LOW)[..., :half], 2)
    bands = [filtered(both, *taps) for taps in ((HIGH, LOW), (LOW, HIGH), (HIGH, HIGH))]
    new, old = np.split(np.array(bands), 2, axis=1)
    totals = np.square(old).sum(axis=(0, 1)), np.square(new - old).sum(axis=(0, 1))
    energies = np.array([*np.square(new).sum(axis=1), *totals])
    out.change[0] = energies[4, :, :half]
    out.energies[:] = pooled(
        np.pad(energies, [(0, 0), (0, -len(totals[0]) % cell), (0, 0)], "edge"), cell
    )


@inline
def _cell_means(sums: Line, cell: int) -> Line:
    """In the first lanes. The next line of a row overwrites the others."""
    sums = sums * (1 / cell**2)
    while cell > 1:
        sums, cell = evens(sums, sums) + odds(sums, sums), cell // 2
    return sums


@whole_twin_of(_compare_plainly)
@kernel
def _compare(start: int, stop: int, frame: Array, past: Array, cell: int, out: Level) -> None:
    """`start` and `stop` count rows of cells."""
    count, height, width = out.frame.shape
    sums = np.empty((5, 1, -(-width // SIDE) * SIDE), np.float32)
    for row in range(start, stop):
        sums[:] = 0
        for line in range(row * cell, (row + 1) * cell):
            y = min(line, height - 1)
            for x in range(0, width, SIDE):
                change = filled(0)
                for n in range(count):
                    smooth, a, b, c = bands_at(frame, n, y, x, LOW[0])
                    write(out.frame, n, y, x, smooth)
                    smooth, p, q, r = bands_at(past, n, y, x, LOW[0])
                    write(out.past, n, y, x, smooth)
                    here = (a - p) * (a - p) + (b - q) * (b - q) + (c - r) * (c - r)
                    energies, change = (
                        (a * a, b * b, c * c, p * p + q * q + r * r, here),
                        change + here,
                    )
                    for index, energy in enumerate(energies):
                        write(sums, index, 0, x, read_inside(sums, index, 0, x) + energy)
                write(out.change, 0, y, x, change)
        for index in range(5):
            for x in range(0, width, SIDE):
                write(
                    out.energies, index, row, x // cell, _cell_means(read(sums, index, 0, x), cell)
                )
