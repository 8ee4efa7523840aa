"""Mends clipped pixels after a pattern has been taken out of a picture.

A clipped pixel holds only part of the pattern, so removing it all would print ripples into
highlights and black bars. The truth lies between the two values, and the row above decides.
"""

import numpy as np

from filters.engine.buffers import Array
from filters.engine.jit import Scalar, inline, lean_kernel
from filters.engine.twins import twin_of

MENDING_RUN = 32
"""Guesses start afresh this often, so that the result is the same on any number of threads.
Rows must be shared out `in_runs` of it."""


def mend_plainly(start: int, stop: int, seen: Array, white: Scalar, out: Array) -> None:
    seen, out = seen[start:stop], out[start:stop]
    for y in range(min(MENDING_RUN, len(out))):  # That row of every run at once.
        source, rows = seen[y::MENDING_RUN], out[y::MENDING_RUN]
        if (clipped := _is_clipped(source, white)).any():
            guess = (out[y - 1 :: MENDING_RUN][: len(rows)] if y else source).copy()
            guess[:, 1:-1] = (guess[:, :-2] + guess[:, 1:-1] + guess[:, 2:]) / 3
            bounded = guess.clip(np.minimum(source, rows), np.maximum(source, rows))
            np.copyto(rows, bounded, where=clipped)


@twin_of(mend_plainly)
@lean_kernel
def mend_rows(start: int, stop: int, seen: Array, white: Scalar, out: Array) -> None:
    for y in range(start, stop):
        mend_row(y, seen, white, out)


@inline
def mend_row(y: int, seen: Array, white: Scalar, out: Array) -> None:
    source, row, found = seen[y], out[y], False
    for x in range(len(row)):
        found |= _is_clipped(source[x], white)
    if not found:
        return
    above, last = out[y - 1] if y % MENDING_RUN else source, len(row) - 1
    left, middle, right, inner, results = above[:-2], above[1:], above[2:], source[1:], row[1:]
    for x in range(last - 1):
        guess = (left[x] + middle[x] + right[x]) * np.float32(1 / 3)
        results[x] = _mended(inner[x], results[x], guess, white)
    for x in (0, last):
        row[x] = _mended(source[x], row[x], above[x], white)


@inline
def _is_clipped(value: Scalar, white: Scalar) -> Scalar:
    margin = white * np.float32(1e-6)
    return (abs(value) <= margin) | (abs(value - white) <= margin)


@inline
def _mended(seen: Scalar, less: Scalar, guess: Scalar, white: Scalar) -> Scalar:
    # A choice of the result itself would compile to a masked store, which is slow.
    other = seen if _is_clipped(seen, white) else less
    low, high = (other, less) if other < less else (less, other)
    return low if guess < low else high if guess > high else guess
