"""Step 5, shrink: each band of a Laplacian pyramid is kept where it stands out from the noise.

With `e` as a band's 3x3 energy, the odds that it is detail are (e / threshold + expected)².
"""

from typing import Any

import numpy as np

from filters.engine.buffers import Array, empty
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
)
from filters.engine.twins import whole_twin_of
from filters.engine.vectors import SIDE, lesser

_TINY, _HUGE = 1e-14, 1e12


def shrink(stack: Array, left: Array, bands: list[Array], span: float) -> Array:
    """The planes of `stack` share their gains. `left` is the share of the noise that they still
    hold, and `bands` are the network's maps for each level, finest first."""
    coarse = halve(stack)
    cleaned = shrink(coarse, halve(left), bands[1:], span) if bands[1:] else coarse
    return add_detail(stack, coarse, cleaned, bands[0], span, left)


def add_detail(
    stack: Array, coarse: Array, cleaned: Array, maps: Array, span: float, left: Array | None = None
) -> Array:
    """`cleaned`, enlarged, with what stands out in the detail that `stack` has over `coarse`."""
    out, left = empty(stack.shape), np.ones_like(maps[:1]) if left is None else left
    stacks = stack, coarse, cleaned, left, maps
    _shrink((out.shape[1], out.shape[2] * len(maps)), stacks, span**-2, out)
    return out


@inline
def _gain(energy: Line, expected: Line, threshold: Line) -> Line:
    threshold = threshold + _TINY
    root = lesser(energy, _HUGE) + expected * threshold
    return root * root / (root * root + threshold * threshold)


def _shrink_plainly(stacks: tuple[Array, ...], scale: float, out: Array) -> None:
    coarse, out[:], left, maps = (enlarged(each, out.shape) for each in stacks[1:])
    parts = [band := stacks[0] - coarse]
    if len(maps) > 2:
        across, down, both = (filtered(band, *x) for x in ((SAME, SOFT), (SOFT, SAME), (SOFT,)))
        parts = [both, across - both, down - both, band - across - down + both]
    for part, threshold in zip(parts, maps[1:]):
        energy = filtered(np.square(part).sum(axis=0, keepdims=True) * scale, BOX)
        out += _gain(energy, maps[0], threshold * left) * part


@inline
def _ring(y: int, height: int) -> tuple[int, int, int]:
    return max(y - 1, 0) % 4, y % 4, min(y + 1, height - 1) % 4


@whole_twin_of(_shrink_plainly)
@kernel
def _shrink(start: int, stop: int, stacks: tuple[Array, ...], scale: float, out: Array) -> None:
    job = start, stop, stacks, scale, np.empty((12, 4, out.shape[2]), np.float32), out
    # With constant counts of planes and of directions, each case compiles to a plain loop.
    if len(stacks[-1]) > 2:
        _shrink_rows(job, 1, 4)
    elif len(out) > 1:
        _shrink_rows(job, 2, 1)
    else:
        _shrink_rows(job, 1, 1)


@inline
def _shrink_rows(job: tuple[Any, ...], count: int, groups: int) -> None:
    """Each stage keeps its last four rows, and runs one row behind the stage before it."""
    start, stop, (stack, coarse, cleaned, left, maps), scale, rings, out = job
    (_, height, width), cell = out.shape, factors(maps.shape, out.shape)
    double, spread = factors(coarse.shape, out.shape), factors(left.shape, out.shape)
    bands, energies, parts = rings[:4], rings[4:8], rings[8:] if groups > 1 else rings[:4]
    for y in range(max(start - 2, 0), stop + 2):
        for x in range(0, width if y < height else 0, SIDE):
            energy = filled(0)
            prefetch(stack, 0, y + 1, x)
            for n in range(count):
                band = read(stack, n, y, x) - enlarged_at(coarse, n, y, x, *double)
                write(bands, n, y % 4, x, band)
                energy = energy + band * band
            write(energies, 0, y % 4, x, energy)
        rows = _ring(y - 1, height)
        for x in range(0, width if groups > 1 and max(start, 1) <= y <= height else 0, SIDE):
            both, wide, tall = blurs_at(bands, 0, rows, x, SOFT)
            rest = read(bands, 0, rows[1], x) - wide - tall + both
            for group, part in enumerate((both, wide - both, tall - both, rest)):
                write(parts, group, rows[1], x, part)
                write(energies, group, rows[1], x, part * part)
        y, rows = y - 2, _ring(y - 2, height)
        for x in range(0, width if y >= start else 0, SIDE):
            expected = enlarged_at(maps, 0, y, x, *cell)
            noise, kept = enlarged_at(left, 0, y, x, *spread), filled(0)
            gain = kept
            prefetch(out, 0, y + 1, x)
            for group in range(groups):
                energy = blurred_at(energies, group, rows, x, BOX) * scale
                gain = _gain(energy, expected, enlarged_at(maps, group + 1, y, x, *cell) * noise)
                kept = kept + gain * read(parts, group, rows[1], x)
            for n in range(count):
                kept = gain * read(parts, n, rows[1], x) if n else kept
                write(out, n, y, x, enlarged_at(cleaned, n, y, x, *double) + kept)
