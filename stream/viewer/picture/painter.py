"""Renders what the viewport holds into the screen's pixels, on a thread of its own."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import cv2

from filters.engine.buffers import Array
from filters.geometry.reshape import cropped
from filters.geometry.scalebar import InkColor
from stream.convert.look import add_bar, render
from stream.model import Announcer
from stream.viewer.picture.composition import Composition, ScreenLook
from stream.viewer.picture.levels import AutomaticLevels, Frames
from stream.viewer.picture.viewport import Pane, Viewport
from stream.viewer.playing.shown import Shown
from stream.viewer.tasks import Routine


class Subject(NamedTuple):
    shown: Shown
    look: ScreenLook
    viewport: Viewport
    levels: AutomaticLevels
    needs_input: bool


class Tile(NamedTuple):
    pane: Pane
    corner: tuple[int, int]
    pixels: Array


class Drawing(NamedTuple):
    composition: Composition
    tiles: list[Tile]


class Painter(Announcer):
    def __init__(self, subject: Callable[[], Subject | None]) -> None:
        super().__init__()
        self.drawing: Drawing | None = None
        self._subject, self._ink = subject, InkColor()
        self._painting, self._surveying = Routine("painter"), Routine("levels")

    def wake(self) -> None:
        self._painting.run(self._draw)

    def close(self) -> None:
        self._painting.stop()
        self._surveying.stop()

    def _draw(self) -> None:
        subject = self._subject()
        self.drawing = self._drawing(subject) if subject else None
        self.announce()

    def _drawing(self, subject: Subject) -> Drawing:
        shown, levels = subject.shown, subject.levels
        panes = subject.viewport.panes(shown.outputs[0])
        sides = (0, 1) if subject.needs_input or len(panes) > 1 else (1,)
        frames = {(side, each.channel): each for side in sides for each in shown.side(side)}
        if levels.unsurveyed(frames):
            self._surveying.run(partial(self._survey, levels, frames))
        composition = Composition(shown, subject.look, levels.follow(frames))
        if self.drawing and self.drawing.composition == composition:  # As after a pan.
            composition = self.drawing.composition  # What it has rendered is kept.
        return Drawing(composition, [self._tile(composition, pane) for pane in panes])

    def _survey(self, levels: AutomaticLevels, frames: Frames) -> None:
        levels.survey(frames)
        self.wake()

    def _tile(self, composition: Composition, pane: Pane) -> Tile:
        first = composition.shown.side(pane.side)[0]
        part = pane.visible(first)
        left, top = map(round, pane.to_screen(part.x, part.y))
        right, bottom = map(round, pane.to_screen(part.x + part.width, part.y + part.height))
        left, right = sorted((left, right))
        layers = [x._replace(frame=cropped(x.frame, *part)) for x in composition.layers(pane.side)]
        pixels = render(layers, (max(bottom - top, 1), max(right - left, 1)))
        pixels = cv2.flip(pixels, 1) if pane.scale[0] < 0 else pixels
        size = composition.shown.outputs[0].pixel_size
        if size and (color := composition.bar_color):  # In the corner of what can be seen.
            room = pane.room
            seen = pixels[: room.y + room.height - top, : room.x + room.width - left]
            add_bar(seen, size / abs(pane.scale[0]), color, self._ink)
        return Tile(pane, (left, top), pixels)
