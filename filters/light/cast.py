"""The colour of the light, judged from a thumbnail.

Colours are logarithms of linear light. Warmth is red over blue. Tint is green over those two,
beyond what a lamp or the sky of that warmth has. Several cues vote on each possible light, against
a strong presumption that the colours are right: mood is often meant.
"""

from functools import cache

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.light.thumbnail import TOE, Thumbnail
from filters.scene import ramp

_WARMTHS, _TINTS = np.linspace(-2.4, 2.4, 49), np.linspace(-0.66, 0.66, 23)
_BINS, _REACH = (160, 80), ((-4, 4), (-1.2, 1.2))
"""Of the histogram of colours."""
_PRESUMPTION, _TUBES = 70, 0.008
"""The odds of no cast, and of the likeliest green or pink one, against the likeliest lamp."""
_CUES = (1.1, 0.05), (0.45, 0.1), (0.35, 0.15)
"""For the brightest colour, the edges and the mean: their votes, and their usual warmth."""


def _lamp_tint(warmth: Array) -> Array:
    return 0.1 * warmth + 0.07 * np.minimum(warmth**2, 1.5)


def _warmth_and_tint(light: Array) -> tuple[Array, Array]:
    red, green, blue = np.log(light).T
    return red - blue, green - (red + blue) / 2 - _lamp_tint(red - blue)


def _near(distance: Array, reach: Array | float) -> Array:
    return 1 / (1 + (distance / reach) ** 2) ** 2


@cache
def _kernels() -> tuple[Array, Array]:
    """How near each bin is to each light, in warmth and in tint."""
    warmths, tints = (np.linspace(*ends, 2 * count + 1)[1::2] for ends, count in zip(_REACH, _BINS))
    return _near(warmths - _WARMTHS[:, None], 0.25), _near(tints - _TINTS[:, None], 0.08).T


@cache
def _usual_lights() -> Array:
    """Lamps and skies differ in warmth. Tubes and cheap LEDs are green or pink."""
    odds = _TUBES * np.outer(_near(_WARMTHS, 0.12), np.abs(_TINTS) > 0.15)
    odds[:, len(_TINTS) // 2] = _near(_WARMTHS, 1.3)
    return odds


def cast_in(small: Thumbnail, boldness: float = 1) -> Array:
    """Its warmth, and all its green. What lies on a dark ground has its own colour."""
    unblown = small.inside & (small.rgb.min(axis=2) < 0.95)
    usable = cv2.erode(np.uint8(unblown), np.ones((3, 3))) > 0
    if usable.sum() < 0.05 * small.inside.sum() + 1:
        return np.zeros(2)
    # A dim picture is judged as it will be shown, or the toe of the curve would hide its cast.
    rgb = small.rgb * np.clip(0.6 / (small.rgb[usable].max() + 1e-6), 1, 3)
    light, grey = ((rgb + TOE) / (1 + TOE)) ** 2.4, rgb.mean(axis=2)
    edges = np.abs(light - cv2.blur(light, (3, 3)))[usable] + 1e-4
    detail = np.abs(grey - cv2.blur(grey, (3, 3)))[usable] / (grey[usable].mean() + 1e-3)
    light = light[usable]
    (warmth, tint), weight = _warmth_and_tint(light), light.prod(axis=1) ** 0.28 * (detail + 0.06)
    weight /= weight.sum()
    # Under a warm lamp, greys scatter more in tint.
    scatter = 1 + 0.5 * warmth.clip(0) ** 2

    votes = _votes_of_cues(light, edges)
    # Greys all share one colour, where coloured things scatter. Dark ones have a say of their own.
    visible, (along, across) = detail * (light.max(axis=1) > 0.01), _kernels()
    for say, shares in (2.0, weight), (1.2, visible / (visible.sum() + 1e-9)):
        crowd = np.histogram2d(warmth, tint / scatter, _BINS, _REACH, weights=shares)[0]
        votes += say * np.log(along @ crowd @ across + 0.01)
    cast, tube = _best_guess(votes, _PRESUMPTION / boldness)

    greys = weight * _near(warmth - cast, 0.4)
    # A sunset has no greys, in any light. The warmer the light, the more there must be.
    needed = 0.012 + 0.022 * max(float(cast), 0) ** 2
    likely = ramp(greys @ _near(tint - tube, 0.08 * scatter), needed, needed + 0.038)
    cast, tube = cast * likely, tube * likely
    slight = _shared_tint(tint - tube, greys, ramp(float(abs(cast) + 3 * abs(tube)), 0.1, 0.5))
    return np.array([cast, _lamp_tint(cast) + tube + slight]) * (1 - small.ground().meant)


def signals_of(cast: Array) -> Array:
    """The red, green and blue of a light grey in that light."""
    warmth, green = cast
    return np.maximum(0.6 * np.exp(np.array([warmth / 2, green, -warmth / 2]) / 2.4) - TOE, 0.02)


def _votes_of_cues(light: Array, edges: Array) -> Array:
    votes = np.zeros((len(_WARMTHS), len(_TINTS)))
    cues = np.quantile(light, 0.995, axis=0), *(np.hypot.reduce(x) for x in (edges, light))
    for cue, (say, usual) in zip(cues, _CUES):
        warmth, tint = _warmth_and_tint(cue)
        misses = np.add.outer((warmth - usual - _WARMTHS) ** 2, (tint - _TINTS) ** 2)
        votes -= say * np.log(0.03 + misses)
    return votes


def _best_guess(votes: Array, presumption: float) -> tuple[Array, Array]:
    """The median of each of warmth and tint, less a little where there may be no cast at all."""
    neutral, belief = (len(_WARMTHS) // 2, len(_TINTS) // 2), _usual_lights().copy()
    belief[neutral] += presumption
    belief *= np.exp(votes - votes.max())
    belief /= belief.sum()
    warmth, tint = (
        np.interp(0.5, shares.cumsum() - shares / 2, places) * (1 - belief[neutral]) ** 0.3
        for shares, places in ((belief.sum(axis=1), _WARMTHS), (belief.sum(axis=0), _TINTS))
    )
    return warmth * (0.9 if warmth > 0 else 1), tint


def _shared_tint(tint: Array, weight: Array, suspicion: float) -> float:
    """A slight green or pink that the greys share. Unless the light is under `suspicion` already,
    most of the picture must have it, as it would from a tube or a cheap lamp."""
    middle = 0.0
    for reach in 0.2, 0.15, 0.1, 0.06:
        near = weight * _near(tint - middle, reach)
        middle = float(near @ tint / near.sum())
    plain = ramp(near.sum(), 0.2, 0.4) * ramp(abs(middle), 0.05, 0.1)
    return middle * max(plain, 0.7 * suspicion) * ramp(abs(middle), 0.55, 0.35)
