"""Cropping, scaling, mirroring and turning."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import cv2
import numpy as np

from filters.base import Filter
from filters.engine.buffers import Array, empty
from filters.engine.masks import REFLECT
from filters.frame import Frame, Move, with_facts
from filters.limits import MAX_SIDE, check_size
from filters.parameters import Choice, Integer, Number, Parameter

_LARGEST_FACTOR = 8
_METHODS = {
    "cubic": cv2.INTER_CUBIC,
    "linear": cv2.INTER_LINEAR,
    "nearest": cv2.INTER_NEAREST_EXACT,
}
_MIRRORS = {"horizontal": (1, (-1, 1)), "vertical": (0, (1, -1)), "both": (-1, (-1, -1))}
"""OpenCV's code for each, and what it does to x and y."""
_QUARTER_TURNS = (None, cv2.ROTATE_90_CLOCKWISE, cv2.ROTATE_180, cv2.ROTATE_90_COUNTERCLOCKWISE)


def reshaped(frame: Frame, change: Callable[[Array, int, int], Array], **facts: Any) -> Frame:
    """Apply `change(plane, down, across)`, given each plane's subsampling, to alpha as well."""
    chroma = (change(plane, *frame.subsampling) for plane in frame.chroma)
    alpha = None if frame.alpha is None else np.ascontiguousarray(change(frame.alpha, 1, 1))
    return frame.with_planes(change(frame.luma, 1, 1), *chroma, alpha=alpha, **facts)


def turned(frame: Frame, quarters: int) -> Frame:
    """`frame` after that many quarter turns clockwise."""
    if (code := _QUARTER_TURNS[quarters % 4]) is None:
        return frame
    facts = {}
    if quarters % 2:
        size = frame.pixel_size and frame.pixel_size / frame.aspect
        facts = {"aspect": 1 / frame.aspect, "pixel_size": size}
    return reshaped(frame, lambda plane, *_: cv2.rotate(plane, code), **facts)


def mirrored(frame: Frame, code: int = 1) -> Frame:
    return reshaped(frame, lambda plane, *_: cv2.flip(plane, code, empty(plane.shape)))


def cropped(frame: Frame, left: int, top: int, width: int, height: int) -> Frame:
    def cut(plane: Array, down: int, across: int) -> Array:
        return plane[top // down :, left // across :][: -(-height // down), : -(-width // across)]

    return frame if (height, width) == frame.shape else reshaped(frame, cut)


def _scaled(frame: Frame, shape: tuple[int, int], method: int) -> Frame:
    def resize(plane: Array, down: int, across: int) -> Array:
        height, width = -(-shape[0] // down), -(-shape[1] // across)
        return cv2.resize(plane, (width, height), empty((height, width)), interpolation=method)

    size = frame.pixel_size and frame.pixel_size * frame.shape[1] / shape[1]
    return reshaped(frame, resize, pixel_size=size)


def _rotation(angle: float, aspect: float) -> Array:
    """Clockwise, for samples that are `aspect` times as wide as they are high."""
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    return np.array([[cos, -sin / aspect], [sin * aspect, cos]])


def _rotated(frame: Frame, angle: float) -> Frame:
    def turn(plane: Array, down: int, across: int) -> Array:
        linear = _rotation(angle, across * frame.aspect / down)
        centre = (np.array(plane.shape[::-1]) - 1) / 2
        matrix = np.column_stack([linear, centre - linear @ centre])
        out = empty(plane.shape)
        return cv2.warpAffine(plane, matrix, plane.shape[::-1], out, cv2.INTER_LINEAR, REFLECT)

    return reshaped(frame, turn)


def moved(
    frame: Frame, move: Callable[[Frame], Frame], linear: Any, shift: Any | None = None
) -> Frame:
    """Make a move, and report it. With no `shift`, the middle stays the middle."""
    result, matrix = move(frame), np.eye(3)
    if shift is None:
        shift = (result.shape[::-1] - np.dot(linear, frame.shape[::-1])) / 2
    matrix[:2] = np.column_stack([linear, shift])
    return with_facts(result, moves=(*frame.moves, Move(matrix, result.shape, repeat=move)))


class _Sized(Filter):
    """Takes a bare 640x480 for its width and height, and 50% for a half."""

    def name_values(self, ordered: Sequence[Any]) -> dict[str, Any]:
        values = [_share(value) for value in ordered]
        if values and (size := re.fullmatch(r"(\d+)\s*[xX×*]\s*(\d+)", str(values[0]))):
            rest = list(self.parameters)[list(self.parameters).index("height") + 1 :]
            return {"width": size[1], "height": size[2]} | dict(zip(rest, values[1:]))
        return super().name_values(values)


def _share(value: Any) -> Any:
    percent = re.fullmatch(r"(\d+(?:\.\d+)?)\s*%", str(value))
    return float(percent[1]) / 100 if percent else value


class Crop(_Sized):
    """Keeps a rectangle, and cuts the rest away.

    One that reaches past the picture is moved or cut to fit.
    """

    name = "crop"
    title = "Crop"
    keeps_values = reframes = True
    width = Number(0.5, 0.001, MAX_SIDE, "In pixels; up to 1, a share of the picture.").usually(
        0.1, 1
    )
    height = Number(0, 0, MAX_SIDE, "Likewise; 0 keeps the picture's shape.").usually(0, 1)
    x = Integer(-1, -1, MAX_SIDE, "The left edge; -1 centres.").usually(-1, 1920)
    y = Integer(-1, -1, MAX_SIDE, "The top edge; -1 centres.").usually(-1, 1080)

    _room = 1080, 1920

    def slider_for(self, name: str) -> Parameter[Any]:
        """Once either side is in pixels, all sliders are, and span the picture."""
        side = self._room[name in ("width", "x")]
        if name in ("x", "y"):
            return Integer(0, -1, side, "").usually(-1, side)
        in_pixels = max(self.width, self.height) > 1 and side > 2
        return Integer(2, 2, side, "").usually(0, side) if in_pixels else super().slider_for(name)

    def apply(self, frame: Frame) -> Frame:
        self._room = frame.shape
        left, width = _span(self.x, self.width, frame.shape[1])
        top, height = _span(self.y, self.height or width / frame.shape[1], frame.shape[0])
        cut = partial(cropped, left=left, top=top, width=width, height=height)
        return moved(frame, cut, np.eye(2), (-left, -top))


def _span(start: int, length: float, side: int) -> tuple[int, int]:
    pixels = min(max(round(length * side if length <= 1 else length), 1), side)
    return (side - pixels) // 2 if start < 0 else min(start, side - pixels), pixels


class Scale(_Sized):
    """Makes the picture smaller or larger. Smaller is faster, and less noisy.

    Shrinking averages, so it does not alias.
    """

    name = "scale"
    title = "Resize"
    keeps_values = reframes = True
    width = Number(0.5, -1, MAX_SIDE, "In pixels; up to 8, a factor; -1 keeps the shape.").usually(
        0.1, 2
    )
    height = Number(-1, -1, MAX_SIDE, "Likewise.").usually(0.1, 2)
    method = Choice(_METHODS, "The interpolation.")

    def apply(self, frame: Frame) -> Frame:
        down, across = (
            max(asked, 0) if asked <= _LARGEST_FACTOR else asked / side
            for asked, side in zip((self.height, self.width), frame.shape)
        )
        height = max(1, round(frame.shape[0] * (down or across or 1)))
        width = max(1, round(frame.shape[1] * (across or down or 1)))
        check_size(width, height, "scale: the result")
        shrinks = height <= frame.shape[0] and width <= frame.shape[1] and self.method != "nearest"
        method = cv2.INTER_AREA if shrinks else _METHODS[self.method]
        factors = np.diag([width / frame.shape[1], height / frame.shape[0]])
        return moved(frame, partial(_scaled, shape=(height, width), method=method), factors)


class Flip(Filter):
    """Mirrors the picture."""

    name = "flip"
    title = "Flip"
    keeps_values = reframes = True
    direction = Choice(_MIRRORS, "horizontal swaps left and right.")

    def apply(self, frame: Frame) -> Frame:
        code, signs = _MIRRORS[self.direction]
        return moved(frame, partial(mirrored, code=code), np.diag(signs))


class Rotate(Filter):
    """Turns the picture. Quarter turns are exact; other angles keep the size."""

    name = "rotate"
    title = "Rotate"
    keeps_values = reframes = True
    angle = Number(90, -360, 360, "Degrees, clockwise.").usually(-180, 180)

    def apply(self, frame: Frame) -> Frame:
        if self.angle % 90 == 0:
            turn = partial(turned, quarters=int(self.angle // 90))
            return moved(frame, turn, _rotation(self.angle, 1).round())
        turn = partial(_rotated, angle=self.angle)
        return moved(frame, turn, _rotation(self.angle, frame.aspect))
