"""Where each block of a frame was in the frame before."""

import cv2
import numpy as np

from filters.engine.blocks import SIDE, Block, prefetch, total
from filters.engine.buffers import Array
from filters.engine.jit import in_bands, inline, lean_kernel
from filters.scene import percentiles, shrink
from filters.temporal.denoise.access import fetch, fetch_moved, new_scratch

_FLOW_WIDTH = 128
_SMALLEST_FLOW = 24
_LEAST_GAIN = 0.97
"""A move must bring the error down to this share, or noise alone would choose it."""
_DAMPING = 0.6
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

    def __call__(
        self, luma: Array, small: Array, clean_before: Array | None, sigma: float
    ) -> Array:
        """(rows, columns, 2) offsets as (y, x), from each block of `luma` into `clean_before`.

        `small` is the `thumbnail` of `luma`, and `sigma` its noise.
        """
        rows, columns = (-(-side // SIDE) for side in luma.shape)
        last, self._last = self._last, small
        vectors = np.zeros((rows, columns, 2), np.float32)
        if last is None or clean_before is None:
            return vectors
        factor = luma.shape[1] / small.shape[1]
        moved = cv2.norm(small, last, cv2.NORM_INF) > _CHANCE * sigma / factor
        if moved and min(small.shape) >= _SMALLEST_FLOW:
            low, high = percentiles(small, 0.1, 99.9, count=2**11)
            gain = 255 / max(high - low, 1e-20)
            pair = [((each - low) * gain).clip(0, 255).astype(np.uint8) for each in (small, last)]
            flow = cv2.resize(self._flow.calc(*pair, None), (columns, rows))
            vectors[:] = flow[..., ::-1] * factor

        def work(start: int, stop: int) -> None:
            _refine(start, stop, luma, clean_before, vectors, (SIDE * sigma) ** 2, new_scratch())

        in_bands(work, (rows, SIDE * luma.shape[1]))
        return vectors


def thumbnail(luma: Array) -> Array:
    least = 2 if min(luma.shape) >= 4 * _SMALLEST_FLOW else 1
    return shrink(luma, max(least, min(round(max(luma.shape) / _FLOW_WIDTH), *luma.shape)))


@lean_kernel
def _refine(
    start: int, stop: int, luma: Array, before: Array, vectors: Array, floor: float, scratch: Array
) -> None:
    """Choose among no motion, the flow, and the flow improved. `floor` is what noise explains."""
    for row in range(start, stop):
        for column in range(vectors.shape[1]):
            y, x = row * SIDE, column * SIDE
            for half in range(2):
                prefetch(luma, y + SIDE, (2 * column + half) * SIDE**2 // 2)
                prefetch(before, y + SIDE + 2, (2 * column + half) * SIDE**2 // 2)
            block = fetch(luma, y, x, scratch)
            error = block - fetch(before, y, x, scratch)
            best, best_y, best_x = total(error * error) * _LEAST_GAIN, 0.0, 0.0
            dy, dx = 1.0 * vectors[row, column, 0], 1.0 * vectors[row, column, 1]
            for attempt in range(2):
                if best <= floor or not abs(dy) + abs(dx) < 1e4:
                    break
                error = block - fetch_moved(before, y + dy, x + dx, scratch)
                moved = total(error * error)
                if moved < best:
                    best, best_y, best_x = moved, dy, dx
                if attempt or best <= 1.1 * floor:
                    break
                step_y, step_x = _step(before, y + round(dy), x + round(dx), error, moved, scratch)
                if not 0.03 < abs(step_y) + abs(step_x) < 8:
                    break
                dy, dx = dy + step_y, dx + step_x
            vectors[row, column, 0], vectors[row, column, 1] = best_y, best_x


@inline
def _step(
    before: Array, y: int, x: int, error: Block, power: float, scratch: Array
) -> tuple[float, float]:
    """One damped Lucas-Kanade step."""
    down = fetch(before, y + 1, x, scratch) - fetch(before, y - 1, x, scratch)
    across = fetch(before, y, x + 1, scratch) - fetch(before, y, x - 1, scratch)
    damping = _DAMPING * power + 1e-30
    yy, xx = total(down * down) + damping, total(across * across) + damping
    xy, ey, ex = 1.0 * total(down * across), total(down * error), total(across * error)
    scale = 2 / (yy * xx - xy * xy)
    return scale * (xx * ey - xy * ex), scale * (yy * ex - xy * ey)
