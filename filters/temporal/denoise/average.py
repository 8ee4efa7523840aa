"""Step 4, average: a Kalman filter for each place, with its gate worked out at half size.

A change that noise does not explain raises the doubt in the past, and so opens the gate.
"""

from typing import NamedTuple

import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.cores import one_handover
from filters.engine.jit import inline, kernel, lean_kernel
from filters.engine.lines import Line, enlarged_at, filled, read, write
from filters.engine.sampling import BOX, SOFT, blurred_at, enlarged, filtered
from filters.engine.sweeping import sweep
from filters.engine.twins import whole_twin_of
from filters.engine.vectors import greater, lesser
from filters.temporal.denoise import decisions as d
from filters.temporal.denoise.describe import Level
from filters.temporal.denoise.picture import Picture
from filters.temporal.denoise.shrink import ring_rows

_CELL = (d.CELL // 2,) * 2
_MOST_SURPRISE = 1e4


class Changes(NamedTuple):
    """At the size of the gate."""

    luma: Level
    chroma: Array
    past_chroma: Array
    drift: Picture
    """The change of level in each cell, as far as it is taken to be real."""


class Gate(NamedTuple):
    """Each has a plane for luma and one for chroma."""

    kept: Array
    """The share of the past in the new mean."""
    variance: Array
    """Of the noise in that mean, as a share of one frame's."""
    left: Array
    """The same, with the noise that no averaging removes."""


def gate(changes: Changes, answers: d.Answers, variance: Array, frames: int) -> Gate:
    """The mean that results holds at most so many `frames`."""
    out = Gate(*(empty(variance.shape) for _ in Gate._fields))
    shape = variance.shape[1], 8 * variance.shape[2]
    _gate(shape, changes, answers.evidence, answers.gates, variance, 1 / frames, out)
    return out


def blend(frame: Picture, past: Picture, kept: Array, drift: Picture) -> Picture:
    out = Picture(*(empty(stack.shape) for stack in frame))
    with one_handover():
        for new, *others in zip(frame, past, kept[:, None], drift, out):
            _blend((new.shape[1], new[:, 0].size), new, *others)
    return out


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
    changes: Changes,
    weights: d.Evidence,
    gates: d.Gates,
    variance: Array,
    narrowest: float,
    out: Gate,
) -> None:
    weights = d.Evidence(*(enlarged(each, variance.shape) for each in weights))
    gates = d.Gates(*(enlarged(each, variance.shape) for each in gates))
    shift, chroma_shift = (enlarged(each, variance.shape) for each in changes.drift)
    change = changes.luma.frame - changes.luma.past
    luma = weights.fine * changes.luma.change + weights.medium * np.square(change - shift)
    luma = filtered(luma + weights.coarse * np.square(filtered(change, SOFT) - shift), BOX)
    color = np.square(filtered(changes.chroma - changes.past_chroma, SOFT) - chroma_shift)
    color = filtered(weights.chroma * color.sum(axis=0), BOX)
    surprise = np.concatenate([luma + color, gates.luma_share * luma + gates.chroma_share * color])
    out.kept[:], out.variance[:] = _kalman(
        surprise, variance, gates.least_change, gates.worth, narrowest
    )
    out.left[:] = out.variance + gates.lasting


@whole_twin_of(_gate_plainly)
@kernel
def _gate(
    start: int,
    stop: int,
    changes: Changes,
    weights: d.Evidence,
    gates: d.Gates,
    variance: Array,
    narrowest: float,
    out: Gate,
) -> None:
    _, height, width = variance.shape
    evidence = np.empty((2, 4, width), np.float32)  # Only the last four rows.
    for y in range(max(start - 1, 0), stop + 1):
        if y < height:
            sweep(_weigh_luma, width, y, changes, weights, evidence)
            sweep(_weigh_chroma, width, y, changes, weights, evidence)
        if y > start:
            sweep(_gate_line, width, y - 1, evidence, gates, variance, narrowest, out)


@inline
def _soft_change(frame: Array, past: Array, n: int, y: int, x: int, drift: Line) -> Line:
    rows = y - 1, y, y + 1
    change = blurred_at(frame, n, rows, x, SOFT) - blurred_at(past, n, rows, x, SOFT) - drift
    return change * change


@inline
def _weigh_luma(x: int, y: int, changes: Changes, weights: d.Evidence, evidence: Array) -> None:
    luma = changes.luma
    shift = enlarged_at(changes.drift.luma, 0, y, x, *_CELL)
    medium = read(luma.frame, 0, y, x) - read(luma.past, 0, y, x) - shift
    total = enlarged_at(weights.fine, 0, y, x, *_CELL) * read(luma.change, 0, y, x)
    total = total + enlarged_at(weights.medium, 0, y, x, *_CELL) * medium * medium
    coarse = _soft_change(luma.frame, luma.past, 0, y, x, shift)
    write(evidence, 0, y % 4, x, total + enlarged_at(weights.coarse, 0, y, x, *_CELL) * coarse)


@inline
def _weigh_chroma(x: int, y: int, changes: Changes, weights: d.Evidence, evidence: Array) -> None:
    total = filled(0)
    for n in range(2):
        shift = enlarged_at(changes.drift.chroma, n, y, x, *_CELL)
        total = total + _soft_change(changes.chroma, changes.past_chroma, n, y, x, shift)
    write(evidence, 1, y % 4, x, enlarged_at(weights.chroma, 0, y, x, *_CELL) * total)


@inline
def _gate_line(
    x: int, y: int, evidence: Array, gates: d.Gates, variance: Array, narrowest: float, out: Gate
) -> None:
    rows = ring_rows(y, variance.shape[1])
    luma = blurred_at(evidence, 0, rows, x, BOX)
    color = blurred_at(evidence, 1, rows, x, BOX)
    mixed = enlarged_at(gates.luma_share, 0, y, x, *_CELL) * luma
    mixed = mixed + enlarged_at(gates.chroma_share, 0, y, x, *_CELL) * color
    worth = enlarged_at(gates.worth, 0, y, x, *_CELL)
    lasting = enlarged_at(gates.lasting, 0, y, x, *_CELL)
    for n in range(2):
        surprise = mixed if n else luma + color
        least = enlarged_at(gates.least_change, n, y, x, *_CELL)
        kept, after = _kalman(surprise, read(variance, n, y, x), least, worth, narrowest)
        write(out.kept, n, y, x, kept)
        write(out.variance, n, y, x, after)
        write(out.left, n, y, x, after + lasting)


def blend_plainly(frame: Array, past: Array, kept: Array, drift: Array, out: Array) -> None:
    np.subtract(past, frame, out=out)
    out += enlarged(drift, frame.shape)
    out *= enlarged(kept, frame.shape)
    out += frame


@whole_twin_of(blend_plainly)
@lean_kernel
def _blend(
    start: int, stop: int, frame: Array, past: Array, kept: Array, drift: Array, out: Array
) -> None:
    for y in range(start, stop):
        if len(frame) == 1:
            sweep(blend_line, out.shape[2], y, frame, past, kept, drift, out, 1, 2)
        else:
            sweep(blend_line, out.shape[2], y, frame, past, kept, drift, out, 2, 1)


@inline
def blend_line(
    x: int,
    y: int,
    frame: Array,
    past: Array,
    kept: Array,
    drift: Array,
    out: Array,
    planes: int,
    by: int,
) -> None:
    """The frame is `by` times as large as the gate."""
    cell = by * d.CELL // 2
    share = enlarged_at(kept, 0, y, x, by, by)
    for n in range(planes):
        new = read(frame, n, y, x)
        old = read(past, n, y, x) + enlarged_at(drift, n, y, x, cell, cell)
        write(out, n, y, x, new + share * (old - new))
