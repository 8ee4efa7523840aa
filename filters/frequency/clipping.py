"""Mends clipped pixels after a pattern has been taken out of a picture."""

import numpy as np

from filters.engine.buffers import Array
from filters.engine.jit import Scalar, inline, kernel


@inline
def is_clipped(value: Scalar, white: Scalar) -> Scalar:
    return min(abs(value), abs(value - white)) <= white * np.float32(1e-6)


@kernel
def mend_clipped(plane: Array, clipped: Array, white: Scalar, out: Array) -> None:
    """A clipped pixel holds only part of the pattern, so removing it all would print ripples
    into highlights and black bars. The truth lies between the two; the row above decides.

    Only the rows that `clipped` marks are looked at.
    """
    last = plane.shape[1] - 1
    for y in range(len(plane)):
        if not clipped[y]:
            continue
        above, row, source = out[y - 1] if y else plane[0], out[y], plane[y]
        for x in range(1, last):
            row[x] = _mended(source[x], row[x], above[x - 1], above[x], above[x + 1], white)
        for x in (0, last):
            row[x] = _mended(source[x], row[x], above[x], above[x], above[x], white)


@inline
def _mended(
    seen: Scalar, less: Scalar, left: Scalar, up: Scalar, right: Scalar, white: Scalar
) -> Scalar:
    guess = (left + up + right) * np.float32(1 / 3)
    bounded = min(max(guess, min(seen, less)), max(seen, less))
    return bounded if is_clipped(seen, white) else less
