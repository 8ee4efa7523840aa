"""Where each block of a frame was in the frame before."""

import cv2
import numpy as np

from filters.engine.blocks import SIDE, prefetch, total
from filters.engine.buffers import Array
from filters.engine.jit import in_bands, lean_kernel
from filters.scene import percentiles, shrink
from filters.temporal.denoise.access import fetch, fetch_moved, new_scratch

_FLOW_WIDTH = 240
_SMALLEST_FLOW = 24
Q = np.array([0.97, 10.0, 1.0])


class MotionEstimator:
    """Coarse optical flow, refined block by block and kept only where it helps."""

    def __init__(self) -> None:
        self._flow = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
        self._flow.setFinestScale(0)
        self._flow.setPatchStride(6)
        self._flow.setGradientDescentIterations(8)
        self._last: Array | None = None

    def __call__(self, luma: Array, clean_before: Array | None) -> Array:
        """(rows, columns, 2) offsets as (y, x), from each block of `luma` into `clean_before`."""
        rows, columns = (-(-side // SIDE) for side in luma.shape)
        small = shrink(luma, max(1, min(round(max(luma.shape) / _FLOW_WIDTH), *luma.shape)))
        last, self._last = self._last, small
        vectors = np.zeros((rows, columns, 2), np.float32)
        if last is None or clean_before is None:
            return vectors
        if min(small.shape) >= _SMALLEST_FLOW:
            low, high = percentiles(small, 0.1, 99.9)
            gain = 255 / max(high - low, 1e-20)
            pair = [((each - low) * gain).clip(0, 255).astype(np.uint8) for each in (small, last)]
            flow = cv2.resize(self._flow.calc(*pair, None), (columns, rows))
            vectors[:] = flow[..., ::-1] * (luma.shape[1] / small.shape[1])
        in_bands(
            lambda *span: _refine(*span, luma, clean_before, vectors, Q, new_scratch()),
            (rows, SIDE * luma.shape[1]),
        )
        return vectors


@lean_kernel
def _refine(
    start: int, stop: int, luma: Array, before: Array, vectors: Array, Q: Array, scratch: Array
) -> None:
    for row in range(start, stop):
        for column in range(vectors.shape[1]):
            y, x = row * SIDE, column * SIDE
            for half in range(2):
                prefetch(luma, y + SIDE, (2 * column + half) * SIDE**2 // 2)
                prefetch(before, y + SIDE + 2, (2 * column + half) * SIDE**2 // 2)
            block = fetch(luma, y, x, scratch)
            error = block - fetch(before, y, x, scratch)
            still = total(error * error)
            dy, dx = np.float64(vectors[row, column, 0]), np.float64(vectors[row, column, 1])
            if not abs(dy) + abs(dx) < 1e4:
                dy = dx = 0.0
            best, best_y, best_x = still * Q[0], 0.0, 0.0
            for attempt in range(3):
                error = block - fetch_moved(before, y + dy, x + dx, scratch)
                moved = total(error * error)
                if moved < best:
                    best, best_y, best_x = moved, dy, dx
                if attempt >= Q[2] or (attempt and moved > best):
                    break
                # One damped Lucas-Kanade step.
                top, left = y + round(dy), x + round(dx)
                gy = fetch(before, top + 1, left, scratch) - fetch(before, top - 1, left, scratch)
                gx = fetch(before, top, left + 1, scratch) - fetch(before, top, left - 1, scratch)
                damping = np.float64(moved) * Q[1] / SIDE**2 * 16 + 1e-30
                yy, xx, xy = total(gy * gy) + damping, total(gx * gx) + damping, total(gx * gy)
                ey, ex = total(gy * error), total(gx * error)
                scale = 2 / (yy * xx - np.float64(xy) * xy)
                step_y, step_x = scale * (xx * ey - xy * ex), scale * (yy * ex - xy * ey)
                if not 0.03 < abs(step_y) + abs(step_x) < 8:
                    break
                dy, dx = dy + step_y, dx + step_x
            vectors[row, column, 0], vectors[row, column, 1] = best_y, best_x
