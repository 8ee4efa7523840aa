"""Smooths the blocks and ringing of hard compression, by re-applying the codec's own transform.

On grids that are shifted against the codec's, its errors make small coefficients and the picture
large ones (Nosratinia, 2001). So the small ones are dropped, and the results are averaged. Squares
that keep few coefficients count most, since they have not rung.
"""

import numpy as np

from filters.engine import squares
from filters.engine.buffers import Array, empty
from filters.engine.jit import inline, kernel
from filters.engine.lines import read, write
from filters.engine.squares import COSINES, SQUARE, Squares
from filters.engine.sweeping import inner
from filters.engine.twins import whole_twin_of
from filters.engine.vectors import SIDE

_LEFTS = 3, 7, 1, 5
"""A grid has lines above rows 1, 3, 5 or 7 of eight, and starts so far left of the picture."""
_FREQUENCIES = np.add.outer(np.arange(SQUARE), np.arange(SQUARE))
_SHAPE = np.where(_FREQUENCIES, 0.76 + 0.08 * _FREQUENCIES, 0)
"""Of the thresholds. Codecs round fine detail more coarsely, and a square's mean must stay."""
_THRESHOLD, _GROWTH = 0.5, 0.8
"""A coarser step leaves more coefficients at zero, whose errors are less than a step."""
_TINY = 1e-6


def deblocked(stack: Array, step: float, strength: float) -> Array:
    """Of planes that a codec has rounded to that `step`, and that the other steps have cleaned."""
    out = empty(stack.shape)
    threshold = strength * _THRESHOLD * step**_GROWTH
    limits = np.tile((threshold * _SHAPE) ** 4, 2).astype(np.float32)
    _deblock((out.shape[1], 8 * out[:, 0].size), stack, limits, out)
    return out


@inline
def _gains(spectra: Squares, limits: Squares) -> Squares:
    power = spectra * spectra * (spectra * spectra) + _TINY
    return power / (power + limits)


def _deblock_plainly(stack: Array, limits: Array, out: Array) -> None:
    count, height, width = stack.shape
    sums, weights = np.zeros((2, *stack.shape), np.float32)
    for n, left in enumerate(_LEFTS):
        top = SQUARE - 1 - 2 * n
        rims = (0, 0), (top, -(top + height) % SQUARE), (left, -(left + width) % SQUARE)
        padded = np.pad(stack, rims, "edge")
        grid = padded.reshape(count, -1, SQUARE, padded.shape[2] // SQUARE, SQUARE).swapaxes(2, 3)
        spectra = COSINES @ grid @ COSINES.T
        gains = _gains(spectra, limits[:, :SQUARE])
        weight = 1 / gains.sum(axis=(3, 4), keepdims=True)
        smooth = COSINES.T @ (spectra * gains) @ COSINES
        for total, part in (sums, weight * smooth), (weights, np.broadcast_to(weight, grid.shape)):
            total += part.swapaxes(2, 3).reshape(padded.shape)[:, top:, left:][:, :height, :width]
    np.divide(sums, weights, out=out)


@whole_twin_of(_deblock_plainly)
@kernel
def _deblock(start: int, stop: int, stack: Array, limits: Array, out: Array) -> None:
    """Every second row begins a row of squares, after which two more rows are finished. `sums`
    holds the weighted sums and the weights of the rows that it covers, with a rim of SQUARE."""
    count, _, width = stack.shape
    for n in range(count):
        sums = np.zeros((2, SQUARE + 2, width + 2 * SIDE), np.float32)
        for top in range((start - SQUARE) | 1, stop, 2):
            for x in range(-_LEFTS[top % SQUARE // 2], width, SIDE):
                _add_squares(squares.read(stack, n, top, x), limits, sums, x + SQUARE)
            for y in range(max(top, start), min(top + 2, stop)):
                for x in range(0, width, SIDE):
                    total = read(sums, 0, y - top, x + SQUARE)
                    write(out, n, y, x, total / read(sums, 1, y - top, x + SQUARE))


@inline
def _add_squares(given: Squares, limits: Array, sums: Array, x: int) -> None:
    """To the sums, which move up by the two rows that were finished."""
    spectra = squares.spectra(given)
    gains = _gains(spectra, squares.read(limits, 0, 0, inner(0)))
    weight = 1 / squares.totals(gains)
    smooth = squares.samples(spectra * gains)
    squares.write(sums, 0, 0, inner(x), squares.read(sums, 0, 2, inner(x)) + weight * smooth)
    squares.write(sums, 1, 0, inner(x), squares.read(sums, 1, 2, inner(x)) + weight)
