"""Stands in for a hand at the microscope, in the tour."""

import itertools
import math
from collections.abc import Callable

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.frame import Frame
from filters.geometry.reshape import cropped

Act = Callable[[Frame], Frame]
_SWEEP_FRAMES, _ROUND_FRAMES = 240, 420
_MOST_BLUR = 9


def _held(act: Callable[[Frame, int], Frame]) -> Act:
    """It works on the first frame, since the specimen must keep still."""
    firsts, numbers = list[Frame](), itertools.count()

    def play(frame: Frame) -> Frame:
        firsts[:] = firsts or [frame]
        return frame.with_planes(*act(firsts[0], next(numbers)).planes)

    return play


def turning_the_knob() -> Act:
    """The slide is tilted, so only a stripe of it is ever sharp."""

    def focused(frame: Frame, number: int) -> Frame:
        focus = 0.5 - 0.55 * math.cos(2 * math.pi * number / _SWEEP_FRAMES)

        def blur(plane: Array) -> Array:
            away = abs(np.linspace(0, 1, plane.shape[1], dtype=np.float32) - focus)
            side = 2 * _MOST_BLUR * len(plane) // frame.shape[0] + 1
            for size, start in (side // 6 * 2 + 1, 0.04), (side, 0.16):
                plane = plane + (8 * (away - start)).clip(0, 1) * (
                    cv2.blur(plane, (size, size)) - plane
                )
            return plane

        return frame.map_planes(blur)

    return _held(focused)


def sliding_the_specimen() -> Act:
    def slid(frame: Frame, number: int) -> Frame:
        height, width = (side * 6 // 20 * 2 for side in frame.shape)
        turn = 2 * math.pi * number / _ROUND_FRAMES
        shares = ((1 - np.clip(1.4 * each(turn), -1, 1)) / 2 for each in (math.cos, math.sin))
        room = frame.shape[1] - width, frame.shape[0] - height
        left, top = (int(share * side) // 2 * 2 for share, side in zip(shares, room))
        return cropped(frame, left, top, width, height)

    return _held(slid)
