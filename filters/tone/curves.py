"""Smooth tone curves."""

import numpy as np

from filters.base import Filter
from filters.engine.buffers import Array
from filters.engine.samples import to_plane
from filters.field import WHOLE, Field
from filters.frame import Frame, Whole
from filters.gamut import relight
from filters.levels import Curve, Scale
from filters.parameters import Flag, Level, Number, Series
from filters.scene import (
    SteadyRange,
    full_range,
    has_color,
    is_measured,
    percentiles,
    sparse,
    sparse_rgb,
)
from filters.scene.shared import Scene


class Negative(Filter):
    """Turns the picture into its negative.

    Brightness and colour become L − 1 − r.
    """

    name = "negative"
    adapts = False
    title = "Invert"

    def apply(self, frame: Frame) -> Frame:
        luma = to_plane(frame.luma, -1, frame.peak)
        return frame.with_planes(luma, *(to_plane(plane, -1) for plane in frame.chroma))


class Log(Curve):
    """Brightens shadows strongly, to show what is very faint.

    c·log(1 + r), with c such that white stays white.
    """

    name = "log"
    adapts = False
    title = "Lift the shadows"

    def curve(self, r: Array, frame: Frame, scale: Scale) -> Array:
        return frame.peak * np.log1p(r.clip(0)) / np.log1p(frame.peak)


class Exp(Curve):
    """Darkens the picture, to show detail in the highlights.

    It is the inverse of log.
    """

    name = "exp"
    adapts = False
    title = "Open the highlights"

    def curve(self, r: Array, frame: Frame, scale: Scale) -> Array:
        return np.expm1(r.clip(0, frame.peak) * np.log1p(frame.peak) / frame.peak)


class Gamma(Curve):
    """Brightens or darkens the mid-tones, and leaves black and white.

    (L − 1)·gain·(r / (L − 1))^value.
    """

    name = "gamma"
    adapts = False
    title = "Mid-tones"
    value = Number(0.7, 0.02, 25, "Below 1 brightens, above 1 darkens.").usually(0.2, 4)
    gain = Number(1, 0, 100, "Above 1 brightens the result, white included.").usually(0, 3)

    def curve(self, r: Array, frame: Frame, scale: Scale) -> Array:
        return frame.peak * self.gain * (r / frame.peak).clip(0, 2) ** self.value


class Brightness(Filter):
    """Makes everything lighter or darker by the same amount.

    r + offset.
    """

    name = "brightness"
    adapts = False
    title = "Brightness"
    offset = Level("10%", "Above 0 is lighter, below 0 darker.", signed=True).usually(-50, 50)

    def apply(self, frame: Frame) -> Frame:
        return relight(frame, to_plane(frame.luma, 1, -self.offset.of(frame)))


class Contrast(Filter):
    """Makes darks darker and lights lighter.

    pivot + amount·(r − pivot).
    """

    name = "contrast"
    adapts = False
    title = "Contrast"
    amount = Number(1.25, 0, 10, "Above 1 is punchier, below 1 flatter.").usually(0.25, 2.4)
    pivot = Level("50%", "The level that stays as it is.")

    def apply(self, frame: Frame) -> Frame:
        luma = to_plane(frame.luma, self.amount)
        luma += np.float32((1 - self.amount) * self.pivot.of(frame))
        return relight(frame, luma)


class Stretch(Filter):
    """Spreads a dim or flat picture from black to white.

    It maps low..high to the full range, and clips. An automatic range holds still until the picture
    outgrows it or stays well inside it. All Z planes of a channel share one range.
    """

    name = "stretch"
    title = "Stretch the levels"
    main_parameter = "saturate"
    low = Level("auto", "The level that becomes black.", signed=True)
    high = Level("auto", "The level that becomes white.", signed=True)
    saturate = Number(
        0.1, 0, 25, "Higher is punchier: the percentage of pixels that auto clips at each end."
    ).usually(0, 2)
    hold = Flag(
        False,
        "Keep brightness comparable over time: a file gets one range; a camera's never narrows.",
    )

    def reset(self) -> None:
        self._range = SteadyRange()
        self._surveyed: tuple[object, Array] = None, np.empty(0)

    @property
    def adapts(self) -> bool:
        return self.low.auto or self.high.auto

    def apply(self, frame: Frame) -> Frame:
        low, high = self.low.of(frame), self.high.of(frame)
        if self.adapts:
            if frame.volume and (self.hold or frame.volume.has_depth):
                ends = self._ends_of_all(frame.volume)
            else:
                scene = self.scene_of(frame)
                ends = self._range(scene.jump, self._ends(scene), narrows=not self.hold)
            low, high = ends[0] if self.low.auto else low, ends[1] if self.high.auto else high
            if high - low <= 1e-6 * frame.peak:
                return frame
        luma = to_plane(frame.luma, frame.peak / (high - low or 1e-6 * frame.peak), low)
        if low < 0 and frame.chroma:  # Colour follows a ratio, which needs levels above zero.
            frame = frame.with_luma(to_plane(frame.luma, 1, low))
        return relight(frame, luma.clip(0, frame.peak, out=luma))

    def _ends_of_all(self, volume: Whole) -> Array:
        """A preview cannot wait for a long file to be read."""
        subject = volume, self.values, self.hurried
        if subject != self._surveyed[0]:
            planes = volume.bounds(quick=self.hurried, unfiltered=not self.saturate)
            lows, highs = np.transpose([self._ends(Scene.of(each)) for each in planes])
            self._surveyed = subject, np.array([lows.min(), highs.max()])
        return self._surveyed[1]

    def _ends(self, scene: Scene) -> Array:
        frame = scene.frame
        # Measured data may well be a lit patch on a ground of zeros.
        field = WHOLE if is_measured(frame) or not self.saturate else scene.field
        luma = field.samples(sparse(frame.luma, 2**19))
        if frame.color.limited:  # What video holds well below black or above white is not picture.
            inside = luma[np.abs(luma - frame.peak / 2) < 0.52 * frame.peak]
            luma = inside[None] if inside.size else luma
        ends = percentiles(luma, self.saturate, 100 - self.saturate, count=2**22)
        if not (self.saturate or frame.color.limited):
            ends = full_range(frame)
        if has_color(frame):  # White must hold the strongest channel, or colours would turn pale.
            black = ends[0] if self.low.auto else self.low.of(frame)
            ends[1] = max(ends[1], black + _reach(frame, field, black, 100 - self.saturate))
        return ends


def _reach(frame: Frame, field: Field, black: float, percentile: float) -> float:
    """How far the strongest channel rises above `black`, once that is taken from the luma."""
    rgb = sparse_rgb(frame)
    luma = rgb @ np.float32(frame.color.from_rgb[0])
    above = (luma - black).clip(0)
    kept = above / np.maximum(np.maximum(luma, above), 1e-6 * frame.peak)
    return float(percentiles(field.samples(above + (rgb.max(axis=2) - luma) * kept), percentile)[0])


class Points(Curve):
    """Reshapes the tones along a curve of your own.

    It runs in straight lines through the given points, from black to white.
    """

    name = "curve"
    adapts = False
    title = "Tone curve"
    points = Series("25%/18%|75%/82%", Level("0", ""), "Pairs of input/output levels.", group=2)

    def curve(self, r: Array, frame: Frame, scale: Scale) -> Array:
        levels = [point.of(frame) for point in self.points]
        pairs = sorted(zip(levels[::2], levels[1::2]))
        if not pairs or pairs[0][0] > 0:
            pairs.insert(0, (0, 0))
        if pairs[-1][0] < frame.peak:
            pairs.append((frame.peak, frame.peak))
        return np.interp(r, *np.transpose(pairs))
