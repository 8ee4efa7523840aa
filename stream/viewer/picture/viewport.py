"""Where the picture lies in the window. Everything is in the screen's own pixels."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from filters.frame import Frame
from stream.measuring.counts import Box

COMPARISONS = ("off", "wipe", "side by side")
_MOST_ZOOM, _GAP = 64, 4
Point = tuple[float, float]


class Pane(NamedTuple):
    """One picture in its `room`. `side` is 0 for the input, and 1 for the output.

    In a mirror, its origin is at the right, and its first scale is negative.
    """

    side: int
    room: Box
    origin: Point
    scale: Point

    def to_picture(self, x: float, y: float) -> Point:
        return (x - self.origin[0]) / self.scale[0], (y - self.origin[1]) / self.scale[1]

    def to_screen(self, x: float, y: float) -> Point:
        return self.origin[0] + x * self.scale[0], self.origin[1] + y * self.scale[1]

    def visible(self, frame: Frame) -> Box:
        """The part of the frame that is in the room, out to whole samples of colour."""
        (height, width), (down, across), room = frame.shape, frame.subsampling, self.room
        left, top = self.to_picture(room.x, room.y)
        right, bottom = self.to_picture(room.x + room.width, room.y + room.height)
        left, right = sorted((left, right))
        x, y = int(max(left, 0)) // across * across, int(max(top, 0)) // down * down
        right = min(math.ceil(right / across) * across, width)
        return Box(x, y, right - x, min(math.ceil(bottom / down) * down, height) - y)


@dataclass(frozen=True)
class Viewport:
    size: tuple[int, int] = (960, 540)
    zoom: float | None = None
    """Screen pixels for each row of the picture. None fits it."""
    centre: Point = (0.5, 0.5)
    """The point of the picture that is in the middle, in shares of its sides."""
    comparison: str = "off"
    mirrored: bool = False
    apart: bool = False
    """Whether the input is a picture of its own: small, whole, and beside the output."""

    def _rooms(self) -> dict[int, Box]:
        whole = Box(0, 0, *self.size)
        if self.apart:
            small = whole._replace(width=max(whole.width // 3, 1))
            rest = max(whole.width - small.width - _GAP, 1)
            return {0: small, 1: whole._replace(x=whole.width - rest, width=rest)}
        if self.comparison == "side by side":
            half = whole._replace(width=max((whole.width - _GAP) // 2, 1))
            return {0: half, 1: half._replace(x=whole.width - half.width)}
        return {0: whole, 1: whole} if self.comparison == "wipe" else {1: whole}

    def _fitting(self, frame: Frame) -> float:
        room = self._rooms()[1]
        return min(room.width / (frame.shape[1] * frame.aspect), room.height / frame.shape[0])

    def scale(self, frame: Frame) -> float:
        return self.zoom or self._fitting(frame)

    def _extent(self, frame: Frame) -> Point:
        return frame.shape[1] * frame.aspect * self.scale(frame), frame.shape[0] * self.scale(frame)

    def _centre(self, frame: Frame) -> Point:
        """No edge of the picture comes inside the room, unless both do."""
        halves = (min(r / e, 1) / 2 for r, e in zip(self._rooms()[1][2:], self._extent(frame)))
        x, y = (min(max(share, half), 1 - half) for share, half in zip(self.centre, halves))
        return x, y

    def panes(self, frame: Frame) -> list[Pane]:
        (width, height), (x, y) = self._extent(frame), self._centre(frame)
        scale = width / frame.shape[1] * (-1 if self.mirrored else 1), height / frame.shape[0]
        x -= self.mirrored
        origins = {
            side: (round(r.x + r.width / 2 - x * width), round(r.y + r.height / 2 - y * height))
            for side, r in self._rooms().items()
        }
        panes = [Pane(side, room, origins[side], scale) for side, room in self._rooms().items()]
        if self.apart:
            (alone,) = Viewport(panes[0].room[2:], mirrored=self.mirrored).panes(frame)
            panes[0] = alone._replace(side=0)
        return panes

    def pane_at(self, frame: Frame, x: float) -> Pane:
        first, last = (self.panes(frame)[end] for end in (0, -1))
        return first if x < last.room.x else last

    def panned(self, frame: Frame, right: float, down: float) -> Self:
        (width, height), (x, y) = self._extent(frame), self._centre(frame)
        return replace(self, centre=(x - right / width, y - down / height))

    def magnified(self, frame: Frame, factor: float, about: Point | None = None) -> Self:
        """The picture's point under `about` stays there. Zooming out ends at the fit, or 1:1."""
        before, fitting = self.scale(frame), self._fitting(frame)
        zoom = min(max(before * factor, min(fitting, 1)), max(_MOST_ZOOM, fitting))
        if zoom <= fitting * 1.001 and (fitting < 1 or before > fitting * 1.001):
            return replace(self, zoom=None, centre=(0.5, 0.5))
        zoomed = replace(self, zoom=zoom, centre=self._centre(frame))
        if about is None:
            return zoomed
        place = self.pane_at(frame, about[0]).to_picture(*about)
        x, y = zoomed.pane_at(frame, about[0]).to_screen(*place)
        return zoomed.panned(frame, about[0] - x, about[1] - y)
