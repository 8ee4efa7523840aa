"""Step 4, average: a Kalman filter for each place, with its gate worked out at half size.

A change that noise does not explain raises the doubt in the past, and so opens the gate.
"""

import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.jit import inline, lean_kernel
from filters.engine.lines import Line, enlarged_at, read, write
from filters.engine.sampling import BOX, SOFT, blurred_at, enlarged, factors, filtered
from filters.engine.twins import whole_twin_of
from filters.engine.vectors import SIDE, greater, lesser
from filters.temporal.denoise import decisions as d
from filters.temporal.denoise.describe import Level

_CELL, _MOST_SURPRISE = (d.CELL // 2,) * 2, 1e4


def average(
    frame: list[Array], past: list[Array], finest: Level, maps: Array, drift: Array, frames: int
) -> Array:
    """Bring the `past` (luma, chroma and their variances) up to date, in place, and return the
    share of the noise that is left. `drift` is each plane's change of level."""
    drift = drift * (maps[d.DRIFT] / (1 + maps[d.DRIFT]))[[0, 1, 1]]
    evidence, kept, left = (empty(past[2].shape) for _ in range(3))
    shape = frame[0].shape[1] + 1 >> 1, 2 * frame[0].shape[2]
    _weigh(shape, finest, frame[1], past[1], maps[d.EVIDENCE], drift, evidence)
    _gate(shape, evidence, maps[d.GATES], 1 / frames, past[2], kept, left)
    _blend(frame[0].shape[1:], frame[0], kept[:1], drift[:1], past[0])
    _blend(shape, frame[1], kept[1:], drift[1:], past[1])
    return left


def _weigh_plainly(
    luma: Level, chroma: Array, past: Array, weights: Array, drift: Array, out: Array
) -> None:
    weights, drift = (enlarged(maps, out.shape) for maps in (weights, drift))
    change = np.concatenate([luma.frame - luma.past, chroma - past])
    soft = np.square(filtered(change, SOFT) - drift)
    medium = np.square(change[0] - drift[0])
    out[0] = weights[0] * luma.change[0] + weights[1] * medium + weights[2] * soft[0]
    out[1] = weights[3] * (soft[1] + soft[2])


@inline
def _soft_change(frame: Array, past: Array, n: int, y: int, x: int, drift: Line) -> Line:
    rows = y - 1, y, y + 1
    change = blurred_at(frame, n, rows, x, SOFT) - blurred_at(past, n, rows, x, SOFT) - drift
    return change * change


@whole_twin_of(_weigh_plainly)
@lean_kernel
def _weigh(
    start: int,
    stop: int,
    luma: Level,
    chroma: Array,
    past: Array,
    weights: Array,
    drift: Array,
    out: Array,
) -> None:
    for y in range(start, stop):
        for x in range(0, out.shape[2], SIDE):
            shift = enlarged_at(drift, 0, y, x, *_CELL)
            medium = read(luma.frame, 0, y, x) - read(luma.past, 0, y, x) - shift
            total = enlarged_at(weights, 0, y, x, *_CELL) * read(luma.change, 0, y, x)
            total = total + enlarged_at(weights, 1, y, x, *_CELL) * medium * medium
            coarse = _soft_change(luma.frame, luma.past, 0, y, x, shift)
            write(out, 0, y, x, total + enlarged_at(weights, 2, y, x, *_CELL) * coarse)
        for x in range(0, out.shape[2], SIDE):
            cb = _soft_change(chroma, past, 0, y, x, enlarged_at(drift, 1, y, x, *_CELL))
            cr = _soft_change(chroma, past, 1, y, x, enlarged_at(drift, 2, y, x, *_CELL))
            write(out, 1, y, x, enlarged_at(weights, 3, y, x, *_CELL) * (cb + cr))


@inline
def _kalman(
    surprise: Line, variance: Line, least: Line, worth: Line, narrowest: float
) -> tuple[Line, Line]:
    """The share of the past to keep, and the variance that results."""
    surprise = lesser(surprise / (1 + variance), _MOST_SURPRISE)
    doubt = variance + least + surprise * surprise
    gate = greater(doubt / (doubt + worth), narrowest)
    return 1 - gate, (1 - gate) * (1 - gate) * variance + gate * gate


def _gate_plainly(
    evidence: Array, terms: Array, narrowest: float, variance: Array, kept: Array, left: Array
) -> None:
    terms, (luma, color) = enlarged(terms, kept.shape), filtered(evidence, BOX)
    surprise = np.array([luma + color, terms[0] * luma + terms[1] * color])
    kept[:], variance[:] = _kalman(surprise, variance, terms[2:4], terms[4], narrowest)
    left[:] = variance + terms[5]


@whole_twin_of(_gate_plainly)
@lean_kernel
def _gate(
    start: int,
    stop: int,
    evidence: Array,
    terms: Array,
    narrowest: float,
    variance: Array,
    kept: Array,
    left: Array,
) -> None:
    for y in range(start, stop):
        for x in range(0, kept.shape[2], SIDE):
            luma = blurred_at(evidence, 0, (y - 1, y, y + 1), x, BOX)
            color = blurred_at(evidence, 1, (y - 1, y, y + 1), x, BOX)
            mixed = enlarged_at(terms, 0, y, x, *_CELL) * luma
            mixed = mixed + enlarged_at(terms, 1, y, x, *_CELL) * color
            worth = enlarged_at(terms, 4, y, x, *_CELL)
            lasting = enlarged_at(terms, 5, y, x, *_CELL)
            for n in range(2):
                surprise, before = mixed if n else luma + color, read(variance, n, y, x)
                least = enlarged_at(terms, 2 + n, y, x, *_CELL)
                share, after = _kalman(surprise, before, least, worth, narrowest)
                write(kept, n, y, x, share)
                write(variance, n, y, x, after)
                write(left, n, y, x, after + lasting)


def _blend_plainly(frame: Array, kept: Array, drift: Array, past: Array) -> None:
    past += enlarged(drift, frame.shape)
    past[:] = frame + enlarged(kept, frame.shape) * (past - frame)


@whole_twin_of(_blend_plainly)
@lean_kernel
def _blend(start: int, stop: int, frame: Array, kept: Array, drift: Array, past: Array) -> None:
    scale, cell = factors(kept.shape, frame.shape), factors(drift.shape, frame.shape)
    for n in range(len(frame)):
        for y in range(start, stop):
            for x in range(0, frame.shape[2], SIDE):
                new, share = read(frame, n, y, x), enlarged_at(kept, 0, y, x, *scale)
                old = read(past, n, y, x) + enlarged_at(drift, n, y, x, *cell)
                write(past, n, y, x, new + share * (old - new))
