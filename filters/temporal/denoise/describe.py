"""Step 2, describe: the energy in each band of the frame, the past and their difference."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.jit import kernel
from filters.engine.twins import whole_twin_of
from filters.temporal.denoise import decisions
from filters.temporal.denoise.sampling import (
    HIGH,
    LOW,
    SOFT,
    filtered,
    halved_shape,
    high,
    low,
    neighbours,
    pooled,
    rim,
)


class Level(NamedTuple):
    """One level of a pyramid: two pictures at half their size, and the band that this took out."""

    frame: Array
    past: Array
    change: Array
    """The energy of their difference in that band."""
    energies: Array
    """For each cell: the frame's in three directions, the past's, and the difference's."""


def pyramid(frame: Array, past: Array, depth: int, cell: int) -> list[Level]:
    levels = []
    for _ in range(depth):
        cell //= 2
        half = halved_shape(frame.shape)
        level = Level(*empty((3, *half)), empty((5, *halved_shape(half, cell))))
        _compare((level.energies.shape[1], 2 * cell * frame.shape[1]), frame, past, cell, *level)
        levels.append(level)
        frame, past = level.frame, level.past
    return levels


def describe(
    luma: list[Level], chroma: Sequence[list[Level]], last: Array, cell: int, span: float
) -> tuple[Array, Array]:
    """The features that the pictures give, and each plane's change of level in each cell.

    `last` is the last frame's luma at half size, and `span` is the range from black to white.
    """
    features = np.zeros((decisions.FEATURES, *luma[0].energies.shape[1:]), np.float32)
    drift, coarse = np.zeros_like(features[:3]), cell // 8
    features[:5], features[5:10] = luma[0].energies, luma[1].energies
    for place, level in [(10, luma[2]), *(pair for each in chroma for pair in zip((13, 16), each))]:
        features[place] += level.energies[:3].sum(axis=0)
        features[place + 1 : place + 3] += level.energies[3:]
    for plane, (place, levels) in enumerate([(19, luma), *((22, each) for each in chroma)]):
        new, change = levels[-1].frame, levels[-1].frame - levels[-1].past
        parts = new - filtered(new, SOFT, SOFT), change - filtered(change, SOFT, SOFT), change
        features[place : place + 3] += [pooled(part * part, coarse) for part in parts]
        drift[plane] = pooled(change, coarse)
    step = cv2.subtract(luma[0].frame, last, empty(last.shape))
    features[25] = pooled(np.square(step, out=step), cell // 2)
    logs = features[: decisions.ENERGIES]
    logs *= np.float32(span**-2 * np.exp(-decisions.USUAL_LOG_ENERGY))
    logs += np.float32(decisions.ENERGY_FLOOR * np.exp(-decisions.USUAL_LOG_ENERGY))
    np.log(logs, out=logs)
    logs *= 1 / decisions.SPREAD
    return features, drift


def _compare_plainly(
    frame: Array, past: Array, cell: int, small: Array, older: Array, change: Array, energies: Array
) -> None:
    small[:], older[:] = filtered(frame, LOW, LOW), filtered(past, LOW, LOW)
    directions = (HIGH, LOW), (LOW, HIGH), (HIGH, HIGH)
    new, old = (np.array([filtered(x, *taps) for taps in directions]) for x in (frame, past))
    change[:] = np.square(new - old).sum(axis=0)
    energies[:] = [pooled(each, cell) for each in (*new**2, np.square(old).sum(axis=0), change)]


@whole_twin_of(_compare_plainly)
@kernel
def _compare(
    start: int,
    stop: int,
    frame: Array,
    past: Array,
    cell: int,
    small: Array,
    older: Array,
    change: Array,
    energies: Array,
) -> None:
    """`start` and `stop` count rows of cells."""
    (height, half), width = small.shape, frame.shape[1]
    rows, bands = np.empty((2, width + 8), np.float32), np.empty((6, half), np.float32)
    sums = np.empty((5, energies.shape[2] * cell), np.float32)
    for row in range(start, stop):
        sums[:] = 0
        for line in range(row * cell, (row + 1) * cell):
            y = min(line, height - 1)
            up, down, last = neighbours(2 * y, len(frame))
            for first, plane, halved in (0, frame, small), (3, past, older):
                a, b, c, d = plane[up], plane[2 * y], plane[down], plane[last]
                lows, highs = rows[0], rows[1]
                for x in range(width):
                    lows[x + 1] = low(a[x], b[x], c[x], d[x])
                    highs[x + 1] = high(a[x], b[x], c[x], d[x])
                rim(lows, width)
                rim(highs, width)
                for x in range(half):
                    four = lows[2 * x], lows[2 * x + 1], lows[2 * x + 2], lows[2 * x + 3]
                    halved[y, x], bands[first + 1, x] = low(*four), high(*four)
                for x in range(half):
                    four = highs[2 * x], highs[2 * x + 1], highs[2 * x + 2], highs[2 * x + 3]
                    bands[first, x], bands[first + 2, x] = low(*four), high(*four)
            change[y] = 0
            for direction in range(3):
                new, old = bands[direction], bands[direction + 3]
                for x in range(half):
                    sums[direction, x] += new[x] * new[x]
                    sums[3, x] += old[x] * old[x]
                    change[y, x] += (new[x] - old[x]) * (new[x] - old[x])
            for x in range(half):
                sums[4, x] += change[y, x]
        for index in range(5):
            total, count = sums[index], sums.shape[1]
            total[half:] = total[half - 1]
            while count > energies.shape[2]:
                count //= 2
                for x in range(count):
                    rows[0, x] = total[2 * x] + total[2 * x + 1]
                for x in range(count):
                    total[x] = rows[0, x]
            for x in range(count):
                energies[index, row, x] = total[x] / np.float32(cell * cell)
