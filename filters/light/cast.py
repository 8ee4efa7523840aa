"""The colour of the light, judged from a thumbnail and checked against skin.

Colours are logarithms of linear light. Warmth is red over blue. Tint is green over those two,
beyond what a lamp or the sky of that warmth has. Several cues vote on each possible light, against
a strong presumption that the colours are right: mood is often meant.
"""

from collections.abc import Sequence
from functools import cache

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.field import Field
from filters.light.meter import is_scenery
from filters.light.skin import Skin
from filters.light.tone import CEILING, GAMMA, TOE
from filters.scene import quantile, ramp
from filters.scene.thumbnail import Thumbnail

_WARMTHS = np.linspace(-2.4, 2.4, 49)
_TINTS = np.linspace(-0.66, 0.66, 23)
"""The lights that are tried."""
_BINS = 160, 80
_EXTENT = np.outer([4, 1.2], [-1, 1])
"""Of the histogram of colours, in warmth and in tint."""
_ALIKE = 0.25, 0.08
"""Colours that differ by no more, in warmth and in tint, may be the same grey."""
_LAMP_TINT = 0.1, 0.07, 1.5
"""The green of a lamp or the sky: per unit of warmth, per its square, and the most of that."""
_LAMP_SPREAD = 1.3
_PRESUMPTION = 70
_TUBES = 0.005
"""The odds of no cast, and of the likeliest green or pink one, against the likeliest lamp."""
_CAUTION = 0.3
"""A cast is removed as far as the chance that there is one, to this power."""

_BRIGHTEST_RANK = 0.995
_VOTES = {"brightest": 1.1, "edges": 0.8, "greys": 3}
_USUAL_WARMTH = 0.12
"""Of the brightest colour and of the edges, in white light."""
_OUTLIER = 0.01
"""The likelihood that the greys mislead. For the other cues it is twice that."""
_NEIGHBOURS = (3,) * 2
_FAVOUR_BRIGHT = 0.28
_FLAT_SAY = 0.06
"""A cell counts by its light to that power, and by its relative detail plus this."""
_SOME_GREYS = 0.012
_PLENTY_OF_GREYS = 0.05
_GREYS_PER_WARMTH = 0.022
"""A sunset has no greys, in any light. The warmer the light, the larger the share that it takes."""
_MOST_ARE_GREY = 0.45

_PALEST_SKIN = 0.52
_DEEPEST_SKIN = 2.1
_PINKEST_SKIN = -0.2
"""Skin of every tone lies within these warmths, and has at least this green, in white light."""
_ONE_LINE = 0.01
_LIGHT_GREY = 0.6


def cast_in(small: Thumbnail, field: Field, boldness: float = 1) -> Array:
    """Its warmth, and all its green. What lies on a dark ground has its own colour."""
    unblown = field.inside & (small.rgb.min(axis=2) < CEILING)
    usable = cv2.erode(np.uint8(unblown), None) > 0
    if usable.sum() <= _PLENTY_OF_GREYS * field.inside.sum():
        return np.zeros(2)
    light, grey = _linear(small.rgb), small.rgb.mean(axis=2)
    edges, detail = (np.abs(x - cv2.blur(x, _NEIGHBOURS))[usable] + 1e-6 for x in (light, grey))
    light = light[usable]
    weight = light.prod(axis=1) ** _FAVOUR_BRIGHT * (detail + _FLAT_SAY * grey[usable].mean())
    weight /= weight.sum()
    warmth, tint = _warmth_and_tint(light)
    scatter = 1 + warmth.clip(0) ** 2 / 2  # Under a warm lamp, greys differ more in tint.

    # Greys all share one colour, where coloured things scatter.
    crowd = np.histogram2d(warmth, tint / scatter, _BINS, _EXTENT, weights=weight)[0]
    along, across = _kernels()
    votes = _VOTES["greys"] * np.log(along @ crowd @ across.T + _OUTLIER)
    brightest = np.array([quantile(channel, _BRIGHTEST_RANK) for channel in light.T])
    votes += _VOTES["brightest"] * _votes_for(brightest)
    votes += _VOTES["edges"] * _votes_for(np.sqrt(np.square(edges).sum(axis=0)))
    cast, tube = _best_guess(votes, _PRESUMPTION / boldness)

    greys = weight * _near(warmth - cast, 2 * _ALIKE[0])
    found = greys @ _near(tint - tube, _ALIKE[1] * scatter) - _GREYS_PER_WARMTH * max(cast, 0) ** 2
    likely = ramp(found, _SOME_GREYS, _PLENTY_OF_GREYS)
    cast, tube = cast * likely, tube * likely
    tube += _shared_tint(tint - tube, greys, ramp(abs(cast) + abs(tube), 0, 2 * _ALIKE[0]))
    return np.array([cast, _lamp_tint(cast) + tube]) * is_scenery(small, field)


def checked_by_skin(cast: Array, skins: Sequence[Skin], colours: Array) -> Array:
    """As much of a cast as can be taken out before a face turns grey, pink or orange.
    `colours` are those of the whole picture."""
    weights = [skin.weight for skin in skins]
    if not any(weights) or _is_monochrome(colours):
        return cast
    # A dark face is judged as it will be shown, or the toe of the curve would hide its colour.
    shown = (x.rgb.mean(axis=0) * max(_LIGHT_GREY / 2 / (x.level + 1e-6), 1) for x in skins)
    tones = [np.log(_linear(each)) for each in shown]
    red, green, blue = np.average(tones, axis=0, weights=weights)
    warmth, green = red - blue, green - (red + blue) / 2
    kept = np.clip(cast[0], min(warmth - _DEEPEST_SKIN, 0), max(warmth - _PALEST_SKIN, 0))
    tint = cast[1] - _lamp_tint(cast[0]) + _lamp_tint(kept)
    checked = np.array([kept, min(tint, max(green - _PINKEST_SKIN, 0))])
    return cast + min(sum(weights), 1) * (checked - cast)


def signals_of(cast: Array) -> Array:
    """The red, green and blue of a light grey in that light."""
    warmth, green = cast
    signals = _LIGHT_GREY * np.exp(np.array([warmth / 2, green, -warmth / 2]) / GAMMA) - TOE
    return np.maximum(signals, TOE / 2)


def _is_monochrome(colours: Array) -> bool:
    """All the colours of a toned black-and-white picture lie on one line, and none is skin's."""
    *_, second, first = np.linalg.eigvalsh(np.cov(colours.T))
    return bool(second < _ONE_LINE**2 * first)


def _linear(signal: Array) -> Array:
    return (signal + TOE) ** GAMMA


def _lamp_tint(warmth: Array | float) -> Array:
    slope, bend, most = _LAMP_TINT
    return slope * warmth + bend * np.minimum(warmth**2, most)


def _warmth_and_tint(light: Array) -> tuple[Array, Array]:
    red, green, blue = np.log(light).T
    return red - blue, green - (red + blue) / 2 - _lamp_tint(red - blue)


def _near(distance: Array, reach: Array | float) -> Array:
    return 1 / (1 + (distance / reach) ** 2) ** 2


@cache
def _kernels() -> list[Array]:
    """How near each light is to each bin, in warmth and in tint."""
    middles = (np.linspace(a, b, 2 * count + 1)[1::2] for (a, b), count in zip(_EXTENT, _BINS))
    lights = _WARMTHS[:, None], _TINTS[:, None]
    return [_near(bins - tried, reach) for bins, tried, reach in zip(middles, lights, _ALIKE)]


@cache
def _usual_lights() -> Array:
    """Lamps and skies differ in warmth. Tubes and cheap LEDs are green or pink."""
    odds = _TUBES * np.outer(_near(_WARMTHS, _ALIKE[0] / 2), np.abs(_TINTS) > 2 * _ALIKE[1])
    odds[:, len(_TINTS) // 2] = _near(_WARMTHS, _LAMP_SPREAD)
    return odds


def _votes_for(colour: Array) -> Array:
    warmth, tint = _warmth_and_tint(colour)
    misses = np.add.outer((warmth - _USUAL_WARMTH - _WARMTHS) ** 2, (tint - _TINTS) ** 2)
    return -np.log(2 * _OUTLIER + misses)


def _best_guess(votes: Array, presumption: float) -> tuple[float, float]:
    """The median of each of warmth and tint, less a little where there may be no cast at all."""
    neutral, belief = (len(_WARMTHS) // 2, len(_TINTS) // 2), _usual_lights().copy()
    belief[neutral] += presumption
    belief *= np.exp(votes - votes.max())
    belief /= belief.sum()
    warmth, tint = (
        float(np.interp(1, 2 * shares.cumsum() - shares, places))
        for shares, places in ((belief.sum(axis=1), _WARMTHS), (belief.sum(axis=0), _TINTS))
    )
    sure = (1 - belief[neutral]) ** _CAUTION
    return warmth * sure, tint * sure


def _shared_tint(tint: Array, weight: Array, suspicion: float) -> float:
    """A slight green or pink that the greys share. Unless the light is under `suspicion` already,
    most of the picture must have it, as it would from a tube or a cheap lamp."""
    middle, alike = 0.0, _ALIKE[1]
    for reach in 2 * alike, 2 * alike, alike, alike:
        near = weight * _near(tint - middle, reach)
        middle = float(near @ tint / near.sum())
    plain = ramp(2 * near.sum() / _MOST_ARE_GREY, 1, 2) * ramp(abs(middle), alike / 2, alike)
    return middle * max(plain, suspicion / 2) * ramp(abs(middle), _TINTS[-1], _TINTS[-1] / 2)
