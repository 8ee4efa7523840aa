"""Finds a person who is dark against a well-lit room, with no model of faces.

Such a person is a dark shape that comes up from the bottom edge, and holds a patch with the hue of
skin. A dark chair can be that too, so there must also be a lamp or a window that the camera has
exposed for, or the shape must move. A lit face anywhere shows that nothing is wrong.
"""

from typing import NamedTuple

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.light.thumbnail import Thumbnail
from filters.scene import ramp

LAMP = 0.92
"""Anything brighter may be a lamp or a window, and says nothing of the light on the subject."""
_FACE = 5, 5
"""The smallest, in cells."""
_WIDEST = 37
_GLANCES_REMEMBERED = 40


class Subject(NamedTuple):
    backlit: float
    """How surely, from 0 to 1."""
    level: float


class _Face(NamedTuple):
    likeness: float
    level: float
    movement: float
    across: float
    """As a share of the width."""


class Movement:
    """For each cell, from 0 to 1: how much it has moved in the last few seconds."""

    def __init__(self) -> None:
        self._last: Array | None = None
        self._share: Array | float = 0.0
        self._count = 0

    def __call__(self, luma: Array) -> Array:
        last, self._last = luma if self._last is None else self._last, luma
        self._count = min(self._count + 1, _GLANCES_REMEMBERED)
        gain = np.median((luma + 0.03) / (last + 0.03))
        moves = np.abs(luma + 0.03 - gain * (last + 0.03)) > 0.014 + 0.02 * luma
        self._share = self._share + (moves - self._share) / max(self._count, 4)
        return np.minimum(5 * np.asarray(self._share, np.float32), 1)


def _between(values: Array, none: float, all: float) -> Array:
    return ((values - none) / (all - none)).clip(0, 1)


def _skin(rgb: Array, least_red: float) -> Array:
    """How far each cell has the hue of skin, of any tone."""
    red, green, blue = np.moveaxis(rgb + 0.004, 2, 0)
    warm = _between(red / green, least_red, least_red + 0.08) * _between(green / blue, 0.85, 0.97)
    return warm * _between(red / green, 2.3, 1.9) * _between(green / blue, 1.9, 1.6)


def backlit_subject(small: Thumbnail, moving: Array) -> Subject:
    luma, inside = small.luma, small.inside
    room = float(np.quantile(luma[inside], 0.65))
    shape = _shape_from_below(inside & (luma < min(0.62 * room, 0.3)), inside)
    if room < 0.22 or not shape.any():
        return Subject(0, room)
    nearby = np.minimum(3 * cv2.blur(moving, (13, 13)), 1)
    face = _face_in(shape, small, nearby)

    # Between hair and clothes, even the palest skin is a face.
    skin = np.where(_enclosed_by(shape), _skin(small.rgb, 1), _skin(small.rgb, 1.14))
    lit = skin * _between(luma, 0.24, 0.3) * _between(luma, 0.92, 0.85)
    lit_faces = cv2.erode(np.float32(lit), np.ones((3, 3)))
    lamp = ramp(float(np.mean(luma[inside] > LAMP)), 0.003, 0.012)
    contrast = room / max(face.level, 0.01)
    central = ramp(abs(face.across - 0.5), 0.16, 0.1)
    silhouette = central * ramp(room, 0.42, 0.5) * ramp(contrast, 3.3, 4.3)
    at_rest = max(
        lamp * ramp(face.likeness, 0.55, 0.75), silhouette * ramp(face.likeness, 0.2, 0.28)
    )
    at_rest *= ramp(_as_faces(lit_faces, shape), 6, 2)

    # What moves must be this shape, and no lit person beside it.
    its_own = moving[cv2.dilate(np.uint8(shape), np.ones((5, 5))) > 0].sum()
    elsewhere = float((moving.sum() - its_own) / (its_own + 30))
    alive = ramp(face.movement, 0.1, 0.3) * ramp(face.likeness + 0.27 * lamp, 0.5, 0.68)
    sure = max(at_rest * ramp(elsewhere, 0.9, 0.45), alive * ramp(elsewhere, 0.5, 0.2))
    unlit = ramp(float((lit_faces * moving).sum() / (its_own + 10)), 0.1, 0.04)
    dark = ramp(face.level, 0.24, 0.19) * ramp(contrast, 1.6, 2.0)
    return Subject(ramp(sure * unlit * dark, 0.2, 0.85), face.level)


def _face_in(shape: Array, small: Thumbnail, nearby: Array) -> _Face:
    """The patch that is most like one. `nearby` is the movement around each cell."""
    colourless = np.ptp(small.rgb, axis=2).mean() < 0.004
    skin = 0.5 if colourless else 0.3 + 0.7 * _skin(small.rgb, 1.02)
    # Unless it moves, a shape as wide as most of the picture is land, a desk or a sofa.
    solid = cv2.morphologyEx(np.uint8(shape), cv2.MORPH_CLOSE, np.ones((7, 7)))
    across = {"kernel": np.ones((1, _WIDEST)), "borderType": cv2.BORDER_CONSTANT, "borderValue": 0}
    wide = cv2.dilate(cv2.morphologyEx(solid, cv2.MORPH_OPEN, **across), np.ones((3, 3)))
    likeness = shape * _between(small.luma, 0.03, 0.055) * skin * np.where(wide, nearby, 1)
    patches = cv2.blur(np.float32(likeness), _FACE)
    best = np.unravel_index((patches * (1 + nearby)).argmax(), shape.shape)
    weights = likeness * (patches > 0.7 * patches[best]) * (0.1 + nearby)
    level = (weights * small.luma).sum() / (weights.sum() + 1e-9)
    middle = weights.sum(axis=0) @ np.linspace(0, 1, shape.shape[1]) / (weights.sum() + 1e-9)
    return _Face(*map(float, (patches[best], level, nearby[best], middle)))


def _shape_from_below(dark: Array, inside: Array) -> Array:
    """The dark parts that reach the bottom edge, and rise well above it."""
    count, labels, sizes, _ = cv2.connectedComponentsWithStats(dark.view(np.uint8))
    _, top, _, height, area = sizes.T
    low = top + height >= len(dark) - 1
    large = (height > len(dark) // 5) & (area > 0.02 * inside.sum())
    return (low & large & (np.arange(count) > 0))[labels]


def _enclosed_by(shape: Array) -> Array:
    """The cells that have it on both sides, and above."""
    between = cv2.morphologyEx(np.uint8(shape), cv2.MORPH_CLOSE, np.ones((1, 23))) > 0
    return between & np.maximum.accumulate(shape)


def _as_faces(lit: Array, shape: Array) -> float:
    """How many cells of lit skin lie in small patches that touch the dark shape, as a face does its
    hair and clothes. A wall or a floor of that colour is larger."""
    count, labels, sizes, _ = cv2.connectedComponentsWithStats(np.uint8(lit > 0.5))
    areas = sizes[:, cv2.CC_STAT_AREA]
    touching = (
        np.bincount(labels[cv2.dilate(np.uint8(shape), np.ones((9, 9))) > 0], None, count) > 0
    )
    at_top = sizes[:, cv2.CC_STAT_TOP] == 0
    return float(areas[touching & ~at_top & (areas < 0.25 * lit.size)].sum())
