"""Step 5, shrink: each band of a Laplacian pyramid is kept where it stands out from the noise.

With `e` as a band's 3x3 energy, the odds that it is detail are (e / threshold + expected)².
The pyramid is that of Burt and Adelson (1983).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.cores import one_handover
from filters.engine.jit import inline, kernel
from filters.engine.lines import Line, enlarged_at, filled, prefetch, read, write
from filters.engine.sampling import (
    BOX,
    SAME,
    SOFT,
    blurred_at,
    blurs_at,
    enlarged,
    factors,
    filtered,
    halve,
    halved_shape,
)
from filters.engine.sweeping import sweep
from filters.engine.twins import whole_twin_of
from filters.engine.vectors import lesser
from filters.temporal.denoise import decisions as d

_TINY, _HUGE = 1e-14, 1e12

Factors = tuple[int, int]


class Detail(NamedTuple):
    """What it takes to shrink one band."""

    coarse: Array
    """The band is what the picture has over this."""
    cleaned: Array
    """What is kept of the band is added to this."""
    left: Array
    """The share of the noise that averaging left."""
    expected: Array
    thresholds: Array
    scale: float
    """Of energies, to make white 1."""


class Layout(NamedTuple):
    """Kernels give these as constants where they can, which makes each case a plain loop."""

    planes: int
    directions: int
    coarse: Factors
    left: Factors
    cell: Factors


class Rings(NamedTuple):
    """The last four rows of each stage, which runs one row behind the stage before it."""

    bands: Array
    parts: Array
    energies: Array


def shrink(
    stacks: Sequence[Array], lefts: Sequence[Array], bands: Sequence[Sequence[d.Band]], span: float
) -> list[Array]:
    """Several stacks side by side. The planes of each share their gains. For each stack, `bands`
    are the network's maps for each level, finest first."""
    with one_handover():
        coarse = [halve(stack) for stack in stacks]
        lefts = [
            left if left.shape[1:] == halved_shape(stack.shape) else halve(left)
            for stack, left in zip(stacks, lefts)
        ]
    # The stacks that have more levels come first.
    deeper = [each[1:] for each in bands if each[1:]]
    cleaned = shrink(coarse[: len(deeper)], lefts[: len(deeper)], deeper, span) if deeper else []
    cleaned += coarse[len(deeper) :]
    with one_handover():
        return [
            add_detail(stack, Detail(half, base, left, *levels[0], span**-2))
            for stack, half, base, left, levels in zip(stacks, coarse, cleaned, lefts, bands)
        ]


def add_detail(stack: Array, detail: Detail) -> Array:
    out = empty(stack.shape)
    _shrink((out.shape[1], out[:, 0].size * 2 * len(detail.thresholds)), stack, detail, out)
    return out


@inline
def _gain(energy: Line, expected: Line, threshold: Line) -> Line:
    threshold = threshold + _TINY
    root = lesser(energy, _HUGE) + expected * threshold
    return root * root / (root * root + threshold * threshold)


def shrink_plainly(stack: Array, detail: Detail, out: Array) -> None:
    band = stack - enlarged(detail.coarse, out.shape)
    parts = [band]
    if len(detail.thresholds) > 1:
        across, down, both = (filtered(band, *x) for x in ((SAME, SOFT), (SOFT, SAME), (SOFT,)))
        parts = [both, across - both, down - both, band - across - down + both]
    out[:] = enlarged(detail.cleaned, out.shape)
    expected, left = (enlarged(each, out.shape) for each in (detail.expected, detail.left))
    for part, threshold in zip(parts, enlarged(detail.thresholds, out.shape)):
        energy = filtered(np.square(part).sum(axis=0, keepdims=True), BOX)
        out += _gain(energy * np.float32(detail.scale), expected, threshold * left) * part


@whole_twin_of(shrink_plainly)
@kernel
def _shrink(start: int, stop: int, stack: Array, detail: Detail, out: Array) -> None:
    room = np.empty((12, 4, out.shape[2]), np.float32)
    job = start, stop, stack, detail, Rings(room[:4], room[4:8], room[8:]), out
    coarse = factors(detail.coarse.shape, out.shape)
    left = factors(detail.left.shape, out.shape)
    cell = factors(detail.expected.shape, out.shape)
    if len(detail.thresholds) > 1:
        _shrink_rows(*job, Layout(1, 4, (2, 2), (2, 2), cell))
    elif len(out) == 1:
        _shrink_rows(*job, Layout(1, 1, (2, 2), (2, 2), cell))
    elif coarse == left == (2, 2):
        _shrink_rows(*job, Layout(2, 1, (2, 2), (2, 2), cell))
    else:
        _shrink_rows(*job, Layout(2, 1, coarse, left, cell))


@inline
def _shrink_rows(
    start: int, stop: int, stack: Array, detail: Detail, rings: Rings, out: Array, layout: Layout
) -> None:
    _, height, width = out.shape
    reach = 2 if layout.directions > 1 else 1
    for y in range(max(start - reach, 0), stop + reach):
        if y < height:
            sweep(band_line, width, y, stack, detail, rings, layout)
        if layout.directions > 1 and max(start, 1) <= y <= height:
            sweep(_split_line, width, y - 1, height, rings)
        if y - reach >= start:
            sweep(finish_line, width, y - reach, stack, detail, rings, out, layout)


@inline
def ring_rows(y: int, height: int) -> tuple[int, int, int]:
    return max(y - 1, 0) % 4, y % 4, min(y + 1, height - 1) % 4


@inline
def band_line(x: int, y: int, stack: Array, detail: Detail, rings: Rings, layout: Layout) -> None:
    energy = filled(0)
    for n in range(layout.planes):
        band = read(stack, n, y, x) - enlarged_at(detail.coarse, n, y, x, *layout.coarse)
        write(rings.bands, n, y % 4, x, band)
        energy = energy + band * band
    write(rings.energies, 0, y % 4, x, energy)


@inline
def _split_line(x: int, y: int, height: int, rings: Rings) -> None:
    both, wide, tall = blurs_at(rings.bands, 0, ring_rows(y, height), x, SOFT)
    rest = read(rings.bands, 0, y % 4, x) - wide - tall + both
    for direction, part in enumerate((both, wide - both, tall - both, rest)):
        write(rings.parts, direction, y % 4, x, part)
        write(rings.energies, direction, y % 4, x, part * part)


@inline
def finish_line(
    x: int, y: int, stack: Array, detail: Detail, rings: Rings, out: Array, layout: Layout
) -> None:
    rows = ring_rows(y, out.shape[1])
    parts = rings.parts if layout.directions > 1 else rings.bands
    expected = enlarged_at(detail.expected, 0, y, x, *layout.cell)
    left = enlarged_at(detail.left, 0, y, x, *layout.left)
    gain = kept = filled(0)
    for direction in range(layout.directions):
        energy = blurred_at(rings.energies, direction, rows, x, BOX) * detail.scale
        threshold = enlarged_at(detail.thresholds, direction, y, x, *layout.cell)
        gain = _gain(energy, expected, threshold * left)
        kept = kept + gain * read(parts, direction, y % 4, x)
    for n in range(layout.planes):
        kept = gain * read(parts, n, y % 4, x) if n else kept
        write(out, n, y, x, enlarged_at(detail.cleaned, n, y, x, *layout.coarse) + kept)
        prefetch(stack, n, y + 3, x)
        prefetch(out, n, y + 1, x)
