"""What kernels look up: motion, the blocks that it leads to, and noise."""

from typing import NamedTuple

import numpy as np

from filters.engine import blocks
from filters.engine.blocks import SIDE, Block
from filters.engine.buffers import Array
from filters.engine.edges import RIMMED, fetch, within
from filters.engine.jit import inline

OFF_GRID = 4
"""Blocks lie across a codec's, whose edges then show as noise and not as structure."""
WORD = 65535  # Variances are stored as uint16, since memory traffic bounds the speed.


def means_of(side: int) -> Array:
    """1 at the mean of each spectrum, in a block that is transformed in squares of `side`."""
    return np.outer(*[np.arange(SIDE) % side == 0] * 2).astype(np.float32)


SMALL_MEANS = means_of(SIDE // 2)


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
    source, top, left = within(plane, row - 1, column - 1, RIMMED, scratch)
    a, b, c, d = _cubic(y - row)
    e, f, g, h = _cubic(x - column)
    return blocks.interpolate(source, top, left, a, b, c, d, e, f, g, h)
