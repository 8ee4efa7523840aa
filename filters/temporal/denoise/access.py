"""What kernels look up: blocks that may reach past a plane's edges, motion, and noise."""

from typing import NamedTuple

import numpy as np

from filters.engine import blocks
from filters.engine.blocks import SIDE, Block
from filters.engine.buffers import Array
from filters.engine.jit import inline, lean_kernel, mirror

OFF_GRID = 4
"""Blocks lie across a codec's, whose edges then show as noise and not as structure."""
WORD = 65535  # Variances are stored as uint16, since memory traffic bounds the speed.
SMALL_MEANS = np.outer(*[np.arange(SIDE) % (SIDE // 2) == 0] * 2).astype(np.float32)
"""1 at the mean of each quarter's spectrum."""
_RIMMED = SIDE + 3


class Motion(NamedTuple):
    """Where each block of luma came from, for a plane whose size is `zoom` times luma's."""

    vectors: Array
    zoom_y: float
    zoom_x: float


@inline
def motion_at(motion: Motion, y: int, x: int) -> tuple[float, float]:
    vectors, zoom_y, zoom_x = motion
    row = min(int(max(y, 0) / (zoom_y * SIDE)), vectors.shape[0] - 1)
    column = min(int(max(x, 0) / (zoom_x * SIDE)), vectors.shape[1] - 1)
    return vectors[row, column, 0] * zoom_y, vectors[row, column, 1] * zoom_x


@inline
def precision_at(lookup: Array, level: float) -> float:
    """Reads `Noise.lookup`."""
    point = (level - lookup[0]) * lookup[1] + 2.5
    return lookup[int(min(point, len(lookup) - 1)) if point > 2 else 2]


def new_scratch() -> Array:
    """Room for a block and the rim that interpolation needs."""
    return np.empty((_RIMMED, _RIMMED), np.float32)


@lean_kernel
def _copy_mirrored(plane: Array, top: int, left: int, scratch: Array) -> None:
    height, width = plane.shape
    if 0 <= left <= width - _RIMMED:
        for y in range(_RIMMED):
            row = mirror(top + y, height)
            for x in range(_RIMMED):
                scratch[y, x] = plane[row, np.uintp(left + x)]
    elif 0 <= top <= height - _RIMMED:
        for x in range(_RIMMED):
            column = mirror(left + x, width)
            for y in range(_RIMMED):
                scratch[y, x] = plane[np.uintp(top + y), column]
    else:
        for y in range(_RIMMED):
            for x in range(_RIMMED):
                scratch[y, x] = plane[mirror(top + y, height), mirror(left + x, width)]


@inline
def _within(plane: Array, y: int, x: int, side: int, scratch: Array) -> tuple[Array, int, int]:
    if 0 <= y <= plane.shape[0] - side and 0 <= x <= plane.shape[1] - side:
        return plane, y, x
    _copy_mirrored(plane, y, x, scratch)
    return scratch, 0, 0


@inline
def fetch(plane: Array, y: int, x: int, scratch: Array) -> Block:
    source, top, left = _within(plane, y, x, SIDE, scratch)
    return blocks.load(source, top, left)


@inline
def _cubic(t: float) -> tuple[float, float, float, float]:
    """Keys' weights with a = -0.6: a little sharper than his, as history is resampled often."""
    s = 1 - t
    before, after = -0.6 * t * s * s, -0.6 * t * t * s
    near = 1 - t * t * (2.4 - 1.4 * t)
    return before, near, 1 - before - near - after, after


@inline
def fetch_moved(plane: Array, y: float, x: float, scratch: Array) -> Block:
    """The block at a position between pixels."""
    row, column = int(np.floor(y)), int(np.floor(x))
    if row == y and column == x:
        return fetch(plane, row, column, scratch)
    source, top, left = _within(plane, row - 1, column - 1, _RIMMED, scratch)
    a, b, c, d = _cubic(y - row)
    e, f, g, h = _cubic(x - column)
    return blocks.interpolate(source, top, left, a, b, c, d, e, f, g, h)
