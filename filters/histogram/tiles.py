"""A histogram for each of CLAHE's tiles, and its clipped curve."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from filters.engine.buffers import Array
from filters.engine.cores import in_bands
from filters.engine.jit import Scalar, inline, kernel
from filters.engine.twins import twin_of

BINS = 256


class Survey(NamedTuple):
    """For each tile, in bins."""

    counts: Array
    """The histogram."""
    still: Array
    """The histogram of the pixels that hardly changed."""
    roots: Array
    """By level, the sum of the roots of the pixels' roughness: how far they are from a straight
    line along their row. A lamp's or a sensor's bands have none, and never pass for detail."""
    noise: Array
    """Its deviation."""


class _Grid(NamedTuple):
    tile_height: int
    tile_width: int
    stride: int
    reach: int
    low: Scalar
    gain: Scalar
    still: Scalar


@dataclass(frozen=True)
class Tiling:
    count: int
    height: int
    width: int

    @classmethod
    def of(cls, shape: tuple[int, int], count: int) -> Self:
        """As in OpenCV, which pads both sides unless both divide evenly."""
        padded = any(side % count for side in shape)
        return cls(count, shape[0] // count + padded, shape[1] // count + padded)

    @property
    def area(self) -> int:
        return self.height * self.width

    def survey(
        self, luma: Array, before: Array | None, low: float, high: float, stride: int, still: float
    ) -> Survey:
        """A pixel is still if it changed by under `still` bins."""
        counts = np.zeros((3, self.count, self.count, BINS), np.float32)
        changes = np.zeros((2, self.count, self.count))
        gain = (BINS - 1) / (high - low)
        shape = self.count, self.area * self.count // stride**2 * 4
        earlier = luma if before is None else before
        reach = max(4, round(self.height / 12))
        levels = np.float32(low), np.float32(gain), np.float32(still)
        grid = _Grid(self.height, self.width, stride, reach, *levels)
        in_bands(_survey, shape, luma, earlier, grid, counts, changes)
        # Texture inflates differences in space, and motion those in time; noise shows in both.
        least = changes[0] if before is None else changes.min(axis=0)
        both = counts[0] + counts[1]
        noise = least * gain / both.sum(axis=2) * np.sqrt(np.pi) / 2
        return Survey(both, counts[1], counts[2], noise)


@inline
def place(value: Scalar, low: Scalar, gain: Scalar) -> Scalar:
    """Among the bins."""
    bins = (value - low) * gain
    return min(bins, np.float32(BINS - 1)) if bins > 0 else np.float32(0)


@inline
def _folded(index: Scalar, size: Scalar) -> Scalar:
    """Reflected about the last sample, as OpenCV pads."""
    return np.uintp(index if index < size else max(2 * size - 2 - index, 0))


@inline
def _inner(index: Scalar, reach: Scalar, size: Scalar) -> Scalar:
    """The nearest index that has `reach` more on either side, if there is one."""
    return max(min(max(index, reach), size - 1 - reach), 0)


def _survey_plainly(
    start: int, stop: int, luma: Array, before: Array, grid: _Grid, counts: Array, changes: Array
) -> None:
    (height, width), (tile_height, tile_width, stride, reach, low, gain, still) = luma.shape, grid
    row, column, down, across = np.ogrid[
        start:stop, : counts.shape[2], 0:tile_height:stride, 0:tile_width:stride
    ]
    line = row * tile_height + down
    across = across + line // stride % min(stride, tile_width)
    position, inside = column * tile_width + across, across < tile_width
    y, x, further = (
        np.minimum(index, (2 * size - 2 - index).clip(0))
        for index, size in ((line, height), (position, width), (position + 2, width))
    )
    value = luma[y, x]
    change, level = abs(value - before[y, x]), ((value - low) * gain).clip(0, BINS - 1) + 0.5
    at = position.clip(reach, width - 1 - reach).clip(0)
    beside = luma[y, (at - reach).clip(0)] + luma[y, (at + reach).clip(0, width - 1)]
    roots = np.sqrt(2 * abs(beside - 2 * luma[y, at]) * gain)
    slots = ((row - start) * counts.shape[2] + column) * BINS + level.astype(int)
    rests = change * gain < still
    for tally, weights in zip(counts[:, start:stop], (~rests, rests, roots)):
        tally.flat = np.bincount(slots.ravel(), (weights * inside).ravel(), tally.size)
    changes[:, start:stop] = (np.array([abs(value - luma[y, further]), change]) * inside).sum(
        (3, 4)
    )


@twin_of(_survey_plainly)
@kernel
def _survey(
    start: int, stop: int, luma: Array, before: Array, grid: _Grid, counts: Array, changes: Array
) -> None:
    (height, width), (tile_height, tile_width, stride, reach, low, gain, still) = luma.shape, grid
    for row in range(start, stop):
        for line in range(row * tile_height, (row + 1) * tile_height, stride):
            y = _folded(line, height)
            here = luma[y]
            for column in range(counts.shape[2]):
                in_space: Scalar = np.float32(0)
                in_time: Scalar = np.float32(0)
                first = column * tile_width + line // stride % min(stride, tile_width)
                for position in range(first, (column + 1) * tile_width, stride):
                    x = _folded(position, width)
                    value = luma[y, x]
                    change = abs(value - before[y, x])
                    level = np.uintp(place(value, low, gain) + np.float32(0.5))
                    counts[np.uintp(change * gain < still), row, column, level] += 1
                    at = _inner(position, reach, width)
                    left, right = np.uintp(max(at - reach, 0)), np.uintp(min(at + reach, width - 1))
                    twice = here[np.uintp(at)] + here[np.uintp(at)]
                    roughness = np.float32(2) * abs(here[left] + here[right] - twice)
                    counts[2, row, column, level] += np.sqrt(roughness * gain)
                    in_space += abs(value - luma[y, _folded(position + 2, width)])
                    in_time += change
                changes[0, row, column] += in_space
                changes[1, row, column] += in_time


def equalizing_curves(counts: Array, area: int, clip: float) -> Array:
    """From 0 to 1. The excess over the limit is dealt out in whole pixels, as in OpenCV."""
    limit = max(int(clip * area / BINS), 1) if clip else area
    kept = np.minimum(counts * (area / counts.sum(axis=2, keepdims=True, dtype=float)), limit)
    totals, levels = kept.cumsum(axis=2), np.arange(BINS)
    each, rest = np.divmod(np.rint(area - totals[..., -1:]).clip(0), BINS)
    totals += each * (levels + 1) + np.minimum(np.floor(levels / (BINS // rest.clip(1))) + 1, rest)
    return np.minimum(totals / area, 1).astype(np.float32)
