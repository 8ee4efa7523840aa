"""The one way to apply a curve: sample it at every level, then look pixels up."""

import math
from dataclasses import dataclass
from typing import ClassVar, Self

import cv2
import numpy as np

from filters.base import Filter
from filters.engine.buffers import Array, empty
from filters.engine.jit import in_bands, kernel
from filters.engine.samples import quantize
from filters.frame import FLOAT, Frame
from filters.gamut import relight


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
        least, most = cv2.minMaxLoc(frame.luma)[:2]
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
        out, table = empty(plane.shape), np.append(table, table[-1]).astype(np.float32)
        gain, zero = np.float32(1 / self.step), np.float32(stepped / 2 - self.low / self.step)
        in_bands(_look_up, plane.shape, plane, table, gain, zero, np.float32(not stepped), out)
        return out


class Curve(Filter):
    """A filter that is fully described by `curve`."""

    stepped: ClassVar[bool] = False
    keeps_color: ClassVar[bool] = True

    def curve(self, r: Array, frame: Frame, scale: Scale) -> Array:
        """The output for each of the levels `r`."""
        raise NotImplementedError

    def apply(self, frame: Frame) -> Frame:
        scale = Scale.of(frame)
        table = self.curve(scale.levels, frame, scale)
        luma = scale.look_up(frame.luma, table, stepped=self.stepped)
        return relight(frame, luma) if self.keeps_color else frame.as_grey(luma)


@kernel
def _count(indices: Array, counts: Array) -> None:
    for n in range(indices.size):
        counts[n & 1, indices[n]] += 1  # Two tallies, so that runs of one level do not stall.


@kernel
def _look_up(
    start: int,
    stop: int,
    plane: Array,
    table: Array,
    gain: float,
    zero: float,
    blend: float,
    out: Array,
) -> None:
    last = np.float32(table.size - 2)
    for y in range(start, stop):
        for x in range(plane.shape[1]):
            place = plane[y, x] * gain + zero
            place = min(place, last) if place > 0 else np.float32(0)
            below = np.uint32(np.int32(place))
            rise = table[below + np.uint32(1)] - table[below]
            out[y, x] = table[below] + blend * (place - np.float32(below)) * rise
