"""The colour of the light, judged from a thumbnail.

Colours are logarithms of linear light: warmth is red over blue, and tint is green over those two.
A coloured light then only shifts a picture's histogram of colours, so one learned filter, slid over
the histogram, scores every light (Barron, "Convolutional color constancy", 2015). The scores are
weighed against a strong presumption that the colours are right, since mood is often meant.
`training/colour.py` fits the filter.
"""

from functools import cache
from pathlib import Path

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.light.thumbnail import TOE, Thumbnail, linear
from filters.scene import ramp

WEIGHTS = Path(__file__).with_name("cast.npz")
STEPS, BINS = np.array([0.16, 0.1]), np.array([49, 33])
"""Of warmth and of tint."""
LIGHTS = (np.moveaxis(np.indices(tuple(BINS)), 0, 2) - BINS // 2) * STEPS
_BLURS = 0.7, 1.6, 4.0
"""In bins."""
SPREAD, SPACING = slice(1, 18, 3), 3
"""The maps that the filter has several taps for, and how many bins lie between those."""
_PRESUMPTION = 0.65
"""The odds that the colours are right, before the picture is seen."""


def lamp_tint(warmth: Array) -> Array:
    """That of a glowing lamp, or of the sky."""
    return 0.09 * warmth + 0.06 * np.minimum(warmth**2, 3)


@cache
def usual_lights() -> Array:
    """How likely each of the `LIGHTS` is, if there is a cast: from a lamp, the sky or a tube."""
    warmth, tint = np.moveaxis(LIGHTS, 2, 0)
    off = (tint - lamp_tint(warmth)) / (0.06 + 0.035 * warmth**2)
    lamps = np.exp(-(off**2) / 2) / (1 + (warmth / 1.5) ** 2) ** 2 / (1 + 0.6 * warmth**2) ** 0.7
    tubes = np.exp(-((warmth / 0.3) ** 2 + (tint / 0.4) ** 2) / 2)
    strong = np.hypot(warmth / 0.5, tint / 0.22).clip(0, 1) ** 3  # A faint cast is no fault.
    lamps, tubes = (each * strong / np.sum(each * strong) for each in (lamps, tubes))
    return 0.72 * lamps + 0.28 * tubes + 1e-9


@cache
def _blurs(count: int) -> Array:
    distance = np.subtract.outer(np.arange(count), np.arange(count))
    return np.array([np.exp(-((distance / sigma) ** 2) / 2) for sigma in _BLURS], np.float32)


def _colours(light: Array) -> Array:
    red, green, blue = np.log(light).T
    return np.column_stack([red - blue, green - (red + blue) / 2])


def _histogram(light: Array, weights: Array) -> Array:
    places = np.rint(_colours(light) / STEPS).astype(int) + BINS // 2
    inside = ((places >= 0) & (places < BINS)).all(axis=1)
    counts = np.bincount(places[inside] @ (BINS[1], 1), weights[inside], BINS.prod())
    return counts.reshape(BINS) / (weights.sum() + 1e-12)


def evidence(rgb: Array, inside: Array) -> Array | None:
    """For each of the `LIGHTS`, how much of the picture would be grey in it, counted in several
    ways. None if too little of the picture shows a colour."""
    unblown = cv2.erode(np.uint8(inside & (rgb.max(axis=2) < 0.98)), np.ones((3, 3))) > 0
    usable = unblown & (rgb.max(axis=2) > 0.02)
    if usable.sum() < 0.05 * inside.sum() + 8:
        return None
    light = linear(rgb) + np.float32(4e-4)
    edges = np.abs(light - cv2.blur(light, (3, 3)))[usable] + 1e-5
    light = light[usable]
    level = light.prod(axis=1) ** (1 / 3)
    detail = np.minimum(edges.sum(axis=1) / light.sum(axis=1), 0.3) + 0.01
    histograms = np.array(
        [
            _histogram(light, level**0.25),
            _histogram(light, level**0.5 * detail),
            _histogram(light, level**1.5),
            _histogram(light, level**5 / level.max() ** 5),
            _histogram(light, detail * level**-0.1),
            _histogram(edges, edges.sum(axis=1) ** 0.7),
        ],
        np.float32,
    )
    down, across = map(_blurs, BINS.tolist())
    shares = down @ histograms[:, None] @ across
    # A picture's own greys say little of a light that is far from them, and these cues say more.
    cues = np.array([np.quantile(light, 0.995, axis=0), *map(np.hypot.reduce, (edges, light))])
    misses = np.square((LIGHTS - _colours(cues)[:, None, None]) * (1, 1.5)).sum(axis=3)
    maps = np.log(shares.reshape(-1, *BINS) / 0.01 + 1), -np.log(misses + 0.05)
    return np.concatenate(maps, dtype=np.float32)


@cache
def _filter() -> tuple[Array, list[Array]]:
    """A weight for each map of the evidence, and the taps for those that have several."""
    with np.load(WEIGHTS) as file:
        spread = np.eye(1, SPACING**2, SPACING**2 // 2, np.float32).reshape(SPACING, SPACING)
        return file["direct"], [np.kron(each, spread) for each in file["taps"]]


def cast_in(small: Thumbnail, boldness: float = 1) -> Array:
    """Its warmth and tint. What lies on a dark ground is the only colour there is, and its own."""
    if (maps := evidence(small.rgb, small.inside)) is None:
        return np.zeros(2)
    direct, taps = _filter()
    scores = np.tensordot(direct, maps, 1)
    for each, kernel in zip(maps[SPREAD], taps):
        scores += cv2.filter2D(each, -1, kernel, borderType=cv2.BORDER_CONSTANT)
    # A picture that was left too dark was hardly coloured with care.
    care = 0.4 + 0.6 * ramp(float(np.quantile(small.luma[small.inside], 0.98)), 0.35, 0.6)
    return _best_guess(scores, _PRESUMPTION * care / boldness) * (1 - small.ground().meant)


def signals_of(cast: Array) -> Array:
    """The red, green and blue of a mid-grey in that light."""
    warmth, tint = cast
    return np.maximum(0.55 * np.exp(np.array([warmth / 2, tint, -warmth / 2]) / 2.4) - TOE, 0.02)


def _best_guess(scores: Array, presumption: float) -> Array:
    """The warmth and tint that leave the least error to expect."""
    belief = usual_lights().copy()
    belief[tuple(BINS // 2)] = presumption
    belief *= np.exp(scores - scores.max())
    likely = belief > 1e-4 * belief.max()
    lights, belief = LIGHTS[likely], belief[likely]
    cast = belief @ lights / belief.sum()
    for _ in range(12):  # Weiszfeld's steps to the geometric median. Tint shows twice as much.
        pulls = belief / (np.hypot(*((lights - cast) * (1, 2)).T) + 0.03)
        cast = pulls @ lights / pulls.sum()
    return cast * ramp(float(np.hypot(*cast * (1, 2))), 0.04, 0.12)
