"""Follows the people in the picture. The models look only now and then, and between two looks
their answers move with the picture."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.frame import Frame
from filters.scene import models
from filters.scene.clock import Clock
from filters.scene.facts import median
from filters.scene.looking import CLOSER_LOOKS, faces_in, faces_near, is_on, mask_in, mended
from filters.scene.thumbnail import Box, Thumbnail, part_of

_SOONEST_LOOK = 0.19
_SOONEST_SEARCH = 0.38
_LATEST_LOOK = 1.0
"""Seconds between looks: at the outline of people who move, for faces, and at a still picture."""
_MASK_CALM = 0.1
"""The time constant, in seconds, with which the mask takes on the result of a look."""
_GLIMPSE_SIZE = 128, 72
_GLIMPSE_TOE = 0.03
"""Motion is judged on the logarithm of the luma plus this, so that it shows in the dark too."""
_MOVED_LEVELS = 10
_MOVED_SHARE = 0.002
"""Something has moved when so much of a glimpse has changed by so many of its 255 levels."""


class Face(NamedTuple):
    box: Box
    seen: bool
    """Whether the last look found it. If not, its owner has turned away, or it is covered."""


class People(NamedTuple):
    mask: Array
    """For each cell of a grid over the frame, the chance that it is part of a person."""
    faces: tuple[Face, ...]
    look: Array | None = None
    """The model's own mask, if it has looked at this very frame."""

    def within(self, box: Box, shape: tuple[int, ...]) -> Array:
        """For each cell of a grid of that shape over the box, whether it is part of a person."""
        return part_of(self.mask, box, (shape[1], shape[0])) > 0.5


NOBODY = People(np.zeros(models.MASK_SIZE[::-1], np.float32), ())
_ROWS, _COLUMNS = np.indices(NOBODY.mask.shape, np.float32)
_PLACES = np.dstack([_COLUMNS, _ROWS])


class PeopleFinder:
    """It goes by the frames' own times, so a file always gives the same answers."""

    def __init__(self) -> None:
        self._clock = Clock()
        self.is_sparing = False
        """Whether it is to look half as often, since a live chain cannot keep up."""
        self._has_models = False
        self._since_look = self._since_search = self._since_survey = math.inf
        """In seconds, since it sought the outline, the known faces, and new faces."""
        self._shown = self._latest = NOBODY.mask
        """The mask that is given out, and the one from the last look, which it approaches."""
        self._faces: tuple[Face, ...] = ()
        self._looked_at = self._carried_to = np.empty(0)
        """The glimpses of the frame of the last look, and of the one that the masks fit."""

    def __call__(self, frame: Frame, thumbnail: Thumbnail, cut: bool) -> People:
        step = self._clock(frame)
        self._since_look += step
        self._since_search += step
        self._since_survey += step
        if not self._has_models and self._since_look < _LATEST_LOOK:
            return NOBODY
        if not self._has_models and not models.are_installed():
            self._since_look = 0
            return NOBODY
        anew, self._has_models = cut or not self._has_models, True
        glimpse = _glimpse(thumbnail)
        if anew:
            self._faces, self._since_search = (), math.inf
        elif self._shown.max() > 0.5 and _differ(glimpse, self._carried_to):
            self._carry(glimpse)
        if anew or self._is_due(glimpse):
            self._look(frame, glimpse)
        share = 1 if anew else 1 - math.exp(-step / _MASK_CALM)
        self._shown = cv2.addWeighted(self._shown, 1 - share, self._latest, share, 0)
        return People(self._shown, self._faces, None if self._since_look else self._latest)

    def _is_due(self, glimpse: Array) -> bool:
        soonest = _SOONEST_LOOK if self._faces else _SOONEST_SEARCH
        if self._since_look < soonest * (1 + self.is_sparing):
            return False
        return self._since_look >= _LATEST_LOOK or _differ(glimpse, self._looked_at)

    def _look(self, frame: Frame, glimpse: Array) -> None:
        self._latest = mask_in(frame)
        self._since_look, self._looked_at, self._carried_to = 0, glimpse, glimpse
        if self._since_search >= _SOONEST_SEARCH:
            self._search(frame)
        self._latest = mended(frame, self._latest, [box for box, seen in self._faces if seen])

    def _search(self, frame: Frame) -> None:
        self._since_search = 0
        known = [face.box for face in self._faces]
        if 0 < len(known) <= CLOSER_LOOKS and self._since_survey < _LATEST_LOOK:
            found = faces_near(frame, self._latest, known)
        else:
            found, self._since_survey = faces_in(frame, self._latest, known), 0
        hidden = (
            box
            for box in known
            if is_on(self._latest, box) and not any(x.grown(2).holds(box) for x in found)
        )
        self._faces = *(Face(box, True) for box in found), *(Face(box, False) for box in hidden)

    def _carry(self, glimpse: Array) -> None:
        """Move the masks and the faces to where things are now."""
        finder = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
        finder.setFinestScale(1)
        origins = finder.calc(glimpse, self._carried_to, None)
        self._carried_to = glimpse
        places = _PLACES + cv2.resize(origins * (len(_PLACES) / len(origins)), models.MASK_SIZE)
        self._shown, self._latest = (
            cv2.remap(mask, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
            for mask in (self._shown, self._latest)
        )
        self._faces = tuple(Face(_moved(box, origins), seen) for box, seen in self._faces)


def _moved(box: Box, origins: Array) -> Box:
    across, down = (
        median(part_of(shifts, box, (5, 5))) / side
        for shifts, side in zip(cv2.split(origins), _GLIMPSE_SIZE)
    )
    return box._replace(x=box.x - across, y=box.y - down)


def _glimpse(thumbnail: Thumbnail) -> Array:
    """A tiny grey picture of bytes."""
    luma = cv2.resize(thumbnail.samples, _GLIMPSE_SIZE, interpolation=cv2.INTER_AREA)
    logs = cv2.log(luma.clip(0, 1) / _GLIMPSE_TOE + 1)
    return cv2.convertScaleAbs(logs, alpha=255 / math.log(1 / _GLIMPSE_TOE + 1))


def _differ(glimpse: Array, other: Array) -> bool:
    change = cv2.absdiff(*(cv2.blur(each, (3, 3)) for each in (glimpse, other)))
    return bool(np.count_nonzero(change > _MOVED_LEVELS) > _MOVED_SHARE * change.size)
