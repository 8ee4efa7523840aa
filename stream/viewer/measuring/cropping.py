"""The rectangle of a crop, while it is being drawn and adjusted."""

from itertools import product

import numpy as np

from filters.engine.buffers import Array
from filters.frame import Frame
from filters.registry import create
from stream.model import Model
from stream.pipeline.editor import Editor
from stream.viewer.picture.viewport import Point

SHAPES = {"Any shape": None, "As the picture": 0, "16:9": 16 / 9, "4:3": 4 / 3, "Square": 1}
"""Widths over heights."""
_SMALLEST = 8


class Cropping(Model):
    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self._editor = editor
        self.ends: tuple[Point, Point] | None = None
        """Two opposite corners, in the output's pixels."""
        self.shape = next(iter(SHAPES))
        self.call_shape: float | None = None
        """While there is one, it holds in place of the user's."""
        self._grabbed: Array | None = None
        """Where the pointer holds the rectangle, from its first corner, while it is moved whole."""

    def _ratio(self, frame: Frame) -> float | None:
        """In the frame's own pixels."""
        if (wanted := self.call_shape or SHAPES[self.shape]) is None:
            return None
        return wanted / frame.aspect if wanted else frame.shape[1] / frame.shape[0]

    def handle_at(self, place: Point, reach: float) -> Point | None:
        """The corner opposite the one that is there."""
        corners = list(product(*zip(*self.ends))) if self.ends else []
        near = (n for n, each in enumerate(corners) if np.hypot(*np.subtract(each, place)) < reach)
        return next(((corners[-1 - n][0], corners[-1 - n][1]) for n in near), None)

    def holds(self, place: Point) -> bool:
        return bool(self.ends and (np.prod(np.subtract(self.ends, place), axis=0) < 0).all())

    def press(self, place: Point, reach: float) -> None:
        self._grabbed = None
        if self.ends and (opposite := self.handle_at(place, reach)):
            self.ends = opposite, place
        elif self.ends and self.holds(place):
            self._grabbed = np.subtract(place, self.ends[0])
        else:
            self.ends = place, place

    def drag(self, place: Point, frame: Frame) -> None:
        if self.ends is None:
            return
        (anchor, end), room = np.array(self.ends), np.array(frame.shape[::-1])
        if self._grabbed is not None:
            size = end - anchor
            anchor = np.clip(place - self._grabbed, np.maximum(-size, 0), room - size.clip(0))
        elif ratio := self._ratio(frame):
            way = np.where(np.subtract(place, anchor) < 0, -1, 1)
            asked, free = np.abs(place - anchor), np.where(way < 0, anchor, room - anchor)
            size = way * (ratio, 1) * min((asked / (ratio, 1)).max(), (free / (ratio, 1)).min())
        else:
            size = place - anchor
        (x0, y0), (x1, y1) = anchor.tolist(), (anchor + size).tolist()
        self.ends = (x0, y0), (x1, y1)

    def reshape(self, frame: Frame) -> None:
        """After a change of shape."""
        self._grabbed = None
        if self.ends:
            self.drag(self.ends[1], frame)

    @property
    def is_ready(self) -> bool:
        return bool(self.ends and np.ptp(self.ends, axis=0).min() >= _SMALLEST)

    def apply(self) -> None:
        assert self.ends
        # Even numbers keep colour in register, and suit every codec.
        (x, y), (width, height) = (
            (each // 2 * 2).astype(int).tolist()
            for each in (np.min(self.ends, axis=0), np.ptp(self.ends, axis=0) + 1)
        )
        steps = self._editor.steps
        index = len(steps) - bool(steps and steps[-1].filter.name == "scalebar")
        self._editor.insert([create("crop", width, height, x, y)], index)
