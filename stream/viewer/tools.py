"""What the pointer can do on the picture, besides moving it."""

import math

import numpy as np

from filters.color import merge_rgb
from filters.errors import UsageError
from filters.frame import Frame
from filters.geometry.reshape import cropped
from filters.registry import create
from stream.description import Description
from stream.viewer.display import Display
from stream.viewer.editor import Editor
from stream.viewer.viewport import Point

HINTS = {
    "crop": "Drag a rectangle around the part to keep.",
    "grey": "Click something that should be white or grey.",
    "measure": "Drag from one point to another.",
}
_SMALLEST_CROP, _GREY_PATCH = 8, 8


class Tools:
    def __init__(self, display: Display, editor: Editor) -> None:
        self._display, self._editor = display, editor
        self.active: str | None = None
        self.ends: tuple[Point, Point] | None = None
        """Of what is being drawn, in the output's pixels."""
        self._grip = 0.0

    def choose(self, tool: str | None) -> None:
        """Choosing the active one puts it away."""
        self.active, self.ends = None if tool == self.active else tool, None

    def _place(self, frame: Frame, point: Point) -> Point:
        x, y = self._display.viewport.pane_at(frame, self._grip).to_picture(*point)
        return min(max(x, 0), frame.shape[1]), min(max(y, 0), frame.shape[0])

    def press(self, point: Point) -> None:
        if frame := self._display.frame:
            self._grip = point[0]
            self.ends = self._place(frame, point), self._place(frame, point)

    def drag(self, point: Point) -> None:
        if self.ends and (frame := self._display.frame):
            self.ends = self.ends[0], self._place(frame, point)

    def release(self) -> None:
        if self.ends and self.active != "measure" and (shown := self._display.shown):
            ends, self.ends = self.ends, None
            if self.active == "grey":
                self._balance(shown.aligned[0], *ends[1])
            elif not self._crop(*ends):
                return
            self.active = None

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

    def distance(self, description: Description) -> str:
        """In the file's calibration, or a scale bar's; and in pixels."""
        if not (self.ends and (frame := self._display.frame)):
            return ""
        across, down = np.subtract(*self.ends)
        pixels, bar = f"{math.hypot(across, down):.1f} px", self._editor.first("scalebar")
        if size := (bar and bar.enabled and bar.values["size"]) or frame.pixel_size:
            length = size * math.hypot(across, down / frame.aspect)
            unit, per = ("mm", 1e3) if length >= 1e3 else ("µm", 1) if length >= 1 else ("nm", 1e-3)
            return f"{length / per:.4g} {unit}  ({pixels})"
        if description.scale and not any(
            s.filter.name in ("scale", "rotate") for s in self._editor.steps
        ):
            width, height, unit = description.scale
            return f"{math.hypot(across * width, down * height):.4g} {unit}  ({pixels})"
        return pixels
