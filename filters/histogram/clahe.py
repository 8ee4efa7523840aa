"""Contrast-limited adaptive histogram equalization, steadied in time and against noise."""

import math

import cv2
import numpy as np

from filters.base import MOST_ECONOMY, Filter
from filters.engine.buffers import Array
from filters.frame import Frame
from filters.gamut import relight
from filters.histogram.restraint import restrained
from filters.histogram.tiles import BINS, Tiling, equalizing_curves
from filters.parameters import Flag, Integer, Number
from filters.scene import CutDetector, Steady, is_dim, occupied_range, shown_range

_SAMPLES_PER_TILE = 1250
_SELDOM = 3
"""To keep up with a camera, the curves are renewed once in this many frames."""


class Clahe(Filter):
    """Brings out local detail, and lifts a dim or flat picture.

    It equalizes tiles, limits the gain, and blends between them. `clip` and `tiles` mean what they
    do in OpenCV, and with `smooth=1:guard=false` the result on 8-bit data is OpenCV's. Deep data
    that would look black is first spread over the whole scale.
    """

    name = "clahe"
    clip = Number(
        1.5, 0, 256, "Higher is punchier. It limits the gain in contrast; 0 is no limit."
    ).usually(1, 6)
    tiles = Integer(8, 1, 64, "More brings out smaller detail: the tiles along each side.").usually(
        1, 24
    )
    smooth = Integer(
        30, 1, 1000, "More is steadier: the frames over which the mappings are averaged."
    )
    guard = Flag(True, "Leave noise and shading alone, and keep tones near where they were.")

    def reset(self) -> None:
        self._range, self._cuts = Steady(), CutDetector()
        self._curves, self._age, self._turn = np.empty(0), 0, 0
        self._still, self._spread = np.inf, False
        self._before: Array | None = None
        self._held: Array | None = None

    def apply(self, frame: Frame) -> Frame:
        luma, tiling = frame.luma, Tiling.of(frame.shape, self.tiles)
        low, high = self._range(luma, self._levels(frame), self.smooth)
        if high - low <= 1e-6 * max(abs(high), 1e-12):
            return frame
        cut, self._turn = self._cuts(luma), self._turn + 1
        stale = self._curves.shape[:1] != (self.tiles,) or self.smooth == 1
        if cut or stale or self.economy < 3 or self._turn % _SELDOM == 0:
            self._measure(luma, tiling, low, high, cut)
        self._before = luma
        if self._age == 1 or not self.guard or self.economy == MOST_ECONOMY:
            self._held = None
        elif self._held is None:
            self._held = luma.copy()
        # In HDR, white is far brighter than anything in the scene.
        target = (low, high) if frame.color.hdr else (0.0, frame.peak)
        jitter, rows = 2 * self._still, 1 + (self.economy > 2) * (tiling.height // 40)
        return relight(
            frame, tiling.apply(luma, self._curves, (low, high), target, self._held, jitter, rows)
        )

    def _measure(self, luma: Array, tiling: Tiling, low: float, high: float, cut: bool) -> None:
        exact = self.smooth == 1 and not self.guard
        stride = 1 if exact else max(1, int(math.sqrt(tiling.area / _SAMPLES_PER_TILE)))
        survey = tiling.survey(luma, self._before, low, high, stride, self._still)
        self._still = 1.5 + 1.5 * float(np.quantile(survey.noise, 0.25, method="lower"))
        curves = equalizing_curves(survey.counts, tiling.area, self.clip)
        if self.guard:
            curves = restrained(curves, survey, self.clip)
        self._update(curves, survey.counts, survey.still, cut)

    def _levels(self, frame: Frame) -> Array:
        """Those that the curves span."""
        if frame.color.hdr:
            return occupied_range(frame)
        # Once spread, data stays so, or a bright moment would make the picture jump.
        self._spread = self._spread or is_dim(frame)
        return shown_range(frame) if self._spread else np.array([0, frame.peak])

    def _update(self, curves: Array, counts: Array, still: Array, cut: bool) -> None:
        if cut or self.smooth == 1 or self._curves.shape != curves.shape:
            self._curves, self._age = curves, 1
            return
        self._age += 1
        rate = np.maximum(_freedom(counts, still), 1 / min(self._age, self.smooth))
        self._curves = np.maximum.accumulate(self._curves + rate * (curves - self._curves), axis=2)


def _freedom(counts: Array, still: Array) -> Array:
    """How fast each part of each curve may change. Flicker shows only on pixels that hold still,
    so the levels that they occupy are held, while those of moving things follow at once."""

    def around(tally: Array) -> Array:
        nearby = cv2.blur(tally.reshape(-1, BINS), (15, 1)).reshape(tally.shape)
        return nearby + 0.02 * tally.mean(axis=2, keepdims=True)

    moving = (1 - around(still) / around(counts)).clip(0.01, 1)
    return np.square(moving * moving * moving)
