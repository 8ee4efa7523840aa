"""Contrast-limited adaptive histogram equalization, steadied in time and against noise."""

import math

import cv2
import numpy as np

from filters.base import Filter
from filters.engine.buffers import Array
from filters.frame import Frame
from filters.gamut import keep_hue
from filters.histogram.tiles import BINS, Tiling, equalizing_curves
from filters.parameters import Flag, Integer, Number
from filters.scene import CutDetector, Steady, occupied_range

_SAMPLES_PER_TILE = 1250
_FLAT, _DETAILED = 1.15, 1.9
"""A tile's deviation over its noise: below the first it is left alone, above the second not."""


class Clahe(Filter):
    """Local contrast: equalizes tiles, limits the gain, and blends between them.

    `clip` and `tiles` mean what they do in OpenCV, and with `smooth=1:guard=false` the result on
    8-bit data is OpenCV's. Deeper data is equalized over the range that it occupies.
    """

    name = "clahe"
    clip = Number(1.5, 0, 256, "The limit on contrast gain; 0 is none.")
    tiles = Integer(8, 1, 64, "Tiles along each side.")
    smooth = Integer(30, 1, 1000, "Frames over which the mappings are averaged, against flicker.")
    guard = Flag(True, "Leave alone tiles that hold nothing but noise.")

    def reset(self) -> None:
        self._range, self._cuts = Steady(), CutDetector()
        self._curves, self._age = np.empty(0), 0
        self._still = np.inf
        self._before: Array | None = None

    def apply(self, frame: Frame) -> Frame:
        luma, tiling = frame.luma, Tiling.of(frame.shape, self.tiles)
        low, high = 0.0, frame.peak
        if frame.color.hdr or (frame.depth > 8 and not frame.color.limited):
            low, high = self._range(luma, occupied_range(frame), self.smooth)
            if high - low <= 1e-6 * max(abs(high), 1e-12):
                return frame
        exact = self.smooth == 1 and not self.guard
        stride = 1 if exact else max(1, int(math.sqrt(tiling.area / _SAMPLES_PER_TILE)))
        counts, still, noise = tiling.survey(luma, self._before, low, high, stride, self._still)
        self._before, self._still = (
            luma,
            1.5 + 1.5 * float(np.sort(noise, axis=None)[noise.size // 4]),
        )

        curves = equalizing_curves(counts, tiling.area, self.clip)
        if self.guard:
            unchanged = np.linspace(0, 1, BINS, dtype=np.float32)
            curves = unchanged + _detail(counts, noise)[..., None] * (curves - unchanged)
        self._update(curves, counts, still, self._cuts(luma))
        # In HDR, white is far brighter than anything in the scene.
        target = (low, high) if frame.color.hdr else (0.0, frame.peak)
        return keep_hue(frame, tiling.apply(luma, self._curves, (low, high), target))

    def _update(self, curves: Array, counts: Array, still: Array, cut: bool) -> None:
        if cut or self.smooth == 1 or self._curves.shape != curves.shape:
            self._curves, self._age = curves, 1
            return
        self._age += 1
        rate = np.maximum(_freedom(counts, still), 1 / min(self._age, self.smooth))
        self._curves = np.maximum.accumulate(self._curves + rate * (curves - self._curves), axis=2)


def _detail(counts: Array, noise: Array) -> Array:
    """For each tile, from 0 if it holds only noise to 1 if it holds far more."""
    levels = np.arange(BINS, dtype=np.float32)
    shares = counts / counts.sum(axis=2, keepdims=True)
    variance = shares @ levels**2 - (shares @ levels) ** 2
    ratio = np.sqrt(variance.clip(0)) / np.maximum(noise, 0.5)
    return ((ratio - _FLAT) / (_DETAILED - _FLAT)).clip(0, 1).astype(np.float32)


def _freedom(counts: Array, still: Array) -> Array:
    """How fast each part of each curve may change. Flicker shows only on pixels that hold still,
    so the levels that they occupy are held, while those of moving things follow at once."""

    def around(tally: Array) -> Array:
        nearby = cv2.blur(tally.reshape(-1, BINS), (15, 1)).reshape(tally.shape)
        return nearby + 0.02 * tally.mean(axis=2, keepdims=True)

    moving = (1 - around(still) / around(counts)).clip(0.01, 1)
    return np.square(moving * moving * moving)
