"""Finds how coarsely a JPEG or an older MPEG has rounded a picture, from the picture alone.

They round the cosine transform of each square of 8 by 8 pixels to whole steps. So those
coefficients pile up at one step either side of zero, with few in between.
"""

import numpy as np

from filters.engine.buffers import Array
from filters.engine.squares import COSINES, SQUARE
from filters.frame import Frame
from filters.geometry.alignment import combined

_ACROSS, _DOWN, _FINEST = (0, 1), (1, 0), ((0, 7), (7, 0), (7, 7))
"""Frequencies."""
_SAMPLED = 2500
"""At most so many squares are looked at."""
_SIZES = np.arange(5, 128)
_CERTAIN = 3
"""In standard errors: how far a pile must stand out."""
_MOST_SPREAD = 1.4
"""Between the piles of the frequencies across and down, as a ratio."""
_EDGE = 12
"""In counts. A larger jump is the picture's own."""


class Quantizer:
    """A frame that is predicted from others seldom shows its step. It is taken to have the last
    one that was seen, in so far as its squares still stand out."""

    def __init__(self) -> None:
        self._step, self._blockiness = 0.0, 0.0

    def __call__(self, frame: Frame, continues: bool) -> float:
        """The step in counts, or 0 if there is no sign of one."""
        if frame.depth != 8 or min(frame.shape) < 4 * SQUARE:
            return 0
        strips = _strips(frame)
        if step := _step_of(strips):
            self._step, self._blockiness = step, _blockiness(strips)
            return step
        if not (continues and self._step and self._blockiness > 0):
            self._step = 0
            return 0
        return self._step * float(np.clip(_blockiness(strips) / self._blockiness, 0, 1))


def _strips(frame: Frame) -> Array:
    """Some rows of squares, on the source's own grid, which a crop may have moved. The axes are
    the strip, the row in it, the square, and the column in that."""
    left, top = np.rint(combined(frame.moves)[:2, 2]).astype(int) % SQUARE
    luma = frame.luma[top:, left:]
    rows, columns = (side // SQUARE for side in luma.shape)
    grid = luma[: rows * SQUARE, : columns * SQUARE].reshape(rows, SQUARE, columns, SQUARE)
    return grid[:: rows * columns // _SAMPLED + 1]


def _blockiness(strips: Array) -> float:
    """How much larger the jumps between squares are than those in their middles."""
    between = strips[:, :, 1:, 0] - strips[:, :, :-1, -1]
    within = strips[..., SQUARE // 2] - strips[..., SQUARE // 2 - 1]
    return float(np.abs(between).clip(0, _EDGE).mean() - np.abs(within).clip(0, _EDGE).mean())


def _step_of(strips: Array) -> float:
    if not (across := _first_pile(_coefficients(strips, _ACROSS))):
        return 0
    if not (down := _first_pile(_coefficients(strips, _DOWN))):
        return 0
    sizes, finest = (
        np.abs([_coefficients(strips, each) for each in frequencies])
        for frequencies in ((_ACROSS, _DOWN), _FINEST)
    )
    piles = np.array([[across], [down]])

    def near(multiple: float) -> Array:
        return (np.abs(sizes - multiple * piles) <= 1.5 * multiple).any(axis=0)

    # Drawn things can repeat a few values too, but their edges are sharp to the pixel.
    drawn = np.median(finest[:, near(1)].max(axis=0)) > 1 + piles.mean() / 15
    if drawn or piles.max() > _MOST_SPREAD * piles.min():
        return 0
    # MPEG-4 and H.263 put their piles at one and a half steps, two and a half, and so on.
    return float(piles.mean()) / (1.5 if near(5 / 3).sum() > near(2).sum() else 1)


def _coefficients(strips: Array, frequency: tuple[int, int]) -> Array:
    down, across = COSINES[list(frequency)]
    lines = down @ strips.reshape(len(strips), SQUARE, -1)
    return lines.reshape(-1, SQUARE) @ across


def _first_pile(coefficients: Array) -> int:
    """The size that is far more common, with both signs, than those in the octave below it. With
    none, 0."""
    counts = np.bincount((coefficients + 256.5).clip(0, 512).astype(int), minlength=513)
    up_to, half = np.cumsum([counts[256:], counts[256::-1]], axis=1), _SIZES // 2
    near = 2 * (up_to[:, _SIZES + 1] - up_to[:, _SIZES - 2]).min(axis=0)
    below = 3 * (up_to[:, _SIZES - 2] - up_to[:, half - 1]).sum(axis=0) / (_SIZES - 1 - half)
    errors = (near - 1.5 * below) / np.sqrt(near + below + 1)
    return int(_SIZES[errors.argmax()]) if errors.max() > _CERTAIN else 0
