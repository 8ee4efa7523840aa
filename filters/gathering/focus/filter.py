"""A picture that is sharp everywhere, from frames at different depths of focus."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import cv2
import numpy as np

from filters.color import resize
from filters.engine.buffers import Array
from filters.frame import Frame
from filters.gathering.base import Gatherer, Work
from filters.gathering.focus.following import Follower
from filters.gathering.focus.fusion import Fusion
from filters.gathering.pose import Pose, sampled
from filters.parameters import Flag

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
        self.results: list[Frame] = []
        """One for each channel."""
        self.left_out, self._detail = 0, 0.0

    def add(self, frame: Frame, *others: Frame) -> None:
        """The `others` are its further channels. All take their detail from the same depth."""
        frames = frame, *others
        if not self.results:
            self._fusion = Fusion(len(frames))
        pose: Pose | None = Pose()
        if self._follower:
            so_far = _together(self.results) if self.results else None
            pose = self._follower.find(_together(frames), so_far)
        self.trouble = "" if pose else _MOVED_AWAY
        if pose is None:
            self.left_out += 1
            return
        planes = [x.luma for x in frames] + [plane for x in frames for plane in x.chroma]
        if pose.reach(frame.shape) < _UNMOVED:
            self._fusion.add(planes)
        else:
            moved = [_moved(each, pose, frame) for each in planes]
            self._fusion.add(moved, _cover(pose, frame.shape))
        fused = self._fusion.planes()
        chroma = iter(fused[len(frames) :])
        self.results = [
            each.with_planes(luma, *(next(chroma) for _ in each.chroma), alpha=None)
            for each, luma in zip(frames, fused)
        ]
        if self._fusion.detail > _PROGRESS * self._detail:
            self.revision += bool(self._detail)
            self._detail = self._fusion.detail

    def result(self) -> Frame:
        return self.results[0]

    def preview(self, settings: dict[str, Any]) -> Frame:
        result, (soft, share) = self.result(), self._fusion.softness()
        self.progress = f"{share:.0%} is still soft" if share >= 0.005 else "nothing is soft"
        if not (settings["mark"] and share):
            return result
        where = resize(soft.astype(np.float32), result.shape) * _hatching(result.shape)
        return result.with_luma(
            cv2.accumulateProduct(result.peak - result.luma, where, result.luma.copy())
        )


def _together(channels: Sequence[Frame]) -> Array:
    return sum((each.luma for each in channels[1:]), channels[0].luma)


def _moved(plane: Array, pose: Pose, frame: Frame) -> Array:
    if plane.shape == frame.shape:
        return sampled(plane, pose, plane.shape, method=cv2.INTER_CUBIC)
    return sampled(plane, pose, plane.shape, frame.subsampling)


def _cover(pose: Pose, shape: tuple[int, int]) -> Array:
    ones = np.ones([-(-side // _COVER_CELL) for side in shape], np.float32)
    return sampled(ones, pose, ones.shape, (_COVER_CELL,) * 2, border=cv2.BORDER_CONSTANT) ** 4


@lru_cache(1)
def _hatching(shape: tuple[int, int]) -> Array:
    period = max(max(shape) // 80, 4)
    return np.float32(0.5) * (np.indices(shape).sum(axis=0) % period < period // 5 + 1)
