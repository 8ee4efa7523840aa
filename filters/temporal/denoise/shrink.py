"""Step 5, shrink: each band of a Laplacian pyramid is kept where it stands out from the noise.

With `e` as a band's 3x3 energy, the odds that it is detail are (e / threshold + expected)².
"""

from collections.abc import Sequence

import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.jit import Scalar, inline, kernel
from filters.engine.twins import whole_twin_of
from filters.temporal.denoise.sampling import (
    BOX,
    SAME,
    SOFT,
    blur_row,
    double_row,
    doubled,
    enlarged,
    filtered,
    halve,
    neighbours,
    row_between,
    widened,
)

_TINY, _HUGE = np.float32([1e-14, 1e12])
_DIRECTIONS = 4


def shrink(planes: Array, left: Array, bands: Sequence[Array], cell: int, span: float) -> Array:
    """A stack of planes, which share their gains. `left` is a stack of one at half their size,
    and `bands` are the network's maps for each level, finest first."""
    if not bands:
        return planes
    coarse = halve(planes)
    cleaned = shrink(coarse, halve(left), bands[1:], cell // 2, span)
    return shrink_band(planes, coarse, cleaned, left, bands[0], cell, cell, span)


def shrink_band(
    planes: Array,
    coarse: Array,
    cleaned: Array,
    left: Array,
    maps: Array,
    down: int,
    across: int,
    span: float,
) -> Array:
    """`cleaned`, with the detail that `planes` have over `coarse`. A cell is `down` by `across`."""
    out, scale = empty(planes.shape), np.float32(span**-2)
    shape = planes.shape[1], planes.shape[2] * len(maps)
    _shrink(shape, planes, coarse, cleaned, left[0], widened(maps, across), down, scale, out)
    return out


@inline
def _gain(energy: Scalar, expected: Scalar, threshold: Scalar) -> Scalar:
    threshold = threshold + _TINY
    odds = np.square(np.minimum(energy, _HUGE) + expected * threshold)
    return odds / (odds + np.square(threshold))


def _shrink_plainly(
    planes: Array,
    coarse: Array,
    cleaned: Array,
    left: Array,
    maps: Array,
    cell: int,
    scale: Scalar,
    out: Array,
) -> None:
    shape = planes.shape[1:]
    maps, left = enlarged(maps, cell, 1, shape), doubled(left, shape)
    groups = [[plane - doubled(each, shape) for plane, each in zip(planes, coarse)]]
    if len(maps) == 1 + _DIRECTIONS:
        band = groups[0][0]
        across, down, both = (
            filtered(band, *taps) for taps in ((SAME, SOFT), (SOFT, SAME), (SOFT, SOFT))
        )
        groups = [[both], [across - both], [down - both], [band - across - down + both]]
    out[:] = [doubled(each, shape) for each in cleaned]
    for group, threshold in zip(groups, maps[1:]):
        energy = filtered(sum(part * part for part in group) * scale, BOX, BOX)
        out += _gain(energy, maps[0], threshold * left) * group


@whole_twin_of(_shrink_plainly)
@kernel
def _shrink(
    start: int,
    stop: int,
    planes: Array,
    coarse: Array,
    cleaned: Array,
    left: Array,
    maps: Array,
    cell: int,
    scale: Scalar,
    out: Array,
) -> None:
    """Each stage keeps its last four rows, and runs one row behind the stage before it."""
    (count, height, width), groups = planes.shape, len(maps) - 1
    bands = np.empty((4, count, width), np.float32)
    parts = np.empty((4, groups, width), np.float32) if groups > 1 else bands
    energies, spare = np.empty((4, groups, width), np.float32), np.empty(width + 3, np.float32)
    here, (noise, gain) = np.empty((len(maps), width), np.float32), np.empty((2, width), np.float32)
    for line in range(max(start - 2, 0), stop + 2):
        for n in range(count if line < height else 0):
            band = bands[line % 4, n]
            double_row(coarse[n], line, height, spare, band)
            for x in range(width):
                band[x] = planes[n, line, x] - band[x]

        y = line - 1
        if max(start - 1, 0) <= y < height:
            if groups > 1:
                up, down, _ = neighbours(y, height)
                _split(bands[up % 4, 0], bands[y % 4, 0], bands[down % 4, 0], spare, parts[y % 4])
            for group in range(groups):
                first, last = parts[y % 4, group], parts[y % 4, group + count - 1]
                weight = scale * BOX[0] / np.float32(3 - count)  # A lone plane is added twice.
                for x in range(width):
                    spare[x + 1] = weight * (first[x] * first[x] + last[x] * last[x])
                blur_row(spare, BOX, energies[y % 4, group])

        y = line - 2
        if y >= start:
            up, down, _ = neighbours(y, height)
            row_between(maps, y, cell, here)
            double_row(left, y, height, spare, noise)
            for n in range(count):
                double_row(cleaned[n], y, height, spare, out[n, y])
            for group in range(groups):
                a, b, c = energies[up % 4, group], energies[y % 4, group], energies[down % 4, group]
                for x in range(width):
                    gain[x] = _gain(a[x] + b[x] + c[x], here[0, x], here[group + 1, x] * noise[x])
                for n in range(count):
                    for x in range(width):
                        out[n, y, x] += gain[x] * parts[y % 4, group + n, x]


@inline
def _split(above: Array, middle: Array, below: Array, spare: Array, parts: Array) -> None:
    """The middle one of three rows, as its smooth, horizontal, vertical and diagonal parts."""
    for x in range(len(middle)):
        parts[2, x] = spare[x + 1] = SOFT[0] * (above[x] + below[x]) + SOFT[1] * middle[x]
    blur_row(spare, SOFT, parts[0])
    for x in range(len(middle)):
        parts[3, x] = spare[x + 1] = middle[x] - parts[2, x]
    blur_row(spare, SOFT, parts[1])
    for x in range(len(middle)):
        parts[2, x] -= parts[0, x]
        parts[3, x] -= parts[1, x]
