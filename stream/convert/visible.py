"""Makes deep and HDR pictures fit an ordinary 8-bit screen or file."""

from dataclasses import replace
from functools import cache

import cv2
import numpy as np

from filters.color import BT709, PQ, merge_rgb
from filters.engine.buffers import Array
from filters.frame import FLOAT, Frame
from filters.levels import Scale
from filters.scene import (
    CutDetector,
    has_color,
    is_dim,
    is_measured,
    occupied_range,
    percentiles,
    shown_range,
)

_PATIENCE = 60
_REFERENCE_WHITE = 203  # cd/m², from ITU-R BT.2408.
_EXPOSURE = 0.6  # Where that white lands, leaving room for the highlights above it.
_BT2020_TO_BT709 = np.array(
    [[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]]
)
_ROOTS = Scale(0, 1 / 4095, 4096)  # Of light, so that the table is finest near black.


@cache
def _light(transfer: int) -> Array:
    """Light for 1024 signal levels: in reference whites for PQ, from 0 to 1 for HLG."""
    signal = np.linspace(0, 1, 1024)
    if transfer == PQ:
        power = signal ** (1 / 78.84375)
        ratio = np.maximum(power - 0.8359375, 0) / (18.8515625 - 18.6875 * power)
        return 10_000 * ratio ** (1 / 0.1593017578125) / _REFERENCE_WHITE
    bright = (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
    return np.where(signal <= 0.5, signal**2 / 3, bright)


def tone_mapped(frame: Frame) -> Frame:
    """HDR as BT.709: linear up to nearly reference white, with highlights rolled off above."""
    if not frame.color.hdr:
        return frame
    rgb = merge_rgb(frame.planes, frame.color) if frame.chroma else cv2.merge([frame.luma] * 3)
    flat = len(rgb), -1
    levels = Scale(0, frame.peak / 1023, 1024)
    light = levels.look_up(rgb.reshape(flat), _light(frame.color.transfer)).reshape(rgb.shape)
    if frame.color.transfer != PQ:  # HLG on a display of 1000 cd/m².
        luminance = cv2.transform(light, np.array([[0.2627, 0.678, 0.0593]]))
        light *= (luminance**0.2 * np.float32(1000 / _REFERENCE_WHITE)).reshape(*rgb.shape[:2], 1)
    if frame.color.primaries != BT709:
        light = cv2.transform(light, _BT2020_TO_BT709)
    # One gain for all three channels, set by the largest, keeps the hue of bright colours.
    light = light.clip(0, None, out=light)
    largest = np.maximum(np.maximum(light[..., 0], light[..., 1]), light[..., 2])
    exposed = np.maximum(largest * np.float32(_EXPOSURE), np.float32(0.5))
    light *= (np.float32(_EXPOSURE) * (1 - 0.25 / exposed) / exposed)[..., None]
    roots = np.sqrt(light, out=light).reshape(flat)
    rgb = _ROOTS.look_up(roots, _ROOTS.levels ** (2 / 2.4) * frame.peak).reshape(rgb.shape)
    color = replace(frame.color, matrix=BT709, primaries=BT709, transfer=BT709)
    return replace(frame, color=color).with_rgb(rgb)


def range_of_all(frames: list[Frame]) -> tuple[float, float]:
    """The levels of black and of white that show every one of them."""
    lows, highs = np.transpose(list(map(shown_range, frames)))
    return float(lows.min()), float(highs.max())


class DimRange:
    """The levels that should span black to white, for data that would otherwise look black.

    The range holds still, so that brightness can be compared between frames. It widens when
    the data outgrows it. If it `follows`, as a live view should, it also narrows: at a cut, or
    when the data has stayed well inside it for a while.
    """

    def __init__(self, *, follows: bool = False) -> None:
        self.span: tuple[float, float] | None = None
        self._follows = follows
        self._decided, self._white = False, 0.0
        self._cuts, self._shrunk = CutDetector(), 0

    def _survey(self, first: Frame, extremes: list[Frame]) -> None:
        """A file of measured data gets its range at once, from all of its planes; unless even 16
        bits of that range would leave nothing of the first."""
        low, high = range_of_all(extremes)
        if 0 < np.ptp(shown_range(first)) < (high - low) / 2**16:
            return
        self._decided, self._white = True, extremes[0].peak
        if any(map(is_dim, extremes)) and not self._white / 4 < high <= self._white:
            self.span = low, high

    def _is_dull(self, frame: Frame) -> bool:
        """Measured data gets its contrast from the screen alone, and so gets it sooner."""
        if self._follows and is_measured(frame) and not has_color(frame):
            low, high = occupied_range(frame)
            if 0 < high - low < frame.peak / 2:
                return True
        return is_dim(frame)

    def __call__(self, frame: Frame) -> tuple[float, float] | None:
        if not (self._follows or self._decided) and frame.volume and is_measured(frame):
            self._survey(frame, frame.volume.bounds(quick=False))
        frame = frame.whole
        if self._follows:
            full = self.span and frame.peak / 2 < self.span[1] <= frame.peak
            ordinary = frame.depth <= 8 and not is_measured(frame)
            if ordinary or self._cuts(frame.luma) or self._shrunk > _PATIENCE or full:
                self.span, self._shrunk = None, 0
        # Data that was fine at first may still outgrow its scale; it never turns dim in a file.
        decided, self._decided = bool(self.span) if self._follows else self._decided, True
        grown = frame.depth == FLOAT and frame.luma[::3, ::3].max() > 1.02 * self._white
        if not decided:
            self._white = frame.peak
        if decided and not self.span and grown:
            self.span = 0.0, self._white
        if not (self.span is not None if decided else self._is_dull(frame)):
            self.span = None
            return None
        low, high = map(float, shown_range(frame))
        high = max(high, low + 1e-5 * frame.peak)
        if self.span:
            old_low, old_high = self.span
            slack = 0.15 * (old_high - old_low)
            self._shrunk = self._shrunk + 1 if high - low < 4 * slack else 0
            # A few pixels may clip, for the sake of a steady picture, but not a part of it.
            dark, bright = percentiles(frame.luma, 0.5, 99.5)
            sunk = low < old_low - slack or dark < old_low - slack / 5
            risen = high > old_high + slack or bright > old_high + slack / 5
            low = min(low, old_low) if sunk else old_low
            high = max(high, old_high) if risen else old_high
        self.span = low, high
        return self.span
