"""What the pointer can do on the picture, besides moving it."""

import math
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from filters.color import merge_rgb
from filters.errors import UsageError
from filters.frame import Frame
from filters.geometry.reshape import cropped
from stream.convert.marks import Mark
from stream.measuring.counts import Box, Place
from stream.model import Model
from stream.pipeline.editor import Editor
from stream.viewer.measuring.cropping import Cropping
from stream.viewer.measuring.measurements import Measurements
from stream.viewer.measuring.shapes import size_of
from stream.viewer.measuring.spot import Spot
from stream.viewer.picture.display import Display
from stream.viewer.picture.viewport import Point

HINTS = {
    "grey": "Click something that should be white or grey.",
    "expose": "Click the place that should be well lit.",
    "measure": "Drag from one point to another, for the length and the profile.",
    "box": "Drag boxes, for their sizes and their means over time.",
    "oval": "Drag ovals, for their sizes and their means over time.",
}
_KINDS = {"box": "box", "oval": "oval", "measure": "line"}
"""What each tool draws."""
_GREY_PATCH = 8
_REACH, _LEAST_DRAG = 8, 3
"""In pixels of the screen."""


class _Hold(NamedTuple):
    """A shape that the pointer has taken hold of."""

    number: int | None
    """None for a new one."""
    mark: Mark
    end: int | None = None
    """The one of its two ends that follows the pointer. None moves it whole."""


class Tools(Model):
    def __init__(self, display: Display, editor: Editor, measurements: Measurements) -> None:
        super().__init__()
        self._display, self._editor, self._measurements = display, editor, measurements
        self.spot, self.cropping = Spot(display, editor), Cropping(editor)
        self.cropping.listen(self.announce)
        self.active: str | None = None
        self.dragged: Mark | None = None
        self._hold: _Hold | None = None
        self._pressed = self._point = (0.0, 0.0)
        """On the screen."""
        self._then: Callable[[], object] | None = None

    def choose(self, tool: str | None, then: Callable[[], object] | None = None) -> None:
        """Choosing the active one puts it away. So does drawing a shape, if there is a `then`."""
        self.active, self._then = None if tool == self.active else tool, then
        self._hold = self.dragged = self.cropping.ends = None

    def _place(self, frame: Frame, point: Point, kind: str = "") -> Point:
        """A line ends in the middle of a pixel, so that a row gives its own values."""
        place = self._display.viewport.pane_at(frame, self._pressed[0]).to_picture(*point)
        inside = np.clip(place, 0, np.subtract(frame.shape[::-1], kind == "line"))
        x, y = (
            np.floor(inside + 1e-6) + 0.5 if kind == "line" else inside.round() if kind else inside
        ).tolist()
        return x, y

    def _reach(self, frame: Frame) -> float:
        return _REACH / self._display.viewport.scale(frame)

    def _shapes_on(self, frame: Frame) -> dict[int, Mark]:
        work = self._measurements
        return work.shapes.drawn.marks_on(frame) if work.shows_shapes else {}

    def _hold_at(self, frame: Frame, point: Point) -> _Hold | None:
        """While a tool draws, it takes hold only of its own kind, so that shapes can begin on one
        another."""
        if self.active not in (None, *_KINDS) or self._then:
            return None
        place, reach = (
            self._display.viewport.pane_at(frame, point[0]).to_picture(*point),
            self._reach(frame),
        )
        marks, selected = self._shapes_on(frame), self._measurements.shapes.selected
        marks = {n: x for n, x in marks.items() if _KINDS.get(self.active or "", x.kind) == x.kind}
        if selected in marks:
            for mark, end in _handles(marks[selected]):
                if math.dist((mark.start, mark.end)[end], place) < reach:
                    return _Hold(selected, mark, end)
        under = [n for n, mark in marks.items() if _is_under(mark, place, reach)]
        # The smallest, so that one inside another can be reached.
        index = min(under, key=lambda n: _area_of(marks[n]), default=None)
        return None if index is None else _Hold(index, marks[index])

    def grip_at(self, point: Point) -> str:
        """Whether a press there would "resize" or "move" a shape or a crop."""
        if (frame := self._display.frame) is None:
            return ""
        if self.active == "crop":
            place = self._display.viewport.pane_at(frame, point[0]).to_picture(*point)
            is_corner = self.cropping.handle_at(place, self._reach(frame))
            return "resize" if is_corner else "move" * self.cropping.holds(place)
        hold = self._hold_at(frame, point)
        return "" if hold is None else "move" if hold.end is None else "resize"

    def press(self, point: Point) -> None:
        if (frame := self._display.frame) is None:
            return
        self._pressed = self._point = point
        self._hold = self._hold_at(frame, point)
        if self.active == "crop":
            self.cropping.press(self._place(frame, point), self._reach(frame))
        elif self._hold:
            self._measurements.shapes.selected = self._hold.number
            self._editor.select(None)  # Or Del would remove the filter.
        elif kind := _KINDS.get(self.active or ""):
            here = self._place(frame, point, kind)
            self._hold = _Hold(None, Mark(kind, here, here), 1)

    def drag(self, point: Point) -> None:
        if (frame := self._display.frame) is None:
            return
        self._point = point
        if self.active == "crop":
            self.cropping.drag(self._place(frame, point), frame)
        elif self._hold and (self.dragged or math.dist(point, self._pressed) >= _LEAST_DRAG):
            _, mark, end = self._hold
            ends, here = np.array(mark[1:3]), self._place(frame, point, mark.kind)
            if end is None:
                way = np.subtract(here, self._place(frame, self._pressed, mark.kind))
                room = np.floor(frame.shape[::-1] - ends.max(axis=0))
                ends += np.clip(way, -np.floor(ends.min(axis=0)), room)
            else:
                ends[end] = here
            (x0, y0), (x1, y1) = ends.tolist()
            self.dragged = mark._replace(start=(x0, y0), end=(x1, y1))

    def release(self) -> None:
        hold, mark, shown = self._hold, self.dragged, self._display.shown
        self._hold = self.dragged = None
        if shown is None:
            return
        output, shapes = shown.outputs[0], self._measurements.shapes
        if self.active == "grey":
            self._balance(shown.aligned[0], *self._place(output, self._point))
            self.active = None
        elif self.active == "expose":
            self.active = None
            self.spot.put(shown, *self._place(output, self._point))
        elif hold and mark and (box := _box_of(mark)):
            place = Place.of(box, output, mark.kind)
            if hold.number is None:
                shapes.add(place, size_of(shown.inputs[0]))
                self._editor.select(None)
            else:
                shapes.change(hold.number, place=place)
            self._measurements.update()
            if then := self._then:
                self.choose(None)
                then()

    @property
    def marks(self) -> list[tuple[Mark, bool]]:
        """All that is to be drawn, each with whether it shows its handles."""
        frame, selected = self._display.frame, self._measurements.shapes.selected
        marks: dict[int | None, Mark] = dict(self._shapes_on(frame).items()) if frame else {}
        if self._hold and self.dragged:
            marks[self._hold.number] = self.dragged
        if self.cropping.ends:
            marks[None] = Mark("box", *self.cropping.ends, "White")
        return [(mark, index in (selected, None)) for index, mark in marks.items()]

    def crop(self) -> None:
        self.cropping.apply()
        self.choose(None)
        self._display.fit()

    def _balance(self, frame: Frame, x: float, y: float) -> None:
        if not frame.chroma:
            raise UsageError("this picture has no colour to balance")
        left, top = (max(int(each) - _GREY_PATCH // 2, 0) // 2 * 2 for each in (x, y))
        width, height = (
            min(_GREY_PATCH, room) for room in (frame.shape[1] - left, frame.shape[0] - top)
        )
        patch = cropped(frame, left, top, width, height)
        rgb = merge_rgb(patch.planes, patch.color).mean(axis=(0, 1))
        if rgb.min() < 0.02 * rgb.max() + 1e-4 * frame.peak or rgb.max() > 0.99 * frame.peak:
            raise UsageError("that spot is too dark or too bright to tell", "click a paler grey")
        self._editor.configure("whitebalance", {"grey": [f"{each:.4g}" for each in rgb]})


def _handles(mark: Mark) -> list[tuple[Mark, int]]:
    """Each is the shape, and that end of it which lies at the handle."""
    if mark.kind == "line":
        return [(mark, 0), (mark, 1)]
    corners = [(x, y) for x, y in product(*zip(mark.start, mark.end))]
    return [(mark._replace(start=far, end=near), 1) for near, far in zip(corners, corners[::-1])]


def _is_under(mark: Mark, place: Point, reach: float) -> bool:
    way, offset = np.subtract(mark.end, mark.start), np.subtract(place, mark.start)
    if mark.kind != "line":
        return bool(((offset >= 0) & (offset <= way)).all())
    along = offset @ way / max(way @ way, 1e-9)
    return bool(0.1 < along < 0.9 and math.dist(offset, along * way) < reach)


def _area_of(mark: Mark) -> float:
    return 0 if mark.kind == "line" else float(np.prod(np.subtract(mark.end, mark.start)))


def _box_of(mark: Mark) -> Box | None:
    """As a `Place` holds it. None if it has no size."""
    x0, y0, x1, y1 = map(int, (*mark.start, *mark.end))
    if mark.kind == "line":
        return Box(x0, y0, x1 - x0, y1 - y0) if mark.start != mark.end else None
    return (
        Box(min(x0, x1), min(y0, y1), abs(x1 - x0), abs(y1 - y0)) if x0 != x1 and y0 != y1 else None
    )
