"""Step 1, follow: where each block of a frame was in the frame before.

Vectors are (y, x) offsets in luma pixels, one for each block of 16 by 16.
"""

from typing import Any

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from filters.engine import blocks
from filters.engine.blocks import SIDE, load, total
from filters.engine.buffers import Array
from filters.engine.cores import in_bands
from filters.engine.edges import fetch, new_scratch, within
from filters.engine.jit import Scalar, inline, lean_kernel
from filters.engine.sampling import halved_shape
from filters.engine.twins import twin_of
from filters.scene import percentiles, shrink

_THUMBNAIL_WIDTH, _SMALLEST_THUMBNAIL = 128, 24
_LEAST_GAIN = 0.93
"""A move must bring the error down to this share, or noise alone would choose it."""
_DAMPING = 0.12
_SLOPE = 0.575
"""Of the difference between two neighbours. Half of it would understate fine detail."""
_LONGEST_STEP = 8


def no_motion(luma: Array) -> Array:
    return np.zeros((*halved_shape(luma.shape, SIDE), 2), np.float32)


class Motion:
    """Optical flow between thumbnails, refined block by block and kept only where it helps."""

    def __init__(self) -> None:
        self._flow = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
        self._flow.setFinestScale(0)
        self._flow.setPatchStride(6)
        self._flow.setGradientDescentIterations(8)
        self._thumbnail: Array | None = None

    def __call__(self, luma: Array, past: Array) -> Array:
        """The vectors from `luma` into `past`, a cleaner form of the luma last given."""
        factor = min(max(2, round(max(luma.shape) / _THUMBNAIL_WIDTH)), *luma.shape)
        last = shrink(past, factor) if self._thumbnail is None else self._thumbnail
        small = self._thumbnail = shrink(luma, factor)
        vectors = no_motion(luma)
        rows, columns, _ = vectors.shape
        if min(small.shape) >= _SMALLEST_THUMBNAIL:
            low, high = percentiles(small, 0.1, 99.9, count=2**11)
            gain = 255 / max(high - low, 1e-20)
            pair = [((each - low) * gain).clip(0, 255).astype(np.uint8) for each in (small, last)]
            flow = cv2.resize(self._flow.calc(*pair, None), (columns, rows))
            vectors[:] = np.nan_to_num(flow[..., ::-1] * factor).clip(-256, 256)
        in_bands(_refine, (rows, SIDE * luma.shape[1]), luma, past, vectors)
        return vectors


@inline
def _lucas_kanade(sums: tuple[Scalar, ...], v: Scalar, u: Scalar) -> tuple[Scalar, Scalar, Scalar]:
    """One damped step from the fraction (v, u) of a pixel, and the error that it should leave.

    The past is taken to be linear about a whole pixel. Interpolating it would smooth its noise,
    which would pass for a better match.
    """
    power, ey, ex = sums[0], sums[1] * _SLOPE, sums[2] * _SLOPE
    yy, xx, xy = sums[3] * _SLOPE**2, sums[4] * _SLOPE**2, sums[5] * _SLOPE**2
    pull_y, pull_x = ey - yy * v - xy * u, ex - xy * v - xx * u
    damping = _DAMPING * abs(power - v * (ey + pull_y) - u * (ex + pull_x)) + 1e-6 * (yy + xx)
    scale = 1 / ((yy + damping) * (xx + damping) - xy * xy + 1e-300)
    v = v + scale * ((xx + damping) * pull_y - xy * pull_x)
    u = u + scale * ((yy + damping) * pull_x - xy * pull_y)
    return v, u, power + v * (yy * v + xy * u - 2 * ey) + u * (xy * v + xx * u - 2 * ex)


def squares(plane: Array, corners: Array, side: int, mode: Any = "symmetric") -> Array:
    """The squares with these top left `corners`. The plane is padded in `mode`."""
    rim = int(max(0, -corners.min(), (corners + side - plane.shape).max()))
    windows = sliding_window_view(np.pad(plane, rim, mode), (side, side))
    return windows[corners[:, 0] + rim, corners[:, 1] + rim]


def _refine_plainly(start: int, stop: int, luma: Array, past: Array, vectors: Array) -> None:
    def dot(first: Array, second: Array) -> Array:
        return np.einsum("nyx,nyx->n", first, second).astype(float)

    guesses = vectors[start:stop].reshape(-1, 2)
    corners = SIDE * np.mgrid[start:stop, : vectors.shape[1]].reshape(2, -1).T
    block, whole = squares(luma, corners, SIDE), np.rint(guesses).astype(int)
    unmoved = block - squares(past, corners, SIDE)
    there = squares(past, corners + whole - 1, SIDE + 2)
    error = block - there[:, 1:-1, 1:-1]
    down, across = (
        there[:, 2:, 1:-1] - there[:, :-2, 1:-1],
        there[:, 1:-1, 2:] - there[:, 1:-1, :-2],
    )
    errors = dot(error, error), dot(error, down), dot(error, across)
    slopes = dot(down, down), dot(across, across), dot(down, across)
    v, u, left = _lucas_kanade(errors + slopes, *(guesses - whole).T)
    helps = (left < _LEAST_GAIN * dot(unmoved, unmoved)) & (abs(v) + abs(u) < _LONGEST_STEP)
    guesses[:] = np.where(helps[:, None], whole + np.column_stack([v, u]), 0)


@twin_of(_refine_plainly)
@lean_kernel
def _refine(start: int, stop: int, luma: Array, past: Array, vectors: Array) -> None:
    scratch = new_scratch()
    for row in range(start, stop):
        for column in range(vectors.shape[1]):
            y, x, (dy, dx) = row * SIDE, column * SIDE, vectors[row, column]
            blocks.prefetch_strip(luma, y + SIDE, x)
            blocks.prefetch_strip(past, y + SIDE + 2, x)
            block = fetch(luma, y, x, scratch)
            error = block - fetch(past, y, x, scratch)
            to_beat = _LEAST_GAIN * total(error * error)
            there, y, x = within(past, y + round(dy) - 1, x + round(dx) - 1, SIDE + 2, scratch)
            error = block - load(there, y + 1, x + 1)
            down = load(there, y + 2, x + 1) - load(there, y, x + 1)
            across = load(there, y + 1, x + 2) - load(there, y + 1, x)
            errors = total(error * error), total(error * down), total(error * across)
            slopes = total(down * down), total(across * across), total(down * across)
            v, u, left = _lucas_kanade(errors + slopes, dy - round(dy), dx - round(dx))
            helps = left < to_beat and abs(v) + abs(u) < _LONGEST_STEP
            vectors[row, column, 0] = round(dy) + v if helps else 0
            vectors[row, column, 1] = round(dx) + u if helps else 0
