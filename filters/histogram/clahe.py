"""Contrast-limited adaptive histogram equalization, steadied in time and against noise."""

import math

import cv2
import numpy as np

from filters.base import Economy, Packer
from filters.engine.buffers import Array
from filters.field import WHOLE, Field
from filters.frame import Frame
from filters.histogram.bands import RollingBands
from filters.histogram.blending import Mapping, mapped
from filters.histogram.restraint import restrained
from filters.histogram.tiles import BINS, Survey, Tiling, equalizing_curves
from filters.parameters import Flag, Integer, Number
from filters.scene import Flicker, Steady, coarse, is_dim, occupied_range, shown_range

_SAMPLES_PER_TILE = 1250
_GLANCE = 3
"""Curves that are averaged over time are measured once in this many frames."""
_RESTLESS = 1.5 / 255
"""But in every frame, while moving things pull them this far."""
_SWING_KEPT = 0.8
"""A lifted picture would show the same swing more."""
_GLARE = 0.012
"""How far a surround reaches above its usual level, as a share of white."""
_ROWS_OF_BLENDS = 32
"""How often in a tile's height such curves are blended anew."""


class Clahe(Packer):
    """Brings out local detail, and lifts a dim or flat picture.

    It equalizes tiles, limits the gain, and blends between them. `clip` and `tiles` mean what they
    do in OpenCV, and with `smooth=1:guard=false` the result on 8-bit data is OpenCV's. Deep data
    that would look black is first spread over the whole scale.
    """

    name = "clahe"
    title = "Bring out detail"
    keeps_scene = True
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
        self._range, self._lamp, self._bands = Steady(), Flicker(), RollingBands()
        self._curves = self._aim = self._counts = self._freedom = np.empty(0)
        self._age, self._measured_for, self._restless = 0, self.values, False
        self._still, self._spread = np.inf, False
        self._before: Array | None = None
        self._held: Array | None = None

    def apply(self, frame: Frame) -> Frame:
        luma, tiling = frame.luma, Tiling.of(frame.shape, self.tiles)
        jump = self.scene_of(frame).jump
        low, high = self._range(jump, self._levels(frame.whole), self.smooth)
        if high - low <= 1e-6 * max(abs(high), 1e-12):
            return frame
        fresh = jump or self.smooth == 1 or self._curves.shape[:1] != (self.tiles,)
        # Curves that hold still would amplify a flickering light, so they are made to ride on it.
        swing = self._lamp(coarse(luma), frame.peak, fresh) if self.guard else 1.0
        low, high = low * swing, high * swing
        self._age = 1 if fresh else self._age + 1
        if self._is_due():
            self._measure(frame, tiling, low, high)
        self._curves = self._aim if fresh else self._nearer_to_aim()
        self._before = luma
        if fresh or not self.guard:
            self._held = None
        elif self._held is None:
            self._held = luma.copy()
        # In HDR, white is far brighter than anything in the scene.
        target = (low, high) if frame.color.hdr else (0.0, frame.peak * swing**_SWING_KEPT)
        rows = 1 if self.smooth == 1 else max(1, tiling.height // _ROWS_OF_BLENDS)
        bands = self._bands(luma, high, fresh) if self.guard else np.ones(len(luma))
        factors = bands, bands**_SWING_KEPT
        mapping = Mapping(self._curves, (low, high), target, self._counts, rows, factors)
        return mapped(frame, tiling, mapping, self._held, 2 * self._still, self.packing)

    def _is_due(self) -> bool:
        if (
            self._age <= _GLANCE
            or self.smooth <= 3 * _GLANCE
            or self._measured_for is not self.values
        ):
            return True
        if self.economy >= Economy.FEWER_MEASUREMENTS:
            return self._age % (2 * _GLANCE) == 0
        return self._restless or self._age % _GLANCE == 0

    def _measure(self, frame: Frame, tiling: Tiling, low: float, high: float) -> None:
        exact = self.smooth == 1 and not self.guard
        stride = 1 if exact else max(1, int(math.sqrt(tiling.area / _SAMPLES_PER_TILE)))
        survey = tiling.survey(frame.luma, self._before, low, high, stride, self._still)
        field = self.scene_of(frame).field if self.guard else WHOLE
        black = int((frame.peak * (field.surround + _GLARE) - low) / (high - low) * BINS) + 1
        survey = survey if field.is_whole else _inside(survey, field, black)
        self._still = 1.5 + 1.5 * float(np.sort(survey.noise, None)[(survey.noise.size - 1) // 4])
        curves = equalizing_curves(survey.counts, tiling.area, self.clip)
        self._aim = restrained(curves, survey, self.clip) if self.guard else curves
        if not field.is_whole:
            self._aim = _with_black_held(self._aim, black)
        self._counts, self._freedom = survey.counts, _freedom(survey.counts, survey.still)
        self._measured_for = self.values
        self._restless = self._age > 1 and bool(
            np.average(np.abs(self._aim - self._curves) * self._freedom, weights=survey.counts)
            > _RESTLESS
        )

    def _levels(self, frame: Frame) -> Array:
        """Those that the curves span."""
        if frame.color.hdr:
            return occupied_range(frame)
        # Once spread, data stays so, or a bright moment would make the picture jump.
        self._spread = self._spread or is_dim(frame)
        return shown_range(frame) if self._spread else np.array([0, frame.peak])

    def _nearer_to_aim(self) -> Array:
        rate = np.maximum(self._freedom, 1 / min(self._age, self.smooth))
        return np.maximum.accumulate(self._curves + rate * (self._aim - self._curves), axis=2)


def _inside(survey: Survey, field: Field, black: int) -> Survey:
    """Without the surround, which lies in the bins below `black`. A tile that holds little else
    counts as a typical one."""
    tiles = len(survey.counts)
    share = cv2.resize(np.float32(field.inside), (tiles, tiles), interpolation=cv2.INTER_AREA)
    kept = np.where((np.arange(BINS) < black) & (share < 1)[..., None], 1e-4, 1).astype(np.float32)
    own = np.minimum(4 * share, 1)[..., None]

    def mended(tally: Array) -> Array:
        tally = np.atleast_3d(tally)
        typical = np.average(tally, axis=(0, 1), weights=share + 1e-6)
        return (own * tally + (1 - own) * typical).astype(tally.dtype)

    counts, still, roots = (mended(each * kept) for each in survey[:3])
    return Survey(counts, still, roots, mended(survey.noise)[..., 0])


def _with_black_held(curves: Array, black: int) -> Array:
    unchanged = np.linspace(0, 1, BINS, dtype=np.float32)
    free = ((np.arange(BINS, dtype=np.float32) - black) / 12).clip(0, 1)
    return np.maximum.accumulate(unchanged + free * (curves - unchanged), axis=2)


def _freedom(counts: Array, still: Array) -> Array:
    """How fast each part of each curve may change. Flicker shows only on pixels that hold still,
    so the levels that they occupy are held, while those of moving things follow at once."""

    def around(tally: Array) -> Array:
        nearby = cv2.blur(tally.reshape(-1, BINS), (15, 1)).reshape(tally.shape)
        return nearby + 0.02 * tally.mean(axis=2, keepdims=True)

    moving = (1 - around(still) / around(counts)).clip(0.01, 1)
    return np.square(moving * moving * moving)
