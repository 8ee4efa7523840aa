"""How much light a picture lacks. All levels are shares of white."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.field import COLUMNS, ROWS, Field
from filters.light.skin import Skin
from filters.light.tone import CEILING, MOST_SHADOWS, TOE, Tone, Tried
from filters.scene import median, quantile, ramp
from filters.scene.people import People
from filters.scene.thumbnail import WHOLE_FRAME, Box, Thumbnail, part_of

GAINS = np.geomspace(1, 24, 32)[:, None]
"""Those that are tried."""
_RANKS = np.linspace(0, 1, 129)[1::2]
"""The picture is tried at these quantiles."""

_MOST_LAMPS = 0.2
_HIGHLIGHT_RANK = 0.99
_DOUBTFUL_LACK = 1.5
_CERTAIN_LACK = 2.0
"""Highlights that are darker than white by less than the first of these factors may be meant."""
_WELL_LIT_MEAN = 0.45
_DIM_MEAN = 0.35
"""A picture with the first of these means lacks nothing, whatever its highlights."""
LEAST_MEAN = 0.235
"""A picture is lifted to this mean, even if lamps in it are bright."""
_MOST_MEAN = 1.5
_DUSK = 0.53
"""And at most to the first of these times its own mean to the power of the second, so that night
still looks like night."""
_LIT_FACE = 0.58
_DIM_FACE = 0.42
"""A face whose highlights reach the first of these shows that the exposure is right."""
_BRIGHT_FACE = 0.8
"""No gain takes them past this. Dark skin has far brighter highlights for its level than pale skin
has, so it stays darker."""

_BLACK_RANK = 0.03
_LIGHTEST_BLACK = 0.04
"""The darkest part of the picture is raised no further than this."""
_STRAIGHT_KNEE = 0.87
_SOFT_KNEE = 0.3
_LARGE_GAIN = 2.8
"""Beyond it, only half of the missing stops are made up, since the brightest thing may not be
white. The knee comes down too, which keeps more of the detail in what lamps light."""

_REACH = 5
"""In cells: anything smaller is a speck or a line, and no structure."""
_LEAST_SLOPE = 0.7 / 255
_SLOPE_PER_LEVEL = 0.07
"""Over that reach, structure changes by the first of these, and by this share of its level."""
_STANDS_OUT = 0.3
"""Things that are so much brighter than the usual level can be seen already."""
_PRINT_CONTRAST = 0.28
_SOME_STRUCTURE = 0.05
"""The share of the picture from which it is lifted at all. With twice that, it is lifted fully."""
_SOME_RANGE = 2 / 255
"""Likewise, for the range of the dark levels. Compression leaves less than this in plain black."""
_PLAIN_SHARES = 0.8, 0.65
"""Where the first of these shares is dark and plain, that is a ground."""

_WHERE_CALLERS_SIT = Box(0.5, 0.6, 0.3, 0.5)
_DEEP_SHADOW = 0.09
_UNNOTICED = 4.5 / 255
"""A change of the mean level that a well-lit picture can bear."""
_SPOT_AIM = 0.45
_LEAST_SPOT_GAIN = 0.7


class Light(NamedTuple):
    gain: Tried = 1
    black: Tried = 0
    """The level above which the gain acts."""
    shadows: float = 1
    """A further gain for the shadows alone."""
    lack: float = 1
    """The part of the gain that its highlights ask for. A picture may be dark and lack nothing."""

    @property
    def tone(self) -> Tone:
        knee = np.clip(_STRAIGHT_KNEE * _LARGE_GAIN / self.gain, _SOFT_KNEE, _STRAIGHT_KNEE)
        return Tone(self.gain, self.black, knee, TOE, self.shadows)

    def mean_of(self, small: Thumbnail, part: Array) -> Array:
        """Of that part of the picture in this light; one for each gain, if it holds `GAINS`."""
        luma, strongest = small.luma[part], small.strongest[part]
        cells = np.argsort(luma)[(_RANKS * luma.size).astype(int)]
        return self.tone(luma[cells], strongest[cells]).mean(axis=-1)


def measure(
    small: Thumbnail, field: Field, people: People, faces: Sequence[Skin], usual: float = 1
) -> Light:
    """The gain takes the highlights to white, and the mean to where it can be seen. It is given
    as far as the dark holds structure, and stops where a face is well lit. `usual` is the mean
    that the same view had in better light: less light must not make it brighter than that."""
    room = _beside_lamps(small, field)
    luma = small.luma[room].clip(0)
    mean, (presence, sheen) = float(luma.mean()), _presence_and_sheen(faces)
    # Dark skin and dark clothes do not make a room dim.
    behind = room & ~people.within(WHOLE_FRAME, room.shape) if faces else room
    level = max(mean, float(small.luma[behind].mean()) if behind.any() else 0)
    dimness = ramp(level, _WELL_LIT_MEAN, _DIM_MEAN)
    dimness *= 1 - presence * ramp(sheen, _DIM_FACE, _LIT_FACE)
    if not (dimness and (worth := max(presence, structure(small, field)))):
        return Light(black=field.surround)

    trials = _held_black(quantile(luma, _BLACK_RANK), field)
    means = trials.mean_of(small, room)
    lamps = 1 - luma.size / field.inside.sum()
    shown = lamps + (1 - lamps) * means
    least = gain_for(LEAST_MEAN, shown)
    most = min(gain_for(_MOST_MEAN * mean**_DUSK, means), gain_for(usual, shown))

    highlight = _highlight(small, field)
    to_white = gain_for(CEILING, highlight + (GAINS - 1) * (highlight - trials.black + TOE))
    to_white = min(to_white, math.sqrt(to_white * _LARGE_GAIN))
    lack = min(to_white, most) ** ramp(CEILING / highlight, _DOUBTFUL_LACK, _CERTAIN_LACK)
    gain = max(lack, least)
    gain *= min(gain_for(_BRIGHT_FACE, trials.tone(np.array([sheen]))) / gain, 1) ** presence
    gain, lack = (float(each) ** (dimness * worth) for each in (gain, min(lack, gain)))
    black = np.interp(gain, GAINS.ravel(), np.ravel(trials.black))
    return Light(gain, float(black), lack=lack)


def gain_for(aim: float, results: Array) -> float:
    """The gain that reaches an aim, given the result of each of `GAINS`."""
    return float(np.interp(aim, np.maximum.accumulate(results.ravel()), GAINS.ravel()))


def measure_spot(small: Thumbnail, field: Field, x: float, y: float) -> Light:
    """For a place that is given in shares of the frame."""
    row, column = min(int(y * ROWS), ROWS - 1), min(int(x * COLUMNS), COLUMNS - 1)
    level = float(cv2.blur(small.luma, (_REACH, _REACH))[row, column])
    if level > _SPOT_AIM:
        return Light(max(_SPOT_AIM / level, _LEAST_SPOT_GAIN))
    results = Light(GAINS, field.surround).tone(np.array([level]))
    gain = gain_for(_SPOT_AIM, results)
    return Light(gain, field.surround, lack=gain)


def shadows_in_doubt(small: Thumbnail, field: Field) -> float:
    """With no models, deep shadow in the middle of a bright picture may be a person or a rock. It
    gets as much as leaves the level of the picture alone."""
    luma = small.luma[field.inside].clip(0)
    middle = part_of(small.luma, _WHERE_CALLERS_SIT, (COLUMNS // 2, ROWS // 2))
    backlit = ramp(median(middle), 2 * _DEEP_SHADOW, _DEEP_SHADOW)
    backlit *= ramp(float(luma.mean()), LEAST_MEAN, _DIM_MEAN)
    if not backlit:
        return 1
    rise = float(np.mean(Tone(black=field.surround, shadows=2)(luma) - luma))
    return min(1 + backlit * _UNNOTICED / (rise + 1e-6), MOST_SHADOWS)


def structure(small: Thumbnail, field: Field) -> float:
    """From 0 to 1: whether the dark holds shapes above its noise, which lifting would show. A
    garden at night does. The sky between stars, a screen's ground and a covered lens do not."""
    ordered, inside = small.ordered, field.inside
    ground, shaped = _ground(small, field)
    peaks = cv2.dilate(np.ascontiguousarray(ordered[..., -1]), None)
    dark = inside & (peaks < median(ground[inside]) + _STANDS_OUT)
    if not dark.any():
        return 0
    # Sharp, bright detail speaks for the opposite: it is what such a picture is there to show.
    printed = ordered[..., -1] - ordered[..., 2] > _PRINT_CONTRAST
    share = float((shaped & dark)[inside].mean() - printed[inside].mean())
    span = quantile(ground[dark], 1 - _BLACK_RANK) - quantile(ground[dark], _BLACK_RANK)
    return ramp(min(share / _SOME_STRUCTURE, span / _SOME_RANGE), 1, 2)


def is_scenery(small: Thumbnail, field: Field) -> float:
    """From 0 to 1: whether it is a place under some light, rather than things on a dark ground."""
    ground, shaped = _ground(small, field)
    plain = float(((ground < _DIM_MEAN) & ~shaped)[field.inside].mean())
    filled = ramp(plain, *_PLAIN_SHARES)
    return filled if filled == 1 else max(filled, structure(small, field))


def _ground(small: Thumbnail, field: Field) -> tuple[Array, Array]:
    """Its level in each cell, and whether it changes there by more than its noise."""
    ordered = small.ordered.clip(0)
    half = ordered.shape[2] // 2
    # The darker half of each cell leaves out stars and text.
    ground = cv2.medianBlur(ordered[..., 2:half].mean(axis=2), _REACH)
    noise = median((ordered[..., half] - ordered[..., 2])[field.inside])
    slope = cv2.medianBlur(np.hypot(*np.gradient(ground)), _REACH) * (_REACH - 1)
    steep = slope > noise / 2 + _SLOPE_PER_LEVEL * ground + _LEAST_SLOPE
    return ground, steep & (ordered[..., -1] > ordered[..., 0])


def _presence_and_sheen(faces: Sequence[Skin]) -> tuple[float, float]:
    """The say that the faces have, from 0 to 1, and the level of their highlights."""
    weight = sum(face.weight for face in faces)
    sheen = sum(face.weight * face.highlight for face in faces) / weight if weight else 0
    return min(weight, 1), sheen


def _beside_lamps(small: Thumbnail, field: Field) -> Array:
    """A little white is a lamp or a window. More of it is a page or a bright field, and counts."""
    blown = field.inside & (small.luma > CEILING)
    left_out = np.cumsum(blown).reshape(blown.shape) <= _MOST_LAMPS * field.inside.sum()
    return field.inside & ~(blown & left_out)


def _highlight(small: Thumbnail, field: Field) -> float:
    """Lamps and windows, and the glare round them, say nothing of the light on the rest."""
    glare = cv2.dilate(np.uint8(small.luma > CEILING), np.ones((_REACH, _REACH))) > 0
    clear = field.inside & ~glare
    return max(quantile(small.strongest[clear], _HIGHLIGHT_RANK), 1e-6) if clear.any() else 1


def _held_black(floor: float, field: Field) -> Light:
    """Lights with each of `GAINS`, under which the `floor` of the picture stays black."""
    room = max(_LIGHTEST_BLACK - floor, 0) / (2 * GAINS)
    # A floor that is lighter than that is no black, and is lifted like the rest.
    black = np.maximum(min(floor, 2 * _LIGHTEST_BLACK - floor) - room, field.surround)
    return Light(GAINS, black)
