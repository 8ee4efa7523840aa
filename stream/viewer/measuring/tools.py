"""What the pointer can do on the picture, besides moving it."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from filters.color import merge_rgb
from filters.errors import UsageError
from filters.frame import Frame
from filters.geometry.reshape import cropped
from filters.geometry.scalebar import length_label
from filters.syntax import figure
from stream.description import Description
from stream.measuring.counts import Box, Place
from stream.measuring.profile import true_length
from stream.model import Model
from stream.pipeline.editor import Editor
from stream.viewer.measuring.cropping import Cropping
from stream.viewer.measuring.measurements import Measurements
from stream.viewer.measuring.spot import Spot
from stream.viewer.picture.display import Display
from stream.viewer.picture.viewport import Point

HINTS = {
    "grey": "Click something that should be white or grey.",
    "expose": "Click the place that should be well lit.",
    "measure": "Drag from one point to another, for the distance and the profile.",
    "box": "Drag boxes, for their means over time. Drag one to move it.",
}
_GREY_PATCH = 8
_CORNER_REACH = 8
"""In pixels of the screen."""


class Outline(NamedTuple):
    """In the output's pixels."""

    is_box: bool
    start: Point
    end: Point
    colour: str = "Yellow"
    name: str = ""
    selected: bool = False


def _corners(box: Box) -> tuple[Point, Point]:
    return (box.x, box.y), (box.x + box.width, box.y + box.height)


class Tools(Model):
    def __init__(self, display: Display, editor: Editor, measurements: Measurements) -> None:
        super().__init__()
        self._display, self._editor, self._measurements = display, editor, measurements
        self.spot, self.cropping = Spot(display, editor), Cropping(editor)
        self.cropping.listen(self.announce)
        self.active: str | None = None
        self.ends: tuple[Point, Point] | None = None
        """Of what is being drawn, in the output's pixels."""
        self._grip = 0.0
        self._held: int | None = None
        """The box that is being moved or resized."""
        self._moved_from: Point | None = None

    def choose(self, tool: str | None) -> None:
        """Choosing the active one puts it away."""
        self.active, self.ends = None if tool == self.active else tool, None
        self._held = self._moved_from = self.cropping.ends = None

    def _place(self, frame: Frame, point: Point) -> Point:
        x, y = self._display.viewport.pane_at(frame, self._grip).to_picture(*point)
        height, width = frame.shape
        if self.active == "measure":
            # From the middle of a pixel, so that a row gives its own values.
            column = min(max(x + 1e-6, 0) // 1, width - 1)
            row = min(max(y + 1e-6, 0) // 1, height - 1)
            return column + 0.5, row + 0.5
        x, y = min(max(x, 0), width), min(max(y, 0), height)
        return (round(x), round(y)) if self.active in ("box", None) else (x, y)

    def box_at(self, point: Point) -> tuple[int, Point | None] | None:
        """The box that a press there would take hold of. At a corner, also the opposite one."""
        frame, boxes = self._display.frame, self._measurements.boxes
        if not (frame and self._measurements.shows_boxes and self.active in ("box", None)):
            return None
        pane = self._display.viewport.pane_at(frame, point[0])
        if (index := boxes.selected) is not None and (box := boxes.on(frame).get(index)):
            corners = list(product(*zip(*_corners(box))))
            for corner, opposite in zip(corners, corners[::-1]):
                if math.dist(pane.to_screen(*corner), point) < _CORNER_REACH:
                    return index, (opposite[0], opposite[1])
        index = boxes.at(frame, *pane.to_picture(*point))
        return None if index is None else (index, None)

    def press(self, point: Point) -> None:
        if (frame := self._display.frame) is None:
            return
        self._grip, boxes = point[0], self._measurements.boxes
        here = self._place(frame, point)
        if self.active == "crop":
            return self.cropping.press(here, self._reach(frame))
        self._held, anchor = self.box_at(point) or (None, here)
        boxes.selected, self._moved_from = self._held, None if anchor else here
        self.ends = (anchor, here) if anchor else _corners(boxes.on(frame)[self._held or 0])
        self._grabbed = self.ends
        if self._held is not None:
            self._editor.select(None)  # Or Del would remove the filter.

    def _reach(self, frame: Frame) -> float:
        return _CORNER_REACH / self._display.viewport.scale(frame)

    def grip_at(self, point: Point) -> str:
        """Whether a press there would "resize" or "move" a box or a crop."""
        if self.active == "crop" and (frame := self._display.frame):
            place = self._display.viewport.pane_at(frame, point[0]).to_picture(*point)
            is_corner = self.cropping.handle_at(place, self._reach(frame))
            return "resize" if is_corner else "move" * self.cropping.holds(place)
        held = self.box_at(point)
        return "" if held is None else "resize" if held[1] else "move"

    def drag(self, point: Point) -> None:
        if self.active == "crop" and (frame := self._display.frame):
            return self.cropping.drag(self._place(frame, point), frame)
        if not (self.ends and (frame := self._display.frame)):
            return
        here = self._place(frame, point)
        if self._moved_from and self._held is not None:
            box = Box(*map(int, (*self._grabbed[0], *np.ptp(self._grabbed, axis=0))))
            room = frame.shape[1] - box.width, frame.shape[0] - box.height
            x, y = np.clip(np.add(box[:2], here) - self._moved_from, 0, room).tolist()
            self.ends = _corners(box._replace(x=x, y=y))
        else:
            self.ends = self.ends[0], here

    def release(self) -> None:
        ends, held, shown = self.ends, self._held, self._display.shown
        self.ends = self._held = None
        if not (ends and shown):
            return
        x0, y0, x1, y1 = (int(each) for point in ends for each in point)
        box = Box(min(x0, x1), min(y0, y1), abs(x1 - x0), abs(y1 - y0))
        if self.active == "measure" and ends[0] != ends[1]:
            self._measurements.draw_line((x0, y0, x1, y1), shown)
        elif held is not None and box.width and box.height:
            self._measurements.boxes.change(held, place=Place.of(box, shown.outputs[0]))
        elif self.active == "box" and box.width and box.height:
            self._measurements.draw_box(box, shown)
            self._editor.select(None)
        elif self.active == "grey":
            self._balance(shown.aligned[0], *ends[1])
            self.active = None
        elif self.active == "expose":
            self.active = None
            self.spot.put(shown, *ends[1])

    @property
    def outlines(self) -> list[Outline]:
        """Of what is measured, and last of what is being drawn."""
        work, frame, found = self._measurements, self._display.frame, list[Outline]()
        for index, box in work.boxes.on(frame).items() if frame and work.shows_boxes else ():
            name, colour, _ = work.boxes.all[index]
            ends = self.ends if self.ends and index == self._held else _corners(box)
            outline = Outline(True, *ends, colour, name, index == work.boxes.selected)
            found.append(outline)
        if self.ends and self._held is not None:
            return sorted(found, key=lambda each: each.selected)
        if self.cropping.ends:
            found.append(Outline(True, *self.cropping.ends, "White", selected=True))
        elif self.ends and self.active not in ("grey", "expose"):
            found.append(Outline(self.active != "measure", *self.ends))
        elif work.line:
            x0, y0, x1, y1 = (each + 0.5 for each in work.line)
            found.append(Outline(False, (x0, y0), (x1, y1)))
        return found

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

    def extent(self, description: Description) -> str:
        """Of what is being drawn, or of the line: a size, or a length in true units and pixels."""
        if not (
            (self.ends or self.cropping.ends or self._measurements.line)
            and (frame := self._display.frame)
        ):
            return ""
        if not (outlines := self.outlines):
            return ""
        across, down = (round(abs(b - a)) for a, b in zip(outlines[-1].start, outlines[-1].end))
        if outlines[-1].is_box:
            return f"{across} × {down} px"
        filters = (step.filter for step in self._editor.steps)
        length, unit = true_length((0, 0, across, down), frame, description.after(filters))
        rounded = figure(length, 4)
        words = length_label(float(rounded)) if unit == "µm" else f"{rounded} {unit}"
        pixels = f"{math.hypot(across, down):.1f} px"
        return pixels if unit == "px" else f"{words}  ({pixels})"
