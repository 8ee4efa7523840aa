"""How much light a picture lacks."""

from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.engine.jit import inline
from filters.engine.lines import Line
from filters.light.subject import LAMP, backlit_subject
from filters.light.thumbnail import Ground, Thumbnail
from filters.scene import ramp

_HIGHLIGHT, _MIDDLE, _SUBJECT, _SPOT, _LEAST_MEAN = 0.96, 0.85, 0.29, 0.45, 0.275
"""The levels to aim for."""
_LACK = 1.5, 2.0
"""A picture that lacks the first gain is left alone, and from the second it gets all it lacks."""
_DUSK, _MOST_GAIN, MOST_LIFT = 3.3, 12.0, 5.0
"""Beyond the first gain, only a part of the lack is made up: night should look like night."""
_TOE_LIFT = 1.2
"""Cameras' curves darken shadows more than highlights when the light fails."""
_BLACK = 0.04
"""How light the darkest part of a raised picture may become."""
_MOST_ON_DARK, _LEAST_FOR_FACE = 3.0, 1.9
"""Gains."""


class Light(NamedTuple):
    gain: float
    """For the whole picture."""
    lift: float
    """The further gain at black, which fades towards white."""
    white: float
    """The level that becomes white."""
    black: float
    """The level that becomes black."""
    ground: float = 0
    """From 0 to 1, how surely the picture has a ground that is meant to be dark."""
    backlit: float = 0
    """Likewise, how surely it has a backlit person."""
    lack: float = 1
    """The gain that its brightest parts ask for. A picture may be dark and lack nothing."""


UNCHANGED = Light(1, 1, 1, 0)


@cache
def _centred(shape: tuple[int, ...], width: float) -> Array:
    down, across = (np.exp(-((np.linspace(-0.5, 0.5, n) / width) ** 2) / 2) for n in shape)
    return np.outer(down, across) + 1e-9


@inline
def lifted(level: Line, lift: float) -> Line:
    dark = (1 - level) * (1 - level)
    return level * (1 + (lift - 1) * dark * dark * (1 - level))


def measure(small: Thumbnail, moving: Array) -> Light:
    ground = small.ground()
    room, sky = _as_a_room(small, moving), _as_a_sky(ground)
    gain, lift, white = np.array(room[:3]) ** (1 - ground.meant) * np.array(sky[:3]) ** ground.meant
    black = room.black + ground.meant * (sky.black - room.black)
    backlit, lack = room.backlit * (1 - ground.meant), max(room.lack * (1 - ground.meant), sky.lack)
    light = Light(gain, lift, white, black, ground.meant, backlit, max(lack, 1))
    return _with_black_surround(light, small)


def measure_spot(small: Thumbnail, x: float, y: float) -> Light:
    """For a place that is given in shares of the whole frame."""
    field = small.field
    rows, columns = map(field.part, list[Array](np.indices(field.inside.shape)))
    down = (y * field.inside.shape[0] - rows.min()) / len(rows)
    across = (x * field.inside.shape[1] - columns.min()) / columns.shape[1]
    place = np.multiply((down, across), small.luma.shape).astype(int)
    row, column = place.clip(0, np.subtract(small.luma.shape, 1))
    level = max(float(cv2.blur(small.luma, (3, 3))[row, column]), 0.01)
    # Half comes as a lift, which spares the highlights.
    lift = min(max(_SPOT / level, 1) ** 0.75, 3)
    levels = np.linspace(0, 1, 64)
    gain = float(np.interp(_SPOT, lifted(levels, lift), levels)) / level
    gain = min(max(gain, 0.7), _MOST_GAIN)
    return _with_black_surround(Light(gain, lift, 1, 0, lack=gain), small)


def _with_black_surround(light: Light, small: Thumbnail) -> Light:
    held = small.field.surround * (1 - 1 / (light.gain * light.lift))
    # What that takes from the picture too is made up.
    middle = max(float(small.luma[small.inside].mean()), 2 * held, 1e-3)
    black = max(light.black, held)
    return light._replace(black=black, gain=light.gain * (1 + (black - light.black) / middle))


def _as_a_sky(ground: Ground) -> Light:
    """The ground keeps its level, and what is on it is raised if it is dim."""
    lack = max((0.85 - ground.level) / max(ground.things - ground.level, 0.01), 1)
    gain = min(lack ** ramp(lack, 1.4, 1.9), _MOST_ON_DARK)
    return Light(gain, 1, 1, ground.level * (1 - 1 / gain), lack=gain ** ramp(ground.meant, 0, 1))


def _as_a_room(small: Thumbnail, moving: Array) -> Light:
    luma, inside = small.luma, small.inside
    lamps = cv2.dilate(np.uint8(luma > LAMP), np.ones((3, 3))) > 0
    scene = inside & ~lamps
    if np.average(scene, weights=inside * _centred(luma.shape, 0.16)) < 0.3:
        return UNCHANGED  # It is paper or a bright field, and no window.
    # A lamp's glare is no highlight of the scene.
    clear = scene & (cv2.dilate(np.uint8(lamps), np.ones((5, 5))) == 0)
    strongest = small.rgb.max(axis=2)
    highlight = np.quantile(strongest[clear if clear.sum() > 0.3 * inside.sum() else scene], 0.98)
    interest = 1 + 2 * cv2.blur(moving, (5, 5))
    middle = np.average(luma, weights=scene * interest * (_centred(luma.shape, 0.3) + 0.2))
    gain = _exposure(highlight, middle, scene.sum() / inside.sum())
    backlit, level = backlit_subject(small, moving)
    # Beside a lamp, a room of ordinary brightness needs no white of its own.
    ordinary = 0.42 - 0.08 * backlit
    gain **= ramp(middle, ordinary, ordinary - 0.07) if lamps[inside].any() else 1
    sparkle = np.mean((small.peaks > 0.55)[clear]) if clear.any() else 0
    lack = gain ** ramp(sparkle, 0.012, 0.004)

    subject = min(level * gain, 0.9)
    aim = max(_SUBJECT, _LEAST_FOR_FACE * level)
    wanted = 1 + (aim - subject) / max(lifted(subject, 2) - subject, 1e-6)
    lift = min(max(max(wanted, 1) ** backlit, 1 + _TOE_LIFT * (1 - 1 / gain)), MOST_LIFT)

    floor = float(np.quantile(luma[scene], 0.03))
    black = min(max(floor - _BLACK / (gain * lift), 0), 0.04) * ramp(luma[inside].mean(), 0.2, 0.1)
    gain, lift = _for_night(luma[inside], black, gain, lift)
    white = 1 if lamps.any() else min(max(1.1 * strongest[scene].max(), 1 / gain), 1)
    return Light(gain, lift, white, black, 0, backlit, lack)


def _exposure(highlight: float, middle: float, share: float) -> float:
    """The smaller the `share` of the picture beside the lamps, the less sure its white is."""
    aim = _SUBJECT + (_MIDDLE - _SUBJECT) * ramp(share, 0.5, 0.8)
    lack = float(max(min(_HIGHLIGHT / max(highlight, 1e-3), aim / max(middle, 1e-3)), 1))
    return min(lack ** ramp(lack, *_LACK), _DUSK * (lack / _DUSK) ** 0.65, _MOST_GAIN)


def _for_night(luma: Array, black: float, gain: float, lift: float) -> tuple[float, float]:
    """A picture that would still be dark gets more lift, and when that is spent, more gain."""
    night, levels = ramp(luma.mean(), 0.2, 0.13), (gain * (luma - black)).clip(0, 1)
    now, most = (float(np.mean(lifted(levels, each))) + 1e-6 for each in (lift, MOST_LIFT))
    lift += (MOST_LIFT - lift) * ramp(_LEAST_MEAN, now, most + 1e-6) * night
    return gain * min(max(_LEAST_MEAN / most, 1), 1.8) ** (1.6 * night), lift
