"""The frames that a mosaic is made of. Their samples wait on disk."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import cv2
import numpy as np

from filters.color import resize
from filters.engine.buffers import Array
from filters.errors import LivelensError
from filters.frame import Frame
from filters.registration.pattern import Pattern, reduced
from filters.registration.pose import Pose
from filters.tracks import scratch_file

_FINE, _COARSE, _THUMBNAIL = 640, 220, 160
"""About how many samples each has along its longer side."""
_AT_HAND = 24


class View:
    """What is needed of a frame to place it. Each part is worked out when it is first needed."""

    def __init__(self, small: Array, step: float, inside: Array | None) -> None:
        """`inside` is 0 where an eyepiece hides the picture, and 1 elsewhere."""
        self.small, self.step, self._inside = small, step, inside

    @classmethod
    def of(cls, luma: Array, inside: Array | None) -> "View":
        return cls(*reduced(luma, _FINE), inside)

    def _pattern(self, small: Array, step: float) -> Pattern:
        pattern = Pattern.of(small, step)
        if self._inside is not None:
            pattern.detail *= cv2.erode(resize(self._inside, small.shape), np.ones((17, 17)))
        return pattern

    @cached_property
    def fine(self) -> Pattern:
        return self._pattern(self.small, self.step)

    @cached_property
    def coarse(self) -> Pattern:
        smaller, step = reduced(self.small, _COARSE)
        return self._pattern(smaller, step * self.step)

    @cached_property
    def thumbnail(self) -> tuple[Array, float]:
        """The level, the energy of the fine detail, and whether it is inside; and its step."""
        level, step = reduced(self.small, _THUMBNAIL)
        detail = cv2.Laplacian(cv2.GaussianBlur(self.small, (3, 3), 0), -1)
        energy = reduced(detail * detail, _THUMBNAIL)[0]
        inside = np.ones_like(level) if self._inside is None else resize(self._inside, level.shape)
        return cv2.merge([level, energy, inside]), step * self.step


@dataclass(eq=False)
class Key:
    number: int
    pose: Pose
    """From its own places to those of its island."""
    island: int
    """Keys of one island are known to belong together."""
    is_landmark: bool
    """Whether a view that is lost is compared with it. A few such keys cover an island."""
    gain: float = 0.0
    sharpness: float = 0.0
    """Both are logarithms, and mean something only against other keys'."""
    frames: int = 1
    """How many it stands for."""


class Store:
    """Any thread may read from it."""

    def __init__(self, likes: Sequence[Frame], inside: Array | None) -> None:
        self.likes, self.inside = likes, inside
        """A frame of each channel."""
        self._file, self._lock = scratch_file(), threading.Lock()
        self._is_bytes = all(each.depth == 8 for each in likes)
        self._starts: list[int] = []
        self._newest: dict[int, View] = {}
        self._older = lru_cache(_AT_HAND)(self._read_view)
        self._small = reduced(likes[0].luma, _FINE)

    def add(self, frames: Sequence[Frame], view: View) -> int:
        """Returns its number."""
        arrays = [view.small]
        for frame in frames:
            for plane, lift in zip(frame.planes, (0, 128, 128)):
                arrays.append(cv2.add(plane, lift, dtype=cv2.CV_8U) if self._is_bytes else plane)
        try:
            with self._lock:
                start = self._file.seek(0, 2)
                self._file.writelines(np.ascontiguousarray(each).data for each in arrays)
                self._file.flush()
        except OSError as error:
            cause = f"the mosaic's frames cannot be kept in the cache folder: {error.strerror}"
            raise LivelensError(cause, "make room on that disk") from None
        self._starts.append(start)
        number = len(self._starts) - 1
        self._newest = dict([*self._newest.items(), (number, view)][-_AT_HAND:])
        return number

    def _read(self, start: int, shape: tuple[int, ...], kind: type) -> Array:
        array: Array = np.empty(shape, kind)
        with self._lock:
            self._file.seek(start)
            self._file.readinto(array.data)  # type: ignore[attr-defined]
        return array

    def _read_view(self, number: int) -> View:
        small, step = self._small
        return View(self._read(self._starts[number], small.shape, np.float32), step, self.inside)

    def view(self, key: Key) -> View:
        return self._newest.get(key.number) or self._older(key.number)

    def planes(self, key: Key, channel: int) -> list[Array]:
        kind, size = (np.uint8, 1) if self._is_bytes else (np.float32, 4)
        before = sum(rows * columns for x in self.likes[:channel] for rows, columns in x.shapes)
        start, planes = self._starts[key.number] + self._small[0].nbytes + before * size, []
        for shape, lift in zip(self.likes[channel].shapes, (0, 128, 128)):
            plane = self._read(start, shape, kind)
            start += plane.nbytes
            planes.append(cv2.subtract(plane, lift, dtype=cv2.CV_32F) if self._is_bytes else plane)
        return planes

    def __del__(self) -> None:
        self._file.close()
