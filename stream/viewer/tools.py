"""What the pointer can do on the picture, besides moving it."""

import math

import numpy as np

from filters.color import merge_rgb
from filters.errors import UsageError
from filters.frame import Frame
from filters.geometry.reshape import cropped
from filters.geometry.scalebar import length_label
from filters.registry import create
from stream.description import Description
from stream.measuring.counts import Box
from stream.measuring.regions import true_length
from stream.pipeline.editor import Editor
from stream.viewer.display import Display
from stream.viewer.measurements import Measurements
from stream.viewer.player import Player
from stream.viewer.viewport import Point

HINTS = {
    "crop": "Drag a rectangle around the part to keep.",
    "grey": "Click something that should be white or grey.",
    "measure": "Drag from one point to another, for the distance and the profile.",
    "box": "Drag a box, for its mean over time.",
}
_SMALLEST_CROP, _GREY_PATCH = 8, 8


class Tools:
    def __init__(self, display: Display, editor: Editor, measurements: Measurements) -> None:
        self._display, self._editor, self._measurements = display, editor, measurements
        self.active: str | None = None
        self.ends: tuple[Point, Point] | None = None
        """Of what is being drawn, in the output's pixels."""
        self._grip = 0.0

    def choose(self, tool: str | None) -> None:
        """Choosing the active one puts it away."""
        self.active, self.ends = None if tool == self.active else tool, None

    def _place(self, frame: Frame, point: Point) -> Point:
        x, y = self._display.viewport.pane_at(frame, self._grip).to_picture(*point)
        height, width = frame.shape
        if self.active == "measure":
            # From the middle of a pixel, so that a row gives its own values.
            column = min(max(x + 1e-6, 0) // 1, width - 1)
            row = min(max(y + 1e-6, 0) // 1, height - 1)
            return column + 0.5, row + 0.5
        x, y = min(max(x, 0), width), min(max(y, 0), height)
        return (round(x), round(y)) if self.active == "box" else (x, y)

    def press(self, point: Point) -> None:
        if frame := self._display.frame:
            self._grip = point[0]
            self.ends = self._place(frame, point), self._place(frame, point)

    def drag(self, point: Point) -> None:
        if self.ends and (frame := self._display.frame):
            self.ends = self.ends[0], self._place(frame, point)

    def release(self, player: Player | None) -> None:
        ends, self.ends, shown = self.ends, None, self._display.shown
        if not (ends and player and shown):
            return
        x0, y0, x1, y1 = (int(each) for point in ends for each in point)
        if self.active == "measure" and ends[0] != ends[1]:
            self._measurements.begin((x0, y0, x1, y1), player, shown)
        elif self.active == "box" and x0 != x1 and y0 != y1:
            box = Box(min(x0, x1), min(y0, y1), abs(x1 - x0), abs(y1 - y0))
            self._measurements.begin(box, player, shown)
        elif self.active == "grey":
            self._balance(shown.aligned[0], *ends[1])
            self.active = None
        elif self.active == "crop" and self._crop(*ends):
            self.active = None

    @property
    def outline(self) -> tuple[bool, Point, Point] | None:
        """What is being drawn, or else measured: whether it is a box, and its two ends."""
        region = self._measurements.region
        if self.ends and self.active != "grey":
            return self.active != "measure", *self.ends
        if isinstance(region, Box):
            return True, region[:2], (region.x + region.width, region.y + region.height)
        if region:
            return False, (region[0] + 0.5, region[1] + 0.5), (region[2] + 0.5, region[3] + 0.5)
        return None

    def _crop(self, *corners: Point) -> bool:
        # Even numbers keep colour in register, and suit every codec.
        (x, y), (width, height) = (
            (each // 2 * 2).astype(int).tolist()
            for each in (np.min(corners, axis=0), np.ptp(corners, axis=0) + 1)
        )
        if min(width, height) < _SMALLEST_CROP:
            return False
        steps = self._editor.steps
        index = len(steps) - bool(steps and steps[-1].filter.name == "scalebar")
        self._editor.insert([create("crop", width, height, x, y)], index)
        self._display.fit()
        return True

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
            raise UsageError("that spot is too dark or too bright to tell; click a paler grey")
        self._editor.configure("whitebalance", {"grey": [f"{each:.4g}" for each in rgb]})

    def extent(self, description: Description) -> str:
        """Of the outline: a box's size, or a line's length in true units and in pixels."""
        if not ((outline := self.outline) and (frame := self._display.frame)):
            return ""
        across, down = (round(abs(b - a)) for a, b in zip(*outline[1:]))
        if outline[0]:
            return f"{across} × {down} px"
        filters = (step.filter for step in self._editor.steps)
        length, unit = true_length((0, 0, across, down), frame, description.after(filters))
        words = length_label(float(f"{length:.4g}")) if unit == "µm" else f"{length:.4g} {unit}"
        pixels = f"{math.hypot(across, down):.1f} px"
        return pixels if unit == "px" else f"{words}  ({pixels})"
