"""Tone curves with jumps."""

import numpy as np

from filters.engine.buffers import Array
from filters.frame import Frame
from filters.levels import Curve, Scale
from filters.parameters import Flag, Integer, Level
from filters.scene import Steady


class Threshold(Curve):
    """Turns the picture pure black and white, to pick out shapes.

    White where r ≥ level, and black elsewhere.
    """

    name = "threshold"
    title = "Black and white"
    stepped, keeps_color = True, False
    level = Level("auto", "The lowest level that turns white; auto is Otsu's.", signed=True)

    def reset(self) -> None:
        self._steady = Steady()

    def curve(self, r: Array, frame: Frame, scale: Scale) -> Array:
        level = self.level.of(frame)
        if self.level.auto:
            last_dark = _otsu(
                self._steady(
                    self.scene_of(frame).jump, scale.histogram(frame.whole.luma), basis=scale
                )
            )
            level = r[last_dark] + scale.step / 2
        return np.where(r >= level, frame.peak, 0)


def _otsu(shares: Array) -> int:
    """The last level of the dark class, when the classes lie furthest apart."""
    dark, moment = np.cumsum(shares), np.cumsum(shares * np.arange(len(shares)))
    between = (moment[-1] * dark - moment) ** 2 / np.maximum(dark * (1 - dark), 1e-12)
    return int(between.argmax())


class Slice(Curve):
    """Highlights a band of levels."""

    name = "slice"
    title = "Highlight levels"
    stepped = True
    low = Level("40%", "The lowest level of the band.", signed=True)
    high = Level("60%", "The highest level of the band.", signed=True)
    value = Level("100%", "What the band becomes.")
    keep = Flag(False, "Keep the rest of the picture, rather than turn it black.")

    def curve(self, r: Array, frame: Frame, scale: Scale) -> Array:
        inside = (r >= self.low.of(frame)) & (r <= self.high.of(frame))
        return np.where(inside, self.value.of(frame), r * self.keep)

    def apply(self, frame: Frame) -> Frame:
        sliced = super().apply(frame)
        return sliced if self.keep else sliced.as_grey(sliced.luma)


def _codes(r: Array, frame: Frame) -> Array:
    return np.rint(r.clip(0, frame.peak) * (frame.levels - 1) / frame.peak).astype(int)


class Bitplane(Curve):
    """Shows one bit of every pixel as black and white.

    Float data counts as 16-bit.
    """

    name = "bitplane"
    title = "Show one bit"
    stepped, keeps_color = True, False
    plane = Integer(7, 0, 15, "The bit to show; 0 is the lowest.")

    def curve(self, r: Array, frame: Frame, scale: Scale) -> Array:
        return (_codes(r, frame) >> self.plane & 1) * frame.peak


class Posterize(Curve):
    """Reduces the picture to a few flat tones.

    It keeps the top bit planes, and clears the rest.
    """

    name = "posterize"
    title = "Fewer tones"
    stepped = True
    bits = Integer(3, 1, 16, "Fewer gives fewer tones: 3 bits give 8.").usually(1, 8)

    def curve(self, r: Array, frame: Frame, scale: Scale) -> Array:
        size = max(frame.levels >> self.bits, 1)
        return _codes(r, frame) // size * size * (frame.peak / (frame.levels - 1))
