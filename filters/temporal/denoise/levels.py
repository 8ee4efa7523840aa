"""Which counts the network is to take for black and for white. Data seldom fills its scale."""

from typing import NamedTuple

import numpy as np

from filters.engine.buffers import Array
from filters.frame import FLOAT, Frame
from filters.scene import Steady, is_measured, percentiles, sparse
from filters.scene.shared import Scene

_LEAST_SPAN, _MOST_SPANS = 32, 100
_MOST_SPREADS, _MOST_NOISES = 6, 50
"""A few very bright or very dark places may widen the span to the larger of so many spreads of the
ordinary samples, and so many deviations of their noise. Any wider, and it would pass for clean."""


class Levels(NamedTuple):
    black: float
    span: float


class LevelMeter:
    def __init__(self) -> None:
        self._steady = Steady()

    def __call__(self, scene: Scene) -> Levels:
        frame = scene.frame
        if frame.color.limited or (frame.depth <= 8 and not is_measured(frame)):
            return Levels(0, frame.peak)
        facts = np.array([*percentiles(frame.luma, 0.1, 99.9), *_ordinary_samples(frame.luma)])
        low, high, middle, spread, noise = self._steady(scene.jump, facts).tolist()
        span = max(min(2 * (high - low), frame.peak), high - low)
        span = min(span, max(_MOST_SPREADS * spread, _MOST_NOISES * noise) or span)
        finest = 1e-6 * (max(abs(low), abs(high)) or frame.peak)
        span = max(span, finest if frame.depth == FLOAT else _LEAST_SPAN)
        return Levels(0 if span == frame.peak else max(low - span / 10, middle - 0.6 * span), span)


def within_reach(frame: Frame, levels: Levels) -> Frame:
    """With wild floats cut short. Their rounding errors alone would swamp all around them."""
    if frame.depth != FLOAT:
        return frame
    reach = _MOST_SPANS * levels.span
    planes = list(zip(frame.planes, (levels.black, 0, 0)))
    if all(zero - reach <= each.min() and each.max() <= zero + reach for each, zero in planes):
        return frame
    return frame.with_planes(*(each.clip(zero - reach, zero + reach) for each, zero in planes))


def with_wild_samples(frame: Frame, tamed: Frame, cleaned: Frame) -> Frame:
    """`cleaned`, but as in the `frame` wherever that was `tamed`."""
    if tamed is frame:
        return cleaned
    planes = zip(frame.planes, tamed.planes, cleaned.planes)
    return frame.with_planes(*(np.where(raw == tame, clean, raw) for raw, tame, clean in planes))


def _ordinary_samples(luma: Array) -> tuple[float, float, float]:
    """The median, spread and roughness of those that are not in a flat part, such as a border."""
    level, neighbour = sparse(luma[:, :-1]), sparse(luma[:, 1:])
    varies = level != neighbour
    if not varies.any():
        return float(luma[0, 0]), 0, 0
    low, middle, high = np.percentile(level[varies], [10, 50, 90])
    return middle, high - low, float(np.median(np.abs(level - neighbour)[varies]))
