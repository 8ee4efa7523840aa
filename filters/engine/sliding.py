"""A histogram that is updated, not recounted, as its window slides along a row."""

from typing import Any

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from filters.engine.buffers import Array, empty
from filters.engine.cores import in_bands
from filters.engine.jit import kernel, lean_kernel
from filters.engine.twins import twin_of, waiting_for_kernels

SHARE_BELOW = -1
_FEW_LEVELS = 256
_LARGEST_PLAIN = 21
"""With a larger window, one frame would take a twin as long as compiling takes."""
_STEPS = np.triu(np.ones((_FEW_LEVELS + 1, _FEW_LEVELS), np.uint8))
"""The cumulative histogram of one pixel at each level, and last of none."""


def slide(indices: Array, levels: int, size: int, rank: int = SHARE_BELOW) -> Array:
    """For the window around each pixel: the level of that `rank`, or by default the share of
    pixels that are no higher than the centre. `indices` are uint16 below `levels`."""
    padded = cv2.copyMakeBorder(indices, *[size // 2] * 4, cv2.BORDER_REFLECT)
    out = empty(indices.shape)
    if levels <= _FEW_LEVELS and rank == SHARE_BELOW:
        in_bands(_slide_columns, out.shape, padded, size, out)
        return out

    def work(start: int, stop: int) -> None:
        with waiting_for_kernels(size > _LARGEST_PLAIN):
            _slide(start, stop, padded, size, levels, levels.bit_length() // 2, rank, out)

    in_bands(work, out.shape)
    return out


def rank_plainly(start: int, stop: int, padded: Array, size: int, rank: int, out: Array) -> None:
    windows = sliding_window_view(padded, (size, size))
    for y in range(start, stop):
        values = windows[y].reshape(-1, size * size)
        if rank == SHARE_BELOW:
            out[y] = np.count_nonzero(values <= values[:, size * size // 2, None], axis=1) / size**2
        else:
            out[y] = np.partition(values, rank)[:, rank]


def _slide_columns(start: int, stop: int, padded: Array, size: int, out: Array) -> None:
    """With few levels, every column keeps a cumulative histogram, and the window adds one and
    drops one at each step: a few vector operations, whatever its size."""
    columns = empty((padded.shape[1] + size, _FEW_LEVELS), np.uint8)
    columns.fill(0)
    with waiting_for_kernels(size > _LARGEST_PLAIN):
        _sweep(start, stop, padded, size, _STEPS, columns, empty((_FEW_LEVELS,), np.uint16), out)


def _sweep_plainly(start: int, stop: int, padded: Array, size: int, *rest: Array) -> None:
    rank_plainly(start, stop, padded, size, SHARE_BELOW, rest[-1])


@twin_of(_sweep_plainly)
@lean_kernel
def _sweep(
    start: int,
    stop: int,
    padded: Array,
    size: int,
    steps: Array,
    columns: Array,
    window: Array,
    out: Array,
) -> None:
    share = np.float32(1 / size**2)
    for line in range(start, stop + size - 1):
        y = line - size + 1
        window[:] = 0
        for x in range(padded.shape[1]):
            new, old = steps[padded[line, x]], steps[padded[y - 1, x] if y > start else _FEW_LEVELS]
            entering, leaving = columns[x + size], columns[x]
            for n in range(len(window)):
                entering[n] += new[n] - old[n]
            for n in range(len(window)):
                window[n] += np.int16(entering[n]) - np.int16(leaving[n])
            if y >= start and x >= size - 1:
                out[y, x - size + 1] = window[padded[y + size // 2, x - size // 2]] * share


def _slide_plainly(start: int, stop: int, padded: Array, size: int, *rest: Any) -> None:
    rank_plainly(start, stop, padded, size, *rest[-2:])


@twin_of(_slide_plainly)
@kernel
def _slide(
    start: int, stop: int, padded: Array, size: int, levels: int, shift: int, rank: int, out: Array
) -> None:
    # A coarse tally beside the fine one keeps each query short, even with 65536 levels.
    fine, coarse = np.zeros(levels, np.int32), np.zeros((levels >> shift) + 1, np.int32)
    width, half, bits = out.shape[1], size // 2, np.uint32(shift)
    columns = np.zeros((width + 2 * size, size), np.uint16)
    for y in range(start, stop):
        # Columns are stored as rows, in a ring, between two windows' worth of zeros.
        for row in range(y if y == start else y + size - 1, y + size):
            for x in range(padded.shape[1]):
                columns[x + size, row % size] = padded[row, x]
        fine[:], coarse[:] = 0, 0
        fine[0] = coarse[0] = size * size
        for x in range(1 - size, width):
            leaving, entering = np.uintp(x + size - 1), np.uintp(x + 2 * size - 1)
            for n in range(size):
                old, new = np.uint32(columns[leaving, n]), np.uint32(columns[entering, n])
                fine[old] -= 1
                fine[new] += 1
                if old >> bits != new >> bits:
                    coarse[old >> bits] -= 1
                    coarse[new >> bits] += 1
            if x < 0:
                continue
            count = 0
            if rank == SHARE_BELOW:
                level = int(padded[y + half, x + half])
                for n in range(level >> shift):
                    count += coarse[np.uintp(n)]
                for n in range(level >> shift << shift, level + 1):
                    count += fine[np.uintp(n)]
                out[y, x] = count / (size * size)
            else:
                level = 0
                while count + coarse[level] <= rank:
                    count, level = count + coarse[level], level + 1
                level <<= shift
                while count + fine[level] <= rank:
                    count, level = count + fine[level], level + 1
                out[y, x] = level
