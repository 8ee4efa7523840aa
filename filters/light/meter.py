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
_HIGHLIGHT, _MIDDLE, _SUBJECT, _LEAST_MEAN = 0.96, 0.85, 0.29, 0.245
"""The levels to aim for."""
_LACK = 1.5, 2.0
"""A picture that lacks the first gain is left alone, and from the second it gets all it lacks."""
_BACKLIT = 0.19, 0.125
"""The same for the level of the subject."""
_DUSK, _MOST_GAIN, MOST_LIFT = 3.3, 12.0, 5.0
"""Beyond the first gain, only a part of the lack is made up: night should look like night."""
_TOE_LIFT = 1.2
"""Cameras' curves darken shadows more than highlights when the light fails."""
_BLACK = 0.04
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
def _centred(shape: tuple[int, ...], width: float) -> Array:
    down, across = (np.exp(-((np.linspace(-0.5, 0.5, n) / width) ** 2) / 2) for n in shape)
    return np.outer(down, across) + 1e-9


@inline
def lifted(level: Line, lift: float) -> Line:
    dark = (1 - level) * (1 - level)
    return level * (1 + (lift - 1) * dark * dark * (1 - level))


def measure(luma: Array, rgb: Array, interest: Array) -> Light:
    """`interest` adds weight to places."""
    scene = cv2.dilate(np.uint8(luma > _LAMP), np.ones((3, 3))) == 0
    if np.average(scene, weights=_centred(luma.shape, 0.16)) < 0.3:
        return Light(1, 1, 1, 0)  # It is paper or a bright field, and no window.
    highlight, top = np.quantile(rgb.max(axis=2)[scene], [0.98, 1])
    middle = np.average(luma, weights=scene * interest * (_centred(luma.shape, 0.3) + 0.2))
    gain = _exposure(highlight, middle, scene.mean())

    subject = _subject(luma, scene * interest) * gain
    wanted = 1 + (_SUBJECT - subject) / max(lifted(subject, 2) - subject, 1e-6)
    # Where the subject is pure black there is nothing to show, and a lit face needs nothing.
    need = (
        ramp(subject, *_BACKLIT) * ramp(subject, 0.02, 0.05) * ramp(_lit_skin(rgb * gain), 0.2, 0.1)
    )
    lift = min(max(max(wanted, 1) ** need, 1 + _TOE_LIFT * (1 - 1 / gain)), MOST_LIFT)

    floor = float(np.quantile(luma[scene], 0.03))
    black = min(max(floor - _BLACK / (gain * lift), 0), 0.04) * ramp(luma.mean(), 0.2, 0.1)
    gain, lift = _for_night(luma, black, gain, lift)
    return Light(gain, lift, min(max(1.1 * top, 1 / gain), 1) if scene.all() else 1, black)


def _exposure(highlight: float, middle: float, share: float) -> float:
    """The smaller the `share` of the picture beside the lamps, the less sure its white is."""
    aim = _SUBJECT + (_MIDDLE - _SUBJECT) * ramp(share, 0.5, 0.8)
    lack = float(max(min(_HIGHLIGHT / max(highlight, 1e-3), aim / max(middle, 1e-3)), 1))
    return min(lack ** ramp(lack, *_LACK), _DUSK * (lack / _DUSK) ** 0.65, _MOST_GAIN)


def _subject(luma: Array, weights: Array) -> float:
    order = np.argsort(luma, axis=None)
    below = np.cumsum((weights * (_centred(luma.shape, 0.16) + 1e-4)).ravel()[order])
    return float(luma.flat[order[np.searchsorted(below, 0.45 * below[-1])]])


def _lit_skin(rgb: Array) -> float:
    """The share of the very centre that has the hue of skin, of any tone, in good light."""
    red, green, blue = np.moveaxis(rgb, 2, 0)
    skin = (red > 0.3) & (red > 1.12 * green) & (green > blue) & (2.4 * green > red)
    return float(np.average(skin, weights=_centred(skin.shape, 0.1)))


def _for_night(luma: Array, black: float, gain: float, lift: float) -> tuple[float, float]:
    """A picture that would still be dark gets more lift, and when that is spent, more gain."""
    night, levels = ramp(luma.mean(), 0.2, 0.13), (gain * (luma - black)).clip(0, 1)
    now, most = (float(np.mean(lifted(levels, each))) + 1e-6 for each in (lift, MOST_LIFT))
    lift += (MOST_LIFT - lift) * ramp(_LEAST_MEAN, now, most + 1e-6) * night
    return gain * min(max(_LEAST_MEAN / most, 1), 1.5) ** (1.6 * night), lift
