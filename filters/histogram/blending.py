"""Maps each pixel through a blend of the four nearest tiles' curves, and relights its colour."""

from typing import NamedTuple

import cv2
import numpy as np

from filters.engine.blocks import prefetch
from filters.engine.buffers import Array
from filters.engine.jit import Scalar, inline, kernel
from filters.engine.twins import twin_of
from filters.frame import Frame
from filters.gamut import Relighting, Relit, finish_line, finish_plainly, slot
from filters.histogram.tiles import BINS, Tiling, place
from filters.packing import Packing

_WORD = 65535
_JITTER_KEPT = 0.5
_PLACES = np.linspace(0, 1, BINS, dtype=np.float32)
_RUN = 128  # Pixels that one prefetch covers.


class Mapping(NamedTuple):
    curves: Array
    """For each tile, from 0 to 1."""
    source: tuple[float, float]
    """The levels that they span."""
    target: tuple[float, float]
    """The levels that 0 and 1 stand for."""
    counts: Array
    """The tiles' histograms."""
    rows: int
    """How many lines share one blend of the tiles above and below."""
    bands: tuple[Array, Array]
    """For each row, a factor on the source and one on the target."""

    def means(self) -> tuple[float, float]:
        """The picture's mean level, before and after."""
        (low, high), (black, white), total = self.source, self.target, self.counts.sum()
        before = (self.counts @ _PLACES).sum() / total
        after = np.vdot(self.counts, self.curves) / total
        return low + (high - low) * before, black + (white - black) * after


class _Job(NamedTuple):
    curves: Array
    """From 0 to _WORD, each with its last point twice."""
    held: Array
    holding: bool
    tile_height: int
    tile_width: int
    rows: int
    numbers: Array
    """Five for each row."""


def mapped(
    frame: Frame,
    tiling: Tiling,
    mapping: Mapping,
    held: Array | None,
    jitter: float,
    packing: Packing | None,
) -> Frame:
    """`held` is updated to follow the luma, but only slowly for changes under `jitter` bins. The
    curves act on it, and the rest is added with no gain, so that they amplify no flicker."""
    curves, source, target, _, rows, bands = mapping
    (low, high), (black, white) = map(np.outer, (source, target), bands)
    gain = (BINS - 1) / (high - low)
    numbers = low, gain, black, (white - black) / _WORD, gain / jitter
    job = _Job(
        np.concatenate([curves, curves[..., -1:]], axis=2) * np.float32(_WORD),
        frame.luma if held is None else held,
        held is not None,
        tiling.height,
        tiling.width,
        rows,
        np.column_stack(numbers).astype(np.float32),
    )
    return Relit(frame, mapping.means(), packing).made_by(_blend, job, run=rows)


def _blend_plainly(start: int, stop: int, color: Relighting, job: _Job) -> None:
    curves, held, holding, tile_height, tile_width, rows, numbers = job
    low, gain, zero, scale, alertness = numbers[start:stop].T[..., None]
    luma, held, last = color.old[0][start:stop], held[start:stop], len(curves) - 1
    if holding:
        change = luma - held
        held += change * np.minimum(np.square(change * alertness) + 0.06, 1)
    bins = ((held - low) * gain).clip(0, BINS - 1)
    lines = np.arange(start, stop) // rows * rows + (rows - 1) / 2
    down = (lines[:, None] / tile_height - 0.5).clip(0, last)
    across = (np.arange(luma.shape[1]) / tile_width - 0.5).clip(0, last)
    # With a row for each tile's curve, one remap blends across tiles and between bins.
    table = curves.reshape(-1, BINS + 1)
    upper, lower = (
        cv2.remap(table, bins, np.float32(row * len(curves)) + np.float32(across), cv2.INTER_LINEAR)
        for row in (np.floor(down), np.ceil(down))
    )
    out = zero + scale * (upper + np.float32(down % 1) * (lower - upper))
    out += (luma - held) * (gain * scale * _JITTER_KEPT * _WORD / (BINS - 1))
    finish_plainly(start, stop, color, out)


@twin_of(_blend_plainly)
@kernel
def _blend(start: int, stop: int, color: Relighting, job: _Job) -> None:
    """Look-ups are what costs, so one 64-bit entry holds all four numbers that a pixel needs:
    the curves to its left and right, each at the bin below and the bin above."""
    curves, held, holding, tile_height, tile_width, rows, numbers = job
    luma, out = color.old[0], color.new[0]
    count, width = len(curves), luma.shape[1]
    pairs, tables = np.empty((count, BINS), np.uint32), np.empty((count + 1, 2 * BINS), np.uint32)
    found, bins = np.empty(2 * width, np.uint32), np.empty(width, np.uint8)
    whole_tables, entries = tables.view(np.uint64), found.view(np.uint64)
    share = np.empty(width, np.float32)
    for x in range(width):
        share[x] = (2 * x + tile_width) % (2 * tile_width) / (2 * tile_width)
    for y in range(start, stop):
        at = slot(out, y)
        low, gain, zero, scale, alertness = numbers[y]
        plain_gain = gain * scale * np.float32(_JITTER_KEPT * _WORD / (BINS - 1))
        if y % rows == 0:
            _make_tables(curves, (y + (rows - 1) / 2) / tile_height - 0.5, pairs, tables)
        for x in range(width if holding else 0):
            change = luma[y, x] - held[y, x]
            notice = change * alertness
            held[y, x] += change * min(notice * notice + np.float32(0.06), np.float32(1))
        for x in range(width):
            bins[x] = np.int32(place(held[y, x], low, gain))
        for gap in range(count + 1):
            table, last = whole_tables[gap], min(((2 * gap + 1) * tile_width + 1) // 2, width)
            for run in range(max((2 * gap - 1) * tile_width + 1, 0) // 2, last, _RUN):
                # Memory would stand idle during the look-ups.
                prefetch(out, at, run)
                prefetch(luma, y + 1, run)
                prefetch(held, y + 1, run)
                for x in range(run, min(run + _RUN, last)):
                    entries[np.uintp(x)] = table[bins[np.uintp(x)]]
        for x in range(width):
            rise = place(held[y, x], low, gain) - np.float32(bins[x])
            on_left, on_right = _between(found[2 * x], rise), _between(found[2 * x + 1], rise)
            level = zero + scale * (on_left + share[x] * (on_right - on_left))
            out[at, x] = level + (luma[y, x] - held[y, x]) * plain_gain
        finish_line(y, color)


@inline
def _make_tables(curves: Array, position: float, pairs: Array, tables: Array) -> None:
    """For each gap between tiles, at a `position` that counts tiles down from the first centre."""
    last = len(curves) - 1
    position = min(max(position, 0), last)
    upper, weight, half = int(position), np.float32(position % 1), np.float32(0.5)
    for tile in range(last + 1):
        above, below = curves[upper, tile], curves[min(upper + 1, last), tile]
        for n in range(BINS):
            here = np.int32(above[n] + weight * (below[n] - above[n]) + half)
            following = np.int32(above[n + 1] + weight * (below[n + 1] - above[n + 1]) + half)
            pairs[tile, n] = here | following << 16
    for gap in range(last + 2):
        left, right, table = pairs[max(gap - 1, 0)], pairs[min(gap, last)], tables[gap]
        for n in range(BINS):
            table[2 * n], table[2 * n + 1] = left[n], right[n]


@inline
def _between(pair: Scalar, share: Scalar) -> Scalar:
    below, above = np.float32(np.uint16(pair)), np.float32(np.uint16(pair >> np.uint32(16)))
    return below + share * (above - below)
