"""How much light a picture lacks, judged from a thumbnail whose levels run from 0 to 1."""

from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.engine.jit import inline
from filters.engine.lines import Line
from filters.scene import ramp

TOE = 0.055
"""With this added, an sRGB signal is a pure power of the light."""
_LAMP = 0.92
"""Anything brighter may be a lamp or a window, and says nothing of the light on the subject."""
_HIGHLIGHT, _MIDDLE, _SUBJECT, _LEAST_MEAN = 0.96, 0.75, 0.27, 0.22
"""The levels to aim for."""
_LACK = 1.7, 2.4
"""A picture that lacks the first gain is left alone, and from the second it gets all it lacks."""
_BACKLIT = 0.19, 0.125
"""The same for the level of the subject."""
MOST_GAIN, MOST_LIFT = 12.0, 4.5
_BLACK = 0.03
"""How light the darkest part of a raised picture may become."""


class Light(NamedTuple):
    gain: float
    """For the whole picture."""
    lift: float
    """The further gain at black, which fades towards white."""
    white: float
    """The level that becomes white."""
    black: float
    """The level that becomes black."""


@cache
def centre_weights(shape: tuple[int, ...], width: float) -> Array:
    down, across = (np.exp(-((np.linspace(-0.5, 0.5, n) / width) ** 2) / 2) for n in shape)
    return np.outer(down, across)


def weighted_quantiles(values: Array, weights: Array, *shares: float) -> Array:
    order = np.argsort(values, axis=None)
    below = np.cumsum(weights.ravel()[order])
    return values.ravel()[order[np.searchsorted(below, np.array(shares) * below[-1])]]


@inline
def lifted(level: Line, lift: float) -> Line:
    return level * (1 + (lift - 1) * (1 - level) * (1 - level) * (1 - level))


def _lift_for(level: float, aim: float) -> float:
    level = min(max(level, 1e-3), aim)
    return 1 + (aim / level - 1) / (1 - level) ** 3


def measure(luma: Array, strongest: Array, interest: Array) -> Light:
    """`strongest` is the largest of red, green and blue. `interest` adds weight to places."""
    scene = cv2.dilate(np.uint8(luma > _LAMP), np.ones((3, 3))) == 0
    if scene.mean() < 0.35:  # It is paper or a bright field, and no window.
        return Light(1, 1, 1, 0)
    weights = scene * interest * (centre_weights(luma.shape, 0.3) + 0.2)
    floor, highlight, top = np.quantile([luma[scene], strongest[scene]], [0.01, 0.98, 1], axis=1)[
        [0, 1, 2], [0, 1, 1]
    ]
    middle = np.average(luma, weights=weights)
    lack = float(min(_HIGHLIGHT / max(highlight, 1e-3), _MIDDLE / max(middle, 1e-3), MOST_GAIN))
    gain = lack ** ramp(lack, *_LACK) if lack > 1 else 1

    centre = scene * interest * (centre_weights(luma.shape, 0.16) + 1e-4)
    subject = gain * float(weighted_quantiles(luma, centre, 0.6)[0])
    lift = _lift_for(subject, _SUBJECT) ** ramp(subject, *_BACKLIT)
    # The standard curves of cameras darken shadows more than highlights when the light fails.
    lift = min(max(lift, 1 + 0.7 * (1 - 1 / gain)), MOST_LIFT)
    black = (
        min(floor, 0.03)
        * max(1 - _BLACK / max(floor * gain * lift, 1e-6), 0)
        * (1 - 1 / (gain * lift))
    )
    levels = np.minimum(gain * (luma - black).clip(0), 1)
    now, most = (float(np.mean(lifted(levels, each))) for each in (lift, MOST_LIFT))
    lift += (MOST_LIFT - lift) * ramp(_LEAST_MEAN, now, most + 1e-6) * ramp(luma.mean(), 0.2, 0.13)
    white = max(1.1 * top, 1 / gain) if scene.all() else 1
    return Light(gain, lift, min(white, 1), black)
