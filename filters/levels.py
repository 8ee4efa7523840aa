"""The one way to apply a curve: sample it at every level, then look pixels up."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import cv2
import numpy as np

from filters.base import Packer
from filters.engine.buffers import Array, empty
from filters.engine.cores import in_bands
from filters.engine.jit import inline, kernel, lean_kernel
from filters.engine.samples import quantize
from filters.engine.twins import twin_of
from filters.frame import FLOAT, Frame
from filters.gamut import Relighting, Relit, finish_line, finish_plainly, mean_level, slot
from filters.packing import Packing
from filters.scene import sparse


class _Table(NamedTuple):
    values: Array
    gain: np.float32
    zero: np.float32
    blend: np.float32


@dataclass(frozen=True)
class Scale:
    """Evenly spaced levels: a source's own, or 65536 that span float data."""

    low: float
    step: float
    count: int

    @classmethod
    def of(cls, frame: Frame) -> Self:
        if frame.depth != FLOAT:
            return cls(0.0, frame.peak / (frame.levels - 1), frame.levels)
        least, most = cv2.minMaxLoc(frame.whole.luma)[:2]
        low, high = min(math.floor(least / frame.peak), 0), max(math.ceil(most / frame.peak), 1)
        return cls(low * frame.peak, (high - low) * frame.peak / (frame.levels - 1), frame.levels)

    @property
    def levels(self) -> Array:
        return self.low + self.step * np.arange(self.count)

    def index(self, plane: Array) -> Array:
        """The number of each pixel's nearest level, as uint16."""
        return quantize(plane, np.uint16, self.count - 1, 1 / self.step, -self.low / self.step)

    def histogram(self, plane: Array) -> Array:
        """The share of pixels at each level."""
        counts = np.zeros((2, self.count), np.int32)
        _count(self.index(plane).ravel(), counts)
        return counts.sum(axis=0) / plane.size

    def look_up(self, plane: Array, table: Array, *, stepped: bool = False) -> Array:
        """Between levels the table is interpolated, unless it is `stepped`."""
        out = empty(plane.shape)
        in_bands(_look_up, plane.shape, plane, self._table(table, stepped), out)
        return out

    def relight(self, frame: Frame, table: Array, stepped: bool, packing: Packing | None) -> Frame:
        """`look_up` on the luma, with colour following in the same pass."""
        before = sparse(frame.luma, 2**10)
        after = self.look_up(before, table, stepped=stepped)
        relit = Relit(frame, (mean_level(before), mean_level(after)), packing)
        return relit.made_by(_relight, self._table(table, stepped))

    def _table(self, table: Array, stepped: bool) -> _Table:
        numbers = 1 / self.step, stepped / 2 - self.low / self.step, not stepped
        return _Table(np.append(table, table[-1]).astype(np.float32), *map(np.float32, numbers))


class Curve(Packer):
    """A filter that is fully described by `curve`."""

    stepped: ClassVar[bool] = False
    keeps_color: ClassVar[bool] = True

    def curve(self, r: Array, frame: Frame, scale: Scale) -> Array:
        """The output for each of the levels `r`."""
        raise NotImplementedError

    def apply(self, frame: Frame) -> Frame:
        scale = Scale.of(frame)
        table = self.curve(scale.levels, frame, scale)
        if self.keeps_color:
            return scale.relight(frame, table, self.stepped, self.packing)
        return frame.as_grey(scale.look_up(frame.luma, table, stepped=self.stepped))


def _count_plainly(indices: Array, counts: Array) -> None:
    for parity, tally in enumerate(counts):
        tally += np.bincount(indices[parity::2], minlength=len(tally))


@twin_of(_count_plainly)
@kernel
def _count(indices: Array, counts: Array) -> None:
    for n in range(indices.size):
        counts[n & 1, indices[n]] += 1  # Two tallies, so that runs of one level do not stall.


def _looked_up(plane: Array, table: _Table) -> Array:
    values, gain, zero, blend = table
    place = (plane * gain + zero).clip(0, values.size - 2)
    below = np.floor(place)
    index = below.astype(np.intp)
    return values.take(index) + (place - below) * (blend * np.diff(values)).take(index)


def _look_up_plainly(start: int, stop: int, plane: Array, table: _Table, out: Array) -> None:
    out[start:stop] = _looked_up(plane[start:stop], table)


@twin_of(_look_up_plainly)
@lean_kernel
def _look_up(start: int, stop: int, plane: Array, table: _Table, out: Array) -> None:
    for y in range(start, stop):
        _look_up_row(plane[y], table, out[y])


def _relight_plainly(start: int, stop: int, color: Relighting, table: _Table) -> None:
    finish_plainly(start, stop, color, _looked_up(color.old[0][start:stop], table))


@twin_of(_relight_plainly)
@lean_kernel
def _relight(start: int, stop: int, color: Relighting, table: _Table) -> None:
    old, new = color.old[0], color.new[0]
    for y in range(start, stop):
        _look_up_row(old[y], table, new[slot(new, y)])
        finish_line(y, color)


@inline
def _look_up_row(row: Array, table: _Table, out: Array) -> None:
    values, gain, zero, blend = table
    last = np.float32(values.size - 2)
    for x in range(len(row)):
        place = row[x] * gain + zero
        place = min(place, last) if place > 0 else np.float32(0)
        below = np.uint32(np.int32(place))
        rise = values[below + np.uint32(1)] - values[below]
        out[x] = values[below] + blend * (place - np.float32(below)) * rise
