"""Where each block of a frame was in the frame before."""

import cv2
import numpy as np

from filters.engine.blocks import SIDE, Block, load, prefetch_strip, total
from filters.engine.buffers import Array
from filters.engine.edges import fetch, new_scratch, within
from filters.engine.jit import in_bands, inline, lean_kernel
from filters.scene import percentiles, shrink

_FLOW_WIDTH = 128
_SMALLEST_FLOW = 24
_LEAST_GAIN = 0.97
"""A move must bring the error down to this share, or noise alone would choose it."""
_DAMPING = 0.12
_SLOPE = 0.575
"""Of the difference between two neighbours. Half of it would understate fine detail."""
_GLANCE, _STIR = 4, 3.5
_CHANCE = 7
"""The largest change, in deviations, that noise alone makes in a thumbnail."""


class MotionEstimator:
    """Coarse optical flow, refined block by block and kept only where it helps."""

    def __init__(self) -> None:
        self._flow = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
        self._flow.setFinestScale(0)
        self._flow.setPatchStride(6)
        self._flow.setGradientDescentIterations(8)
        self._last: Array | None = None
        self._moving: Array | bool = True
        self._turn = 0

    def __call__(
        self, luma: Array, small: Array, clean_before: Array | None, sigma: float, thrifty: bool
    ) -> Array:
        """(rows, columns, 2) offsets as (y, x), from each block of `luma` into `clean_before`.

        `small` is the `thumbnail` of `luma`, and `sigma` its noise. If `thrifty`, blocks that
        seem to hold still are checked only now and then.
        """
        rows, columns = (-(-side // SIDE) for side in luma.shape)
        last, self._last = self._last, small
        vectors = np.zeros((rows, columns, 2), np.float32)
        if last is None or clean_before is None:
            return vectors
        factor = luma.shape[1] / small.shape[1]
        change = cv2.absdiff(small, last)
        if change.max() > _CHANCE * sigma / factor and min(small.shape) >= _SMALLEST_FLOW:
            low, high = percentiles(small, 0.1, 99.9, count=2**11)
            gain = 255 / max(high - low, 1e-20)
            pair = [((each - low) * gain).clip(0, 255).astype(np.uint8) for each in (small, last)]
            flow = cv2.resize(self._flow.calc(*pair, None), (columns, rows))
            vectors[:] = flow[..., ::-1] * factor

        if thrifty:
            self._turn += 1
            stirred = cv2.resize(change, (columns, rows)) > _STIR * sigma / factor
            stirred[self._turn % _GLANCE :: _GLANCE] = True
            vectors[~(stirred | self._moving)] = np.nan

        def work(start: int, stop: int) -> None:
            _refine(start, stop, luma, clean_before, vectors, (SIDE * sigma) ** 2, new_scratch())

        in_bands(work, (rows, SIDE * luma.shape[1]))
        self._moving = (vectors[..., 0] != 0) | (vectors[..., 1] != 0)
        return vectors


def thumbnail(luma: Array) -> Array:
    least = 2 if min(luma.shape) >= 4 * _SMALLEST_FLOW else 1
    return shrink(luma, max(least, min(round(max(luma.shape) / _FLOW_WIDTH), *luma.shape)))


@lean_kernel
def _refine(
    start: int, stop: int, luma: Array, before: Array, vectors: Array, floor: float, scratch: Array
) -> None:
    """Improve each vector, or make it zero, as those that are NaN become. `floor` is the error
    that noise explains."""
    for row in range(start, stop):
        for column in range(vectors.shape[1]):
            dy, dx = vectors[row, column, 0], vectors[row, column, 1]
            vectors[row, column, 0] = vectors[row, column, 1] = 0
            if not abs(dy) + abs(dx) < 1e4:
                continue
            y, x = row * SIDE, column * SIDE
            prefetch_strip(luma, y + SIDE, x)
            prefetch_strip(before, y + SIDE + 2, x)
            block = fetch(luma, y, x, scratch)
            error = block - fetch(before, y, x, scratch)
            to_beat = total(error * error) * _LEAST_GAIN
            if to_beat <= floor:
                continue
            down, across = round(dy), round(dx)
            source, top, left = within(before, y + down - 1, x + across - 1, SIDE + 2, scratch)
            v, u, left_over = _step(block, source, top + 1, left + 1, dy - down, dx - across, floor)
            if left_over < to_beat and abs(v) + abs(u) < 8:
                vectors[row, column, 0], vectors[row, column, 1] = down + v, across + u


@inline
def _step(
    block: Block, before: Array, y: int, x: int, v: float, u: float, floor: float
) -> tuple[float, float, float]:
    """One damped Lucas-Kanade step from the offset (v, u), and the error that it should leave.

    The past is taken to be linear about the whole pixel (y, x), which spares interpolating it.
    """
    error = block - load(before, y, x)
    down = load(before, y + 1, x) - load(before, y - 1, x)
    across = load(before, y, x + 1) - load(before, y, x - 1)
    power = total(error * error)
    ey, ex = total(down * error) * _SLOPE, total(across * error) * _SLOPE
    yy, xx = total(down * down) * _SLOPE**2, total(across * across) * _SLOPE**2
    xy = total(down * across) * _SLOPE**2

    def left_at(v: float, u: float) -> float:
        return power + v * (yy * v + xy * u - 2 * ey) + u * (xy * v + xx * u - 2 * ex)

    damping = _DAMPING * max(left_at(v, u), floor) + 1e-30
    pull_y, pull_x = ey - yy * v - xy * u, ex - xy * v - xx * u
    scale = 1 / ((yy + damping) * (xx + damping) - xy * xy)
    to_v = v + scale * ((xx + damping) * pull_y - xy * pull_x)
    to_u = u + scale * ((yy + damping) * pull_x - xy * pull_y)
    return to_v, to_u, left_at(to_v, to_u)
