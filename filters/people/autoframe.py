"""Frames the people in a picture, as a camera operator would."""

import math
from collections.abc import Sequence
from functools import partial

import cv2
import numpy as np

from filters.base import Filter
from filters.engine.buffers import Array, empty
from filters.frame import Frame
from filters.geometry.reshape import moved, reshaped
from filters.parameters import Number
from filters.scene import models
from filters.scene.clock import Clock
from filters.scene.thumbnail import Box

# A view is the x and y of its middle, and its size, all in shares of the picture's sides.
_WHOLE = np.array([0.5, 0.5, 1])
_FACE, _LARGEST_FACE = 0.27, 0.38
"""The height of a face in the view: at best, and at most, for the sake of centring it."""
_FACE_LINE = 0.45
"""How far down the view the middle of the faces lies."""
_ROOM_FOR_FACES = 2.6
"""Times each face's size stays in view."""
_TOLERATED = np.array([0.11, 0.14, 0.22])
"""How far each part of a view may be from the best one, as shares of its size."""
_URGENT = 2.5
"""Beyond this error, in tolerances, it does not wait."""
_WORTH_AIMING = 0.25
_PATIENCE = 0.5
_LONELY_PATIENCE = 2
"""Seconds before it follows people, and before it gives them up."""
_LAGS = 3
_EASE_SECONDS = 0.17
_NEAR = 0.01
_ARRIVED = 0.3
"""Distances from its goal: as a share of the picture's sides, and in pixels."""
_LEAST_COMPANY = 0.4
"""A face smaller than this share of the largest is someone passing, or a picture on the wall."""


class Autoframe(Filter):
    """Keeps people in frame, by zooming and panning. The picture keeps its size.

    It holds still while they talk, follows when they move, widens for a second person, and shows
    the whole view when nobody is there. It needs the models (see `livelens models`). Put it after
    the filters that clean the picture.
    """

    name = "autoframe"
    title = "Keep in frame"
    reframes = keeps_values = True

    zoom = Number(1.6, 1, 4, "The most that it zooms in. Lower stays sharper.").usually(1, 2.5)

    def reset(self) -> None:
        self._clock, self._unrest = Clock(), 0.0
        self._aim = _WHOLE
        self._framed_for: object = None
        self._zoom = 1.0

    @property
    def status(self) -> str:
        if not models.are_installed():
            return "it needs the models that find faces"
        return "the whole view" if self._zoom == 1 else f"zoomed in {self._zoom:.1f} times"

    def check_ready(self) -> None:
        models.require(self.name)

    def apply(self, frame: Frame) -> Frame:
        scene, step = self.scene_of(frame), self._clock(frame)
        faces, sides = [face.box for face in scene.people.faces], np.array(frame.shape[::-1])
        best = best_view(faces, self.zoom)
        if scene.cut or self._framed_for is None:
            self._aim, self._lags = best, [_edges_of(best, sides)] * _LAGS
        elif self._framed_for is not self.values or self._must_move(best, faces, step, sides):
            self._aim = best
        self._framed_for = self.values
        self._glide(_edges_of(self._aim, sides), step)
        zoom = sides / (self._edges[1] - self._edges[0])
        self._zoom = zoom.max()
        if self._zoom == 1:
            return frame
        show = partial(_enlarged, edges=self._edges)
        return moved(frame, show, np.diag(zoom), -self._edges[0] * zoom)

    def _must_move(self, best: Array, faces: Sequence[Box], step: float, sides: Array) -> bool:
        error = float((np.abs(best - self._aim) / (_TOLERATED * self._aim[2])).max())
        if not faces:
            self._unrest = self._unrest + step if error else 0
            return self._unrest > _LONELY_PATIENCE
        # On its way it keeps aiming, so that it comes to rest where they have.
        is_on_its_way = (np.abs(self._edges - _edges_of(self._aim, sides)) > _NEAR * sides).any()
        self._unrest = self._unrest + step if error > 1 else 0
        return self._unrest > _PATIENCE or error > (_WORTH_AIMING if is_on_its_way else _URGENT)

    def _glide(self, goal: Array, step: float) -> None:
        """Lags in a row start and stop softly, and never overshoot."""
        share, ahead = 1 - math.exp(-step / _EASE_SECONDS), goal
        for index, lag in enumerate(self._lags):
            self._lags[index] = ahead = lag + share * (ahead - lag)
        if np.abs(np.subtract(self._lags, goal)).max() < _ARRIVED:
            self._lags = [goal] * _LAGS

    @property
    def _edges(self) -> Array:
        return self._lags[-1]


def best_view(faces: Sequence[Box], most_zoom: float) -> Array:
    if not faces:
        return _WHOLE
    tallest = max(face.height for face in faces)
    boxes = np.array([face for face in faces if face.height >= _LEAST_COMPANY * tallest])
    middles, reaches = boxes[:, :2], boxes[:, 2:] * _ROOM_FOR_FACES / 2
    first, last = (middles - reaches).min(axis=0), (middles + reaches).max(axis=0)
    x, y = (first + last) / 2
    centring = 2 * min(x, 1 - x)
    size = max(min(tallest / _FACE, centring), tallest / _LARGEST_FACE, *(last - first))
    size = min(max(size, 1 / most_zoom), 1)
    return np.array([*np.clip([x, y + (0.5 - _FACE_LINE) * size], size / 2, 1 - size / 2), size])


def _edges_of(view: Array, sides: Array) -> Array:
    """The left and the top, and then the right and the bottom. They lie between whole samples of
    colour, since such a part is enlarged far sooner."""
    if view[2] == 1:
        return np.array([0 * sides, sides], float)
    exact = np.array([view[:2] - view[2] / 2, view[:2] + view[2] / 2]) * sides
    return np.minimum(np.rint(exact / 2) * 2, sides)


def _enlarged(frame: Frame, edges: Array) -> Frame:
    scale = (edges[1] - edges[0]) / frame.shape[::-1]

    def enlarge(plane: Array, down: int, across: int) -> Array:
        own, size, out = edges / (across, down), plane.shape[::-1], empty(plane.shape)
        if (own == (rounded := own.astype(int))).all():
            (left, top), (right, bottom) = rounded
            return cv2.resize(plane[top:bottom, left:right], size, out, 0, 0, cv2.INTER_CUBIC)
        # OpenCV counts samples from the middle of the first.
        matrix = np.column_stack([np.diag(scale), own[0] + (scale - 1) / 2])
        method = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(plane, matrix, size, out, method, cv2.BORDER_REPLICATE)

    return reshaped(frame, enlarge, pixel_size=frame.pixel_size and frame.pixel_size * scale[0])
