"""Two squares of 8 by 8 samples side by side, as one value in kernels, and their cosine transform.

Edges are treated as in `lines`.
"""

from functools import partial, reduce
from typing import Any

import numpy as np
from numba import types

from filters.engine.buffers import Array
from filters.engine.lines import Place
from filters.engine.vectors import LINE, ROW, SIDE, Emitter, Lines, Rows, vector_function

Squares = Any

SQUARE = 8
COSINES = np.cos(np.outer(np.arange(SQUARE), np.arange(SQUARE) + 0.5) * np.pi / SQUARE)
COSINES = (COSINES / np.linalg.norm(COSINES, axis=1, keepdims=True)).astype(np.float32)
"""The orthonormal DCT-II, as JPEG and MPEG use it. Each row is one frequency."""

_SQUARES, _HALF = Lines(SQUARE), SQUARE // 2


def _rows_at(place: Place, within: bool) -> Rows:
    downs = (place.builder.add(place.y, place.y.type(n)) for n in range(SQUARE))
    return [place.row(place.plane, y, within) for y in downs]


@vector_function(_SQUARES)
def read(code: Emitter) -> Rows:
    """read(stack, plane, y, x)"""
    place = Place(code)
    return [place.read(row, place.x) for row in _rows_at(place, within=False)]


@vector_function(types.none)
def write(code: Emitter) -> None:
    """write(stack, plane, y, x, squares): all their rows must lie within the stack."""
    place = Place(code)
    for row, line in zip(_rows_at(place, within=True), code.rows(4)):
        place.write(row, line)


@vector_function(LINE)
def totals(code: Emitter) -> Rows:
    """totals(squares): each square's sum, in all of its lanes."""
    return [code.total(code.rows(0), SQUARE)]


@vector_function(_SQUARES)
def spectra(code: Emitter) -> Rows:
    """spectra(squares): their transforms, with the frequency across running downwards."""
    return _forward(code, _transposed(code, _forward(code, code.rows(0))))


@vector_function(_SQUARES)
def samples(code: Emitter) -> Rows:
    """samples(spectra): the inverse."""
    return _backward(code, _transposed(code, _backward(code, code.rows(0))))


def _forward(code: Emitter, rows: Rows) -> Rows:
    """Even frequencies are symmetric and odd ones are antisymmetric, which halves the work."""
    folded = _sums_and_differences(code, rows[:_HALF], rows[::-1])
    return [_weighted(code, COSINES[n, :_HALF], folded[n % 2]) for n in range(SQUARE)]


def _backward(code: Emitter, rows: Rows) -> Rows:
    even, odd = (
        [_weighted(code, COSINES[parity::2, n], rows[parity::2]) for n in range(_HALF)]
        for parity in (0, 1)
    )
    upper, lower = _sums_and_differences(code, even, odd)
    return upper + lower[::-1]


def _sums_and_differences(code: Emitter, first: Rows, second: Rows) -> list[Rows]:
    return [[code.arithmetic(way, *x) for x in zip(first, second)] for way in ("fadd", "fsub")]


def _weighted(code: Emitter, weights: Array, rows: Rows) -> Any:
    terms = (code.arithmetic("fmul", ROW([w] * SIDE), x) for w, x in zip(weights.tolist(), rows))
    return reduce(partial(code.arithmetic, "fadd"), terms)


def _transposed(code: Emitter, rows: Rows) -> Rows:
    """Each round trades one bit of a sample's row for the same bit of its column."""
    for bit in 1, 2, 4:
        upper = [SIDE + lane - bit if lane & bit else lane for lane in range(SIDE)]
        lower = [SIDE + lane if lane & bit else lane + bit for lane in range(SIDE)]
        rows = [
            code.shuffle(rows[n & ~bit], rows[n | bit], lower if n & bit else upper)
            for n in range(SQUARE)
        ]
    return rows
