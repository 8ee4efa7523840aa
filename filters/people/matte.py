"""Which share of each pixel is a person.

The model's mask is coarse, and wavers. It is calmed wherever the picture holds still, and its edge
is then moved to where the colour changes from the person's to the room's.
"""

from typing import NamedTuple

import cv2
import numpy as np

from filters.color import resize
from filters.engine.buffers import Array
from filters.engine.sampling import pooled
from filters.engine.vectors import SIDE
from filters.frame import Frame
from filters.people.laying import shares_in
from filters.scene.clock import Clock
from filters.scene.looking import mask_in, mended
from filters.scene.shared import Scene

_GRID_WIDTH = 224
"""Maps are at least this wide, if the picture is."""
_CALM_SECONDS = 0.2
_ADMITTING_SECONDS = 0.7
"""Where nothing has moved, nobody has come. So the model must insist before room is shown."""
_STILL, _MOVED = 0.006, 0.03
"""Changes of the luma, as shares of white, between which a new mask comes to count in full."""
_SHIFTED, _LEAST_SHIFTED = 0.06, 0.002
"""The outline may have moved when this share of the cells has changed by that share of white."""
_FACELESS_SECONDS = 1.5
"""The model sees people in empty rooms too, so it is believed only for so long without a face."""
_SURE, _LEAST_FIGURE = 0.9, 0.002
"""A shape counts if the model is that sure of this share of the picture in it."""
_REACH = 0.006
"""How far the mask may be from the true outline, as a share of the picture's longer side."""
_COLOUR_WEIGHT = 2
_DOUBT, _LEAST_DOUBT = 3, 0.004
"""The mask is trusted over the colours by so many times their variance, plus this."""
_PULL = 0.5
"""How far the mask draws a share towards itself, whatever the colours say."""
_CLEAR, _OPAQUE = 0.2, 0.8
"""Shares below the first count as room, which must not show through, and above the second as
person."""


class Fit(NamedTuple):
    """What is known for each cell of the grid."""

    grid: Array
    luma: Array
    """Slightly blurred, so that changes can be told from grain."""
    mask: Array
    maps: Array
    """For `shares_in`."""
    room: Array
    """1 where there is surely nothing of a person."""


def grid_of(frame: Frame) -> Array:
    """Luma, Cb and Cr for each cell of a grid, as shares of white."""
    cell = min(2 ** int(np.log2(max(*frame.shape, _GRID_WIDTH) / _GRID_WIDTH)), SIDE)
    luma = pooled(frame.luma[None], cell)[0]
    chroma = [resize(each, luma.shape) for each in frame.chroma] or [0 * luma] * 2
    return cv2.merge([luma, *chroma]) / np.float32(frame.peak)


class _Look(NamedTuple):
    luma: Array
    mask: Array
    outside: Array
    """The cells in which a change may have moved the outline. A mouth is not among them."""


class Matting:
    """Follows the person. Its `shares` and its `fit` are those of the last frame."""

    def __init__(self) -> None:
        self._clock = Clock()
        self._faceless, self._since_fit = np.inf, 0.0
        self._look: _Look | None = None

    @property
    def sees_someone(self) -> bool:
        return self._look is not None

    def follow(self, scene: Scene, is_sparing: bool) -> None:
        """If it `is_sparing`, the model looks at every second frame at most."""
        frame, step = scene.frame, self._clock(scene.frame)
        if scene.cut:
            self._look, self._faceless = None, np.inf
        self._faceless = 0 if scene.people.faces else self._faceless + step
        is_fresh, self._since_fit = self._since_fit == 0, self._since_fit + step
        grid = grid_of(frame)
        luma = cv2.blur(cv2.extractChannel(grid, 0), (3, 3))
        is_empty, is_new = self._faceless > _FACELESS_SECONDS, self._look is None
        if is_empty or is_new:
            self._look, self.shares = None, np.zeros(frame.shape, np.float32)
            maps = np.zeros((3, *luma.shape), np.float32)
            self.fit = Fit(grid, luma, maps[0], maps, np.ones_like(luma))
        if not is_empty:
            may_look = not (is_sparing and is_fresh)
            if is_new or scene.people.look is not None or (may_look and self._has_moved(luma)):
                self._look, is_fresh = _look_at(scene, luma), False
            if not is_fresh:  # While the outline holds still, each fit serves two frames.
                self._refit(grid, luma, frame.peak, np.inf if is_new else self._since_fit)
        self.shares = shares_in(frame.luma, self.fit.maps, self.shares)

    def _has_moved(self, luma: Array) -> bool:
        """The scene's own looks are too few for a hand that waves."""
        assert self._look
        changed = cv2.absdiff(luma, self._look.luma) > _SHIFTED
        return bool(np.count_nonzero(changed & self._look.outside) > _LEAST_SHIFTED * luma.size)

    def _refit(self, grid: Array, luma: Array, peak: float, seconds: float) -> None:
        assert self._look
        last, mask = self.fit, self._look.mask
        change = cv2.dilate(cv2.absdiff(luma, last.luma), np.ones((5, 5)))
        motion = (change - _STILL) / (_MOVED - _STILL)
        rate, slow = (motion.clip(seconds / x, 1) for x in (_CALM_SECONDS, _ADMITTING_SECONDS))
        mask = last.mask + np.where(mask > last.mask + _CLEAR, slow, rate) * (mask - last.mask)
        slope, offset, room = _fitted(mask, grid)
        self.fit = Fit(grid, luma, mask, np.array([slope / peak, offset, rate]), room)
        self._since_fit = 0


def _look_at(scene: Scene, luma: Array) -> _Look:
    if (mask := scene.people.look) is None:
        faces = [box for box, seen in scene.people.faces if seen]
        mask = mended(scene.frame, mask_in(scene.frame), faces)
    mask = resize(_figures_in(mask), luma.shape)
    return _Look(luma, mask, cv2.erode(mask, np.ones((5, 5))) < _SURE)


def _figures_in(mask: Array) -> Array:
    """Without the shapes that the model only guesses at, such as a chair."""
    count, labels = cv2.connectedComponents((mask > _CLEAR).view(np.uint8))
    sure = np.bincount(labels[mask > _SURE], minlength=count)
    return (
        mask if (is_kept := sure > _LEAST_FIGURE * mask.size)[1:].all() else mask * is_kept[labels]
    )


def _fitted(mask: Array, grid: Array) -> tuple[Array, Array, Array]:
    """Near the mask's edge, a pixel is placed on the line from the room's colour to the person's.
    Where those are alike, or vary much, the mask decides. Returns the slope and the offset that
    make a share of the luma, and where the room is."""
    reach = max(round(_REACH * max(mask.shape)), 1)
    near = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * reach + 1,) * 2)
    shape = (mask > 0.5).astype(np.float32)
    inside, outside = cv2.erode(shape, near), 1 - cv2.dilate(shape, near)
    weights = np.array([1, _COLOUR_WEIGHT, _COLOUR_WEIGHT], np.float32)[:, None, None]
    colours = np.array(cv2.split(grid)) * weights
    coarse = pooled(colours, 2)
    (person, person_spread), (room, room_spread) = (
        _colour_near(coarse, pooled(each[None], 2)[0] ** 4, reach) for each in (inside, outside)
    )
    contrast, doubt = person - room, _DOUBT * (person_spread + room_spread) + _LEAST_DOUBT
    total = np.square(contrast).sum(axis=0) + doubt
    terms = *(contrast / total), -(contrast * room).sum(axis=0) / total, doubt / total
    slope, by_cb, by_cr, offset, trust = (resize(each, mask.shape) for each in terms)
    offset = offset + by_cb * colours[1] + by_cr * colours[2] + trust * mask + _PULL * (mask - 0.5)
    inside, outside = (cv2.blur(each, (3, 3)) for each in (inside, outside))
    edge = (1 - inside - outside) / np.float32(_OPAQUE - _CLEAR)
    return edge * slope, edge * (offset - _CLEAR) + inside, outside * (mask < _CLEAR)


def _colour_near(colours: Array, weight: Array, reach: int) -> tuple[Array, Array]:
    """The weighted mean round each cell, and the variance about it."""

    def around(plane: Array) -> Array:
        return cv2.blur(cv2.blur(plane, (2 * reach + 1,) * 2), (3, 3))

    total = around(weight).clip(1e-6)
    mean = np.array([around(weight * each) for each in colours]) / total
    power = around(weight * np.square(colours).sum(axis=0)) / total
    return mean, (power - np.square(mean).sum(axis=0)).clip(0)
