"""One convolution layer of a neural network, on stacks of planes whose edges are repeated."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from filters.engine import blocks
from filters.engine.buffers import Array, empty
from filters.engine.jit import inline, kernel
from filters.engine.lines import GROUP, group_of, prefetch, read, write
from filters.engine.sweeping import sweep
from filters.engine.twins import whole_twin_of
from filters.engine.vectors import SIDE, greater

_MOST_STACKS = 3


class Layer:
    def __init__(self, weight: Array, bias: Array) -> None:
        """`weight` is (outputs, inputs, side, side), where the side is 1 or 3."""
        self._outputs, self._side = len(weight), weight.shape[-1]
        rows = np.column_stack([weight.reshape(len(weight), -1), bias]).astype(np.float32)
        groups = np.pad(rows, [(0, -len(rows) % GROUP), (0, 0)]).reshape(-1, GROUP, rows.shape[1])
        self._groups = np.ascontiguousarray(groups.transpose(0, 2, 1))

    def __call__(self, *stacks: Array, least: float = -np.inf) -> Array:
        """The input is the planes of all `stacks`, and no output is under `least`."""
        out = empty((self._outputs, *stacks[0].shape[1:]))
        stacks += (stacks[0][:0],) * (_MOST_STACKS - len(stacks))  # One kernel serves all counts.
        shape = out.shape[1], out.shape[2] * self._groups.size // 32
        _convolve(shape, stacks, self._groups, self._side, float(least), out)
        return out


def _convolve_plainly(
    stacks: tuple[Array, ...], groups: Array, side: int, least: float, out: Array
) -> None:
    rows = groups.transpose(0, 2, 1).reshape(-1, groups.shape[1])[: len(out)]
    padded = np.pad(np.concatenate(stacks), [(0, 0), *[(side // 2,) * 2] * 2], "edge")
    taps = sliding_window_view(padded, out.shape[1:], (1, 2)).reshape(-1, out[0].size)
    np.maximum(rows[:, :-1] @ taps + rows[:, -1:], least, out=out.reshape(len(out), -1))


@whole_twin_of(_convolve_plainly)
@kernel
def _convolve(
    start: int,
    stop: int,
    stacks: tuple[Array, ...],
    groups: Array,
    side: int,
    least: float,
    out: Array,
) -> None:
    taps = np.empty((groups.shape[1] - 1, SIDE), np.float32)
    for y in range(start, stop):
        sweep(_convolve_line, out.shape[2], y, stacks, groups, side, least, taps, out)


@inline
def _convolve_line(
    x: int,
    y: int,
    stacks: tuple[Array, ...],
    groups: Array,
    side: int,
    least: float,
    taps: Array,
    out: Array,
) -> None:
    count = 0
    for stack in stacks:
        for n in range(len(stack)):
            prefetch(stack, n, y + side // 2, x + 2 * SIDE)
            if side == 1:
                blocks.store(taps, count, 0, read(stack, n, y, x))
            else:
                for row in range(3):
                    for column in range(3):
                        line = read(stack, n, y + row - 1, x + column - 1)
                        blocks.store(taps, count + 3 * row + column, 0, line)
            count += side * side
    for group in range(len(groups)):
        sums = group_of(groups, group, count)
        for tap in range(count):
            sums = sums + group_of(groups, group, tap) * blocks.row(taps, tap, 0)
        write(out, group * GROUP, y, x, greater(sums, least))
