"""Step 4, average: a Kalman filter for each place, with its gate worked out at half size.

A change that noise does not explain raises the doubt in the past, and so opens the gate.
"""

from collections.abc import Sequence

import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.jit import Scalar, inline, kernel
from filters.engine.twins import whole_twin_of
from filters.temporal.denoise.describe import Level
from filters.temporal.denoise.sampling import (
    BOX,
    ONE,
    SOFT,
    blur_row,
    double_row,
    doubled,
    enlarged,
    filtered,
    neighbours,
    row_between,
    widened,
)

_MOST_SURPRISE = np.float32(1e4)


def average(
    planes: Sequence[Array],
    pasts: Sequence[Array],
    variance: Sequence[Array],
    finest: Level,
    maps: tuple[Array, Array, Array],
    cell: int,
    frames: int,
) -> tuple[Array, Array, Array, Array]:
    """Four stacks: the mean luma, the mean chroma, their variances, and the noise that is left.

    `maps` are the weights of the evidence, the terms of the gates, and each plane's drift.
    """
    weights, terms, drift = (widened(each, cell // 2) for each in maps)
    half, luma = finest.frame.shape, empty((1, *planes[0].shape))
    evidence, kept, fresh, left, chroma = (empty((2, *half)) for _ in range(5))
    shape, pictures = (half[0], 4 * half[1]), (*finest[:3], *planes[1:], *pasts[1:])
    _weigh(shape, *pictures, weights, drift, cell // 2, evidence)
    _gate(shape, evidence, *variance, terms, cell // 2, np.float32(1 / frames), kept, fresh, left)
    luma_drift = widened(maps[2][:1], cell)
    _blend(luma[0].shape, planes[0], pasts[0], kept[0], luma_drift, cell, luma[0])
    for plane, past, shift, out in zip(planes[1:], pasts[1:], drift[1:, None], chroma):
        _blend(half, plane, past, kept[1], shift, cell // 2, out)
    return luma, chroma, fresh, left


def _weigh_plainly(
    small: Array,
    older: Array,
    fine: Array,
    cb: Array,
    cr: Array,
    past_cb: Array,
    past_cr: Array,
    weights: Array,
    drift: Array,
    cell: int,
    evidence: Array,
) -> None:
    weights, drift = (enlarged(maps, cell, 1, small.shape) for maps in (weights, drift))
    changes = small - older, cb - past_cb, cr - past_cr
    soft = np.square([filtered(change, SOFT, SOFT) for change in changes] - drift)
    evidence[0] = weights[0] * fine + weights[1] * (changes[0] - drift[0]) ** 2
    evidence[0] += weights[2] * soft[0]
    evidence[1] = weights[3] * (soft[1] + soft[2])


@whole_twin_of(_weigh_plainly)
@kernel
def _weigh(
    start: int,
    stop: int,
    small: Array,
    older: Array,
    fine: Array,
    cb: Array,
    cr: Array,
    past_cb: Array,
    past_cr: Array,
    weights: Array,
    drift: Array,
    cell: int,
    evidence: Array,
) -> None:
    height, width = small.shape
    rows, spare = np.empty((10, width), np.float32), np.empty(width + 3, np.float32)
    weight, shift, soft = rows[:4], rows[4:7], rows[7:]
    for y in range(start, stop):
        row_between(weights, y, cell, weight)
        row_between(drift, y, cell, shift)
        up, down, _ = neighbours(y, height)
        for index, new, old in (0, small, older), (1, cb, past_cb), (2, cr, past_cr):
            for x in range(width):
                outer = new[up, x] - old[up, x] + new[down, x] - old[down, x]
                spare[x + 1] = SOFT[0] * outer + SOFT[1] * (new[y, x] - old[y, x])
            blur_row(spare, SOFT, soft[index])
            for x in range(width):
                soft[index, x] = np.square(soft[index, x] - shift[index, x])
        for x in range(width):
            medium = weight[1, x] * np.square(small[y, x] - older[y, x] - shift[0, x])
            evidence[0, y, x] = weight[0, x] * fine[y, x] + medium + weight[2, x] * soft[0, x]
        for x in range(width):
            evidence[1, y, x] = weight[3, x] * (soft[1, x] + soft[2, x])


@inline
def _kalman(
    surprise: Scalar, variance: Scalar, least: Scalar, worth: Scalar, narrowest: Scalar
) -> tuple[Scalar, Scalar]:
    """The share of the past to keep, and the variance that results."""
    doubt = variance + least + np.square(np.minimum(surprise / (ONE + variance), _MOST_SURPRISE))
    gate = np.maximum(doubt / (doubt + worth), narrowest)
    return ONE - gate, np.square(ONE - gate) * variance + np.square(gate)


def _gate_plainly(
    evidence: Array,
    in_luma: Array,
    in_chroma: Array,
    terms: Array,
    cell: int,
    narrowest: Scalar,
    kept: Array,
    fresh: Array,
    left: Array,
) -> None:
    terms = enlarged(terms, cell, 1, in_luma.shape)
    luma, color = (filtered(each, BOX, BOX) for each in evidence)
    surprise = np.array([luma + color, terms[0] * luma + terms[1] * color])
    variance = np.array([in_luma, in_chroma])
    kept[:], fresh[:] = _kalman(surprise, variance, terms[2:4], terms[4], narrowest)
    left[:] = fresh + terms[5]


@whole_twin_of(_gate_plainly)
@kernel
def _gate(
    start: int,
    stop: int,
    evidence: Array,
    in_luma: Array,
    in_chroma: Array,
    terms: Array,
    cell: int,
    narrowest: Scalar,
    kept: Array,
    fresh: Array,
    left: Array,
) -> None:
    height, width = in_luma.shape
    rows, spare = np.empty((8, width), np.float32), np.empty(width + 3, np.float32)
    term, surprise = rows[:6], rows[6:]
    for y in range(start, stop):
        row_between(terms, y, cell, term)
        up, down, _ = neighbours(y, height)
        for index in range(2):
            plane = evidence[index]
            for x in range(width):
                spare[x + 1] = BOX[0] * (plane[up, x] + plane[y, x] + plane[down, x])
            blur_row(spare, BOX, surprise[index])
        for x in range(width):
            luma, color = surprise[0, x], surprise[1, x]
            surprise[0, x], surprise[1, x] = luma + color, term[0, x] * luma + term[1, x] * color
        for index, variance in (0, in_luma), (1, in_chroma):
            for x in range(width):
                kept[index, y, x], fresh[index, y, x] = _kalman(
                    surprise[index, x], variance[y, x], term[2 + index, x], term[4, x], narrowest
                )
            for x in range(width):
                left[index, y, x] = fresh[index, y, x] + term[5, x]


def _blend_plainly(
    plane: Array, past: Array, kept: Array, drift: Array, cell: int, out: Array
) -> None:
    past = past + enlarged(drift, cell, 1, plane.shape)[0]
    out[:] = plane + doubled(kept, plane.shape) * (past - plane)


@whole_twin_of(_blend_plainly)
@kernel
def _blend(
    start: int,
    stop: int,
    plane: Array,
    past: Array,
    kept: Array,
    drift: Array,
    cell: int,
    out: Array,
) -> None:
    height, width = plane.shape
    rows, spare = np.empty((2, width), np.float32), np.empty(width + 3, np.float32)
    for y in range(start, stop):
        row_between(drift, y, cell, rows[:1])
        double_row(kept, y, height, spare, rows[1])
        for x in range(width):
            out[y, x] = plane[y, x] + rows[1, x] * (past[y, x] + rows[0, x] - plane[y, x])
