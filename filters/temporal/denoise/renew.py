"""For the fast effort: all that is left to do at full size, in one pass over the picture.

Row by row, it moves the mean, blends the frame into it, and shrinks its finest band. Each row is
still in the processor's cache when the next step needs it.
"""

from typing import NamedTuple

import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.jit import inline, kernel
from filters.engine.lines import prefetch
from filters.engine.sweeping import sweep
from filters.engine.twins import whole_twin_of
from filters.temporal.denoise import decisions as d
from filters.temporal.denoise.average import blend_line, blend_plainly
from filters.temporal.denoise.shrink import (
    Detail,
    Layout,
    Rings,
    band_line,
    finish_line,
    shrink_plainly,
)
from filters.temporal.denoise.warp import WIDEST, Moves, Room, new_room, warp_plainly, warp_row


class Averaging(NamedTuple):
    frame: Array
    past: Array
    moves: Moves
    kept: Array
    drift: Array


class Renewed(NamedTuple):
    cleaned: Array
    mean: Array


def renew(averaging: Averaging, detail: Detail) -> Renewed:
    shape = averaging.frame.shape
    out = Renewed(empty(shape), empty(shape))
    _renew((shape[1], 2 * shape[0] * shape[2]), averaging, detail, out)
    return out


def _renew_plainly(averaging: Averaging, detail: Detail, out: Renewed) -> None:
    frame, past, moves, kept, drift = averaging
    warp_plainly(past, moves, out.mean)
    blend_plainly(frame, out.mean, kept, drift, out.mean)
    shrink_plainly(out.mean, detail, out.cleaned)


@whole_twin_of(_renew_plainly)
@kernel
def _renew(start: int, stop: int, averaging: Averaging, detail: Detail, out: Renewed) -> None:
    rows = np.empty((3, 4, out.mean.shape[2]), np.float32)
    rings = Rings(rows[:2], rows[:2], rows[2:])
    moved = np.empty((2, 1, out.mean.shape[2]), np.float32)
    job = start, stop, averaging, detail, rings, new_room(averaging.moves), moved, out
    if len(out.mean) == 1:
        _renew_rows(*job, Layout(1, 1, (2, 2), (4, 4), (2 * d.CELL, 2 * d.CELL)))
    else:
        _renew_rows(*job, Layout(2, 1, (2, 2), (2, 2), (d.CELL, d.CELL)))


@inline
def _renew_rows(
    start: int,
    stop: int,
    averaging: Averaging,
    detail: Detail,
    rings: Rings,
    room: Room,
    moved: Array,
    out: Renewed,
    layout: Layout,
) -> None:
    """Neighbouring threads both write the rows of the mean where they meet, to the same values."""
    frame, past, moves, kept, drift = averaging
    _, height, width = frame.shape
    planes, first = layout.planes, max(start - 1, 0)
    for y in range(first, stop + 1):
        if y < height:
            warp_row(past, y, y == first, moves, WIDEST // planes, room, moved)
            sweep(blend_line, width, y, frame, moved, kept, drift, out.mean, planes, layout.left[0])
            sweep(band_line, width, y, out.mean, detail, rings, layout)
        if start < y <= height:
            sweep(_finish_line, width, y - 1, averaging, detail, rings, out, layout)


@inline
def _finish_line(
    x: int, y: int, averaging: Averaging, detail: Detail, rings: Rings, out: Renewed, layout: Layout
) -> None:
    """This step has arithmetic enough to hide the loading of what the others will need."""
    finish_line(x, y, averaging.frame, detail, rings, out.cleaned, layout)
    for n in range(layout.planes):
        prefetch(averaging.past, n, y + 6, x)
        prefetch(out.mean, n, y + 3, x)
