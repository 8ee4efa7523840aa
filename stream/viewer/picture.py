"""The picture itself: zoom, pan, and the ways to compare."""

import math

import cv2

from filters.color import merge_rgb
from filters.frame import FLOAT, Frame
from filters.geometry.reshape import cropped
from stream.convert.screen import to_bgr
from stream.convert.visible import DimRange
from stream.viewer.canvas import WHITE, Box, Canvas, Target
from stream.viewer.player import Shown

COMPARISONS = ("off", "wipe", "side by side")
_MOST_ZOOM = 64


class PictureView:
    def __init__(self) -> None:
        self.comparison, self.wipe = "off", 0.5
        self.zoom, self.centre = 1.0, [0.5, 0.5]
        self.pointer = -1, -1
        self._ranges = DimRange(follows=True), DimRange(follows=True)
        self._panes: list[tuple[Box, Box, Frame]] = []
        """Where each frame is on the canvas, and which part of it that shows."""
        self._grip: tuple[int, int] | None = None

    @property
    def stretched(self) -> tuple[float, float] | None:
        return self._ranges[1].span

    def next_comparison(self) -> None:
        self.comparison = COMPARISONS[(COMPARISONS.index(self.comparison) + 1) % len(COMPARISONS)]

    def magnify(self, factor: float) -> None:
        """About the pointer, if it is on the picture."""
        zoom = min(max(self.zoom * factor, 1), _MOST_ZOOM)
        if found := self._under_pointer():
            frame, x, y = found
            for axis, place in enumerate((x / frame.shape[1], y / frame.shape[0])):
                self.centre[axis] = place + (self.centre[axis] - place) * self.zoom / zoom
        self.zoom = zoom

    def visible_part(self) -> Frame | None:
        """Of the result."""
        return cropped(self._panes[-1][2], *self._panes[-1][1]) if self._panes else None

    def draw(self, canvas: Canvas, shown: Shown, labels: bool) -> None:
        self._panes, room = [], canvas.box
        if self.comparison == "side by side":
            room = room._replace(width=room.width // 2 - 1)
            before = self._draw(canvas, room, shown.before, 0)
            room = room._replace(x=room.right + 2)
        after = self._draw(canvas, room, shown.after, 1)
        canvas.targets.append(Target(canvas.box, self._pan, drags=True))
        if self.comparison == "wipe":
            split = after.x + round(self.wipe * after.width)
            before = self._draw(canvas, room, shown.before, 0, split)
            self._draw_handle(canvas, after, split)
        if labels and self.comparison != "off":
            seam = split if self.comparison == "wipe" else room.x
            y = min(before.bottom, canvas.box.bottom - 6 * canvas.line) - canvas.line - canvas.pad
            canvas.label("before", seam - canvas.pad, y, align=1)
            canvas.label("after", seam + canvas.pad, y)

    def _draw(self, canvas: Canvas, room: Box, frame: Frame, side: int, until: int = 10**6) -> Box:
        height, width = frame.shape
        scale = self.zoom * min(room.width / (width * frame.aspect), room.height / height)
        columns = min(width, math.ceil(room.width / (scale * frame.aspect) - 1e-6))
        rows = min(height, math.ceil(room.height / scale - 1e-6))
        for axis, share in enumerate((columns / width, rows / height)):
            self.centre[axis] = min(max(self.centre[axis], share / 2), 1 - share / 2)
        part = Box(
            round(self.centre[0] * width - columns / 2),
            round(self.centre[1] * height - rows / 2),
            columns,
            rows,
        )
        part = part._replace(
            x=min(max(part.x, 0), width - columns), y=min(max(part.y, 0), height - rows)
        )
        size = [
            max(1, min(round(wanted), most))
            for wanted, most in (
                (columns * scale * frame.aspect, room.width),
                (rows * scale, room.height),
            )
        ]
        box = Box(
            room.x + (room.width - size[0]) // 2, room.y + (room.height - size[1]) // 2, *size
        )
        pixels = to_bgr(cropped(frame, *part), (box.height, box.width), self._ranges[side](frame))
        canvas.paste(pixels[:, : max(until - box.x, 0)], box.x, box.y)
        self._panes.insert(0 if side == 0 else len(self._panes), (box, part, frame))
        return box

    def _draw_handle(self, canvas: Canvas, picture: Box, split: int) -> None:
        def move(x: int, y: int) -> None:
            self.wipe = picture.share(x, y)[0]

        canvas.fill(Box(split - 1, picture.y, max(2, canvas.em // 8), picture.height), WHITE)
        cv2.circle(
            canvas.pixels,
            (split, picture.y + picture.height // 2),
            canvas.pad,
            WHITE,
            -1,
            cv2.LINE_AA,
        )
        grip = Box(split - canvas.em, picture.y, 2 * canvas.em, picture.height)
        canvas.targets.append(Target(grip if self.zoom > 1 else picture, move, drags=True))

    def release(self) -> None:
        self._grip = None

    def _pan(self, x: int, y: int) -> None:
        if self._grip and self._panes:
            box, part, frame = self._panes[-1]
            self.centre[0] -= (x - self._grip[0]) * part.width / (box.width * frame.shape[1])
            self.centre[1] -= (y - self._grip[1]) * part.height / (box.height * frame.shape[0])
        self._grip = x, y

    def _under_pointer(self) -> tuple[Frame, int, int] | None:
        x, y = self.pointer
        for box, part, frame in self._panes:
            hidden = self.comparison == "wipe" and frame is not self._panes[-1][2]
            if box.holds(x, y) and not (hidden and x > box.x + self.wipe * box.width):
                column = part.x + (x - box.x) * part.width // box.width
                return frame, column, part.y + (y - box.y) * part.height // box.height
        return None

    def readout(self) -> str:
        """The position and value under the pointer, in the source's counts."""
        if not (found := self._under_pointer()):
            return ""
        frame, x, y = found
        pixel = cropped(frame, x, y, 1, 1)
        values = (
            merge_rgb(pixel.planes, pixel.color).clip(0, pixel.peak) if pixel.chroma else pixel.luma
        )
        style = ".5g" if frame.depth == FLOAT else ".0f"
        return f"({x}, {y}) {'RGB ' * bool(pixel.chroma)}" + " ".join(
            f"{n:{style}}" for n in values.ravel()
        )
