"""Renders what the viewport holds into the screen's pixels, on a thread of its own."""

from collections.abc import Callable
from typing import NamedTuple

import cv2

from filters.engine.buffers import Array
from stream.convert.composition import Composition
from stream.model import Announcer
from stream.viewer.picture.viewport import Pane, Viewport
from stream.viewer.tasks import Routine


class Tile(NamedTuple):
    pane: Pane
    corner: tuple[int, int]
    pixels: Array


class Drawing(NamedTuple):
    composition: Composition
    tiles: list[Tile]


class Painter(Announcer):
    def __init__(self, subject: Callable[[], tuple[Composition | None, Viewport]]) -> None:
        super().__init__()
        self.drawing: Drawing | None = None
        self.rests = False
        """While there is no window to see."""
        self._subject, self.routine = subject, Routine("painter")

    def wake(self) -> None:
        if not self.rests:
            self.routine.run(self._draw)

    def _draw(self) -> None:
        composition, viewport = self._subject()
        if composition:
            panes = viewport.panes(composition.shown.outputs[0])
            self.drawing = Drawing(composition, [_tile(composition, pane) for pane in panes])
        else:
            self.drawing = None
        self.announce()


def _tile(composition: Composition, pane: Pane) -> Tile:
    part, room = pane.visible(composition.shown.side(pane.side)[0]), pane.room
    left, top = map(round, pane.to_screen(part.x, part.y))
    right, bottom = map(round, pane.to_screen(part.x + part.width, part.y + part.height))
    left, right = sorted((left, right))
    shape = max(bottom - top, 1), max(right - left, 1)
    pixels = composition.render(pane.side, shape, part, private=True)
    pixels = cv2.flip(pixels, 1) if pane.scale[0] < 0 else pixels
    in_sight = pixels[: room.y + room.height - top, : room.x + room.width - left]
    composition.add_bar(in_sight, abs(pane.scale[0]))
    return Tile(pane, (left, top), pixels)
