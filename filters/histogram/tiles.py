"""CLAHE's kernels: a histogram for each tile, its clipped curve, and blending between curves."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.jit import Scalar, in_bands, inline, kernel

BINS = 256
_WORD = 65535
_JITTER_KEPT = 0.5


class Survey(NamedTuple):
    """For each tile, in bins."""

    counts: Array
    """The histogram."""
    still: Array
    """The histogram of the pixels that hardly changed."""
    roots: Array
    """By level, the sum of the roots of the pixels' roughness: how far they are from a plane."""
    noise: Array
    """Its deviation."""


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
        sizes = self.height, self.width, stride
        in_bands(
            _survey,
            shape,
            luma,
            earlier,
            *sizes,
            np.float32(low),
            np.float32(gain),
            np.float32(still),
            counts,
            changes,
        )
        # Texture inflates differences in space, and motion those in time; noise shows in both.
        least = changes[0] if before is None else changes.min(axis=0)
        both = counts[0] + counts[1]
        noise = least * gain / both.sum(axis=2) * np.sqrt(np.pi) / 2
        return Survey(both, counts[1], counts[2], noise)

    def apply(
        self,
        luma: Array,
        curves: Array,
        source: tuple[float, float],
        target: tuple[float, float],
        held: Array | None,
        jitter: float,
        rows: int = 1,
    ) -> Array:
        """Map `source` levels to `target` ones through curves that run from 0 to 1.

        `held` is updated to follow `luma`, but only slowly for changes under `jitter` bins. The
        curves act on it, and the rest is added with no gain, so that they amplify no flicker.
        The curves are blended anew every so many `rows`.
        """
        out = empty(luma.shape)
        curves = np.concatenate([curves, curves[..., -1:]], axis=2) * np.float32(_WORD)
        gain, scale = (BINS - 1) / (source[1] - source[0]), (target[1] - target[0]) / _WORD
        numbers = np.array([source[0], gain, target[0], scale, gain / jitter], np.float32)
        arguments = luma, luma if held is None else held, held is not None, curves
        in_bands(_blend, luma.shape, *arguments, self.height, self.width, rows, numbers, out)
        return out


@inline
def _place(value: Scalar, low: Scalar, gain: Scalar) -> Scalar:
    place = (value - low) * gain
    return min(place, np.float32(BINS - 1)) if place > 0 else np.float32(0)


@inline
def _folded(index: Scalar, size: Scalar) -> Scalar:
    """Reflected about the last sample, as OpenCV pads."""
    return np.uintp(index if index < size else max(2 * size - 2 - index, 0))


@inline
def _inner(index: Scalar, reach: Scalar, size: Scalar) -> Scalar:
    """The nearest index that has `reach` more on either side, if there is one."""
    return max(min(max(index, reach), size - 1 - reach), 0)


@kernel
def _survey(
    start: int,
    stop: int,
    luma: Array,
    before: Array,
    tile_height: int,
    tile_width: int,
    stride: int,
    low: Scalar,
    gain: Scalar,
    still: Scalar,
    counts: Array,
    changes: Array,
) -> None:
    height, width = luma.shape
    # The rows above and below are ones that are read anyway, and so are in the cache.
    reach = stride * max(1, round(max(4, tile_height / 12) / stride))
    for row in range(start, stop):
        for line in range(row * tile_height, (row + 1) * tile_height, stride):
            y = _folded(line, height)
            middle = _inner(line, reach, height)
            above, here, below = (
                luma[max(middle - reach, 0)],
                luma[middle],
                luma[min(middle + reach, height - 1)],
            )
            for column in range(counts.shape[2]):
                in_space: Scalar = np.float32(0)
                in_time: Scalar = np.float32(0)
                first = column * tile_width + line // stride % min(stride, tile_width)
                for position in range(first, (column + 1) * tile_width, stride):
                    x = _folded(position, width)
                    value = luma[y, x]
                    change = abs(value - before[y, x])
                    level = np.uintp(_place(value, low, gain) + np.float32(0.5))
                    counts[np.uintp(change * gain < still), row, column, level] += 1
                    at = _inner(position, reach, width)
                    left, right = np.uintp(max(at - reach, 0)), np.uintp(min(at + reach, width - 1))
                    twice = here[np.uintp(at)] + here[np.uintp(at)]
                    roughness = abs(here[left] + here[right] - twice) + abs(
                        above[np.uintp(at)] + below[np.uintp(at)] - twice
                    )
                    counts[2, row, column, level] += np.sqrt(roughness * gain)
                    in_space += abs(value - luma[y, _folded(position + 2, width)])
                    in_time += change
                changes[0, row, column] += in_space
                changes[1, row, column] += in_time


@kernel
def equalizing_curves(counts: Array, area: int, clip: Scalar) -> Array:
    """From 0 to 1. The excess over the limit is dealt out in whole pixels, as in OpenCV."""
    curves, kept = np.empty_like(counts), np.empty(BINS)
    limit = max(int(clip * area / BINS), 1) if clip else area
    for row in range(counts.shape[0]):
        for column in range(counts.shape[1]):
            scale = area / counts[row, column].sum()
            for level in range(BINS):
                kept[level] = min(counts[row, column, level] * scale, limit)
            each, rest = divmod(max(round(area - kept.sum()), 0), BINS)
            for n in range(rest):
                kept[n * (BINS // rest)] += 1
            total = 0.0
            for level in range(BINS):
                total += kept[level] + each
                curves[row, column, level] = min(total / area, 1.0)
    return curves


@kernel
def _blend(
    start: int,
    stop: int,
    luma: Array,
    held: Array,
    holding: bool,
    curves: Array,
    tile_height: int,
    tile_width: int,
    rows: int,
    numbers: Array,
    out: Array,
) -> None:
    """Look-ups are what costs, so one 64-bit entry holds all four numbers that a pixel needs:
    the curves to its left and right, each at the bin below and the bin above."""
    count, width = len(curves), luma.shape[1]
    low, gain, zero, scale, alertness = numbers
    plain_gain = gain * scale * np.float32(_JITTER_KEPT * _WORD / (BINS - 1))
    line, pairs = np.empty(BINS + 1, np.float32), np.empty((count, BINS), np.uint32)
    tables, entries = np.empty((count + 1, BINS), np.uint64), np.empty(width, np.uint64)
    bins, share = np.empty(width, np.uint8), np.empty(width, np.float32)
    for x in range(width):
        share[x] = (2 * x + tile_width) % (2 * tile_width) / (2 * tile_width)
    for y in range(start, stop):
        below, rest = divmod(2 * y + tile_height, 2 * tile_height)
        upper, lower = min(max(below - 1, 0), count - 1), min(below, count - 1)
        weight = np.float32(rest / (2 * tile_height))
        renewed = (y - start) % rows == 0
        for tile in range(count * renewed):
            for n in range(BINS + 1):
                above = curves[upper, tile, n]
                line[n] = above + weight * (curves[lower, tile, n] - above) + np.float32(0.5)
            for n in range(BINS):
                pairs[tile, n] = np.int32(line[n]) | np.int32(line[n + 1]) << 16
        for x in range(width if holding else 0):
            change = luma[y, x] - held[y, x]
            notice = change * alertness
            held[y, x] += change * min(notice * notice + np.float32(0.06), np.float32(1))
        for x in range(width):
            bins[x] = np.int32(_place(held[y, x], low, gain))
        for gap in range(count + 1):
            left, right = max(gap - 1, 0), min(gap, count - 1)
            table = tables[gap]
            for n in range(BINS * renewed):
                table[n] = np.uint64(pairs[left, n]) | np.uint64(pairs[right, n]) << np.uint64(32)
            first = max((2 * gap - 1) * tile_width + 1, 0) // 2
            for x in range(first, min(((2 * gap + 1) * tile_width + 1) // 2, width)):
                entries[np.uintp(x)] = table[bins[np.uintp(x)]]
        for x in range(width):
            rise = _place(held[y, x], low, gain) - np.float32(bins[x])
            on_left = _between(np.uint32(entries[x]), rise)
            on_right = _between(np.uint32(entries[x] >> np.uint64(32)), rise)
            mapped = zero + scale * (on_left + share[x] * (on_right - on_left))
            out[y, x] = mapped + (luma[y, x] - held[y, x]) * plain_gain


@inline
def _between(pair: Scalar, share: Scalar) -> Scalar:
    below, above = np.float32(np.uint16(pair)), np.float32(np.uint16(pair >> np.uint32(16)))
    return below + share * (above - below)
