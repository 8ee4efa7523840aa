"""A picture that is sharp everywhere, from frames at different depths of focus."""

import threading
from collections.abc import Sequence
from functools import lru_cache
from itertools import count, islice
from typing import Any

import cv2
import numpy as np

from filters.color import resize
from filters.engine.buffers import Array
from filters.frame import Frame
from filters.gathering.base import Gatherer, Work
from filters.gathering.focus.following import Follower
from filters.gathering.focus.fusion import Fusion
from filters.parameters import Flag
from filters.registration.pose import Pose, sampled

_UNMOVED = 0.2
"""In pixels. Resampling would cost more sharpness than a smaller move does."""
_COVER_CELL = 8
_PROGRESS = 1.01
_MOVED_AWAY = "The specimen has moved away. The picture so far is kept: go back, or start again."


class FocusStack(Gatherer):
    """Stacks focus: shows the sharpest picture so far, while you turn the knob.

    It follows shake, and the change of size that comes with focusing. Resting at one focus removes
    grain. The specimen itself must keep still. Put it before filters that clean or brighten.
    """

    name = "focusstack"
    title = "Stack focus"
    mark = Flag(False, "Whether to hatch the parts that are still soft.")

    def begin(self, first: Frame) -> Work:
        return Sweep()


class Sweep(Work):
    title = "focus"

    def __init__(self, follows: bool = True) -> None:
        self._follower = Follower() if follows else None
        self._likes: Sequence[Frame] = ()
        self._lock = threading.Lock()
        self.left_out, self._detail = 0, 0.0

    def add(self, frame: Frame, *others: Frame) -> None:
        """The `others` are its further channels. All take their detail from the same depth."""
        frames = frame, *others
        if not self._likes:
            self._fusion = Fusion(len(frames))
        pose: Pose | None = Pose()
        if self._follower:
            lumas = [self._fusion.plane(n) for n in range(len(self._likes))]
            so_far = _together(lumas) if lumas else None
            pose = self._follower.find(_together([each.luma for each in frames]), so_far)
        self.trouble = "" if pose else _MOVED_AWAY
        if pose is None:
            self.left_out += 1
            return
        planes = [x.luma for x in frames] + [plane for x in frames for plane in x.chroma]
        cover = None
        if pose.reach(frame.shape) >= _UNMOVED:
            planes, cover = (
                [_moved(each, pose, frame) for each in planes],
                _cover(pose, frame.shape),
            )
        with self._lock:
            self._fusion.add(planes, cover)
            self._likes = frames
        if self._fusion.detail > _PROGRESS * self._detail:
            self.revision += bool(self._detail)
            self._detail = self._fusion.detail

    @property
    def results(self) -> list[Frame]:
        """One for each channel."""
        with self._lock:
            chroma = map(self._fusion.plane, count(len(self._likes)))
            return [
                each.with_planes(
                    self._fusion.plane(n), *islice(chroma, len(each.chroma)), alpha=None
                )
                for n, each in enumerate(self._likes)
            ]

    def result(self) -> Frame:
        return self.results[0]

    def preview(self, settings: dict[str, Any]) -> Frame:
        result, (soft, share) = self.result(), self._fusion.softness()
        self.progress = f"{share:.0%} is still soft" if share >= 0.005 else "nothing is soft"
        if not (settings["mark"] and share):
            return result
        contrast = np.ptp(result.luma[::8, ::8]) * soft.astype(np.float32)
        return result.with_luma(
            result.luma + resize(contrast, result.shape) * _hatching(result.shape)
        )


def _together(channels: Sequence[Array]) -> Array:
    return sum(channels[1:], channels[0])


def _moved(plane: Array, pose: Pose, frame: Frame) -> Array:
    if plane.shape == frame.shape:
        return sampled(plane, pose, plane.shape, method=cv2.INTER_CUBIC)
    return sampled(plane, pose, plane.shape, frame.subsampling)


def _cover(pose: Pose, shape: tuple[int, int]) -> Array:
    ones = np.ones([-(-side // _COVER_CELL) for side in shape], np.float32)
    return sampled(ones, pose, ones.shape, (_COVER_CELL,) * 2, border=cv2.BORDER_CONSTANT) ** 4


@lru_cache(1)
def _hatching(shape: tuple[int, int]) -> Array:
    """A light line beside a dark one, which shows on any ground."""
    width = max(max(shape) // 400, 1)
    lines = np.array([0.3, -0.3, 0, 0, 0, 0], np.float32)
    return lines[np.indices(shape).sum(axis=0) // width % len(lines)]
