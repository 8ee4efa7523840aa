"""The colour of the light, judged from a thumbnail.

Colours are logarithms of linear light: warmth is red over blue, and tint is green over those two.
Lamps and skies differ mostly in warmth, so only that is searched. Several cues vote, against a
strong presumption that the colours are right: mood is often meant.
"""

from functools import cache

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.light.meter import TOE
from filters.scene import ramp

_CANDIDATES, _BINS = np.linspace(-2.4, 2.4, 49), (np.arange(160) + 0.5) / 20 - 4
_PRIOR = (1 + (_CANDIDATES / 1.3) ** 2) ** -2 + 70 * (np.abs(_CANDIDATES) < 0.01)
_CUES = (1.1, 0.05), (0.45, 0.1), (0.35, 0.15)
"""For the brightest colour, the edges and the mean: their votes, and their usual warmth."""


def _lamp_tint(warmth: Array) -> Array:
    return 0.1 * warmth + 0.07 * np.minimum(warmth**2, 1.5)


def _warmth_and_tint(light: Array) -> tuple[Array, Array]:
    """The tint is that beyond a lamp's of the same warmth."""
    red, green, blue = np.log(light).T
    return red - blue, green - (red + blue) / 2 - _lamp_tint(red - blue)


@cache
def _nearness() -> Array:
    return 1 / (1 + ((_BINS - _CANDIDATES[:, None]) / 0.25) ** 2) ** 2


def light_color(rgb: Array) -> Array:
    """How a light grey would look in this light, as logarithms of red, green and blue signals."""
    usable = cv2.erode(np.uint8(rgb.min(axis=2) < 0.95), np.ones((3, 3))) > 0
    if usable.mean() < 0.05:
        return np.zeros(3)
    # A dim picture is judged as it will be shown, or the toe of the curve would hide its cast.
    rgb = rgb * np.clip(0.6 / (rgb[usable].max() + 1e-6), 1, 3)
    light, grey = ((rgb + TOE) / (1 + TOE)) ** 2.4, rgb.mean(axis=2)
    edges = np.abs(light - cv2.blur(light, (3, 3)))[usable] + 1e-4
    detail = np.abs(grey - cv2.blur(grey, (3, 3)))[usable] / (grey.mean() + 1e-3)
    light = light[usable]
    (warmth, tint), weight = _warmth_and_tint(light), light.prod(axis=1) ** 0.28 * (detail + 0.06)
    weight /= weight.sum()

    # Greys all share one colour, where coloured things scatter. Dark ones have a say of their own.
    votes, visible = np.zeros(len(_CANDIDATES)), light.max(axis=1) > 0.01
    greyness = 1 / (1 + (tint / (0.08 + 0.04 * warmth.clip(None, 0) ** 2)) ** 2) ** 2
    for say, shares in (2.0, weight), (1.2, visible * detail / (visible @ detail + 1e-9)):
        crowd = np.histogram(warmth, 160, (-4, 4), weights=shares * greyness)[0]
        votes += say * np.log(_nearness() @ crowd + 0.01)
    cues = np.quantile(light, 0.995, axis=0), *(np.hypot.reduce(x) for x in (edges, light))
    for cue, (say, usual) in zip(cues, _CUES):
        warm, off = _warmth_and_tint(cue)
        votes -= say * np.log(0.03 + (warm - usual - _CANDIDATES) ** 2 + off**2)
    belief = _PRIOR * np.exp(votes - votes.max())
    belief /= belief.sum()
    cast = np.interp(0.5, belief.cumsum() - belief / 2, _CANDIDATES)
    cast *= (1 - belief[len(belief) // 2]) ** 0.3 * (0.9 if cast > 0 else 1)

    greys = weight / (1 + ((warmth - cast) / 0.4) ** 2) ** 2
    cast *= ramp(greys @ greyness, 0.012, 0.05)  # A sunset has no greys, in any light.
    green = _lamp_tint(cast) + _shared_tint(tint, greys, ramp(abs(cast), 0.1, 0.5))
    return np.log(0.6 * np.exp(np.array([cast / 2, green, -cast / 2]) / 2.4) - TOE)


def _shared_tint(tint: Array, weight: Array, suspicion: float) -> float:
    """A slight green or pink that the greys share. Unless the light is under `suspicion` already,
    most of the picture must have it, as it would from a tube or a cheap lamp."""
    middle = 0.0
    for reach in 0.2, 0.15, 0.1, 0.06:
        near = weight / (1 + ((tint - middle) / reach) ** 2) ** 2
        middle = float(near @ tint / near.sum())
    plain = ramp(near.sum(), 0.2, 0.4) * ramp(abs(middle), 0.05, 0.1)
    return middle * max(plain, 0.7 * suspicion) * ramp(abs(middle), 0.55, 0.35)
