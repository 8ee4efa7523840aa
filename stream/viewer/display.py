"""Turns the frames that are shown into the screen's pixels, on a thread of its own."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import cv2

from filters.engine.buffers import Array
from filters.frame import Frame
from filters.geometry.reshape import cropped
from filters.geometry.scalebar import COLORS, InkColor, Scalebar
from stream.convert.look import TINTS, Layer, Span, add_bar, palette_of, render
from stream.convert.visible import DimRange
from stream.description import Description
from stream.viewer.errands import Routine
from stream.viewer.memory import Setup
from stream.viewer.shown import Shown
from stream.viewer.viewport import COMPARISONS, Box, Pane, Point, Viewport

PLAIN_LOOK: Setup = {"mirrored": False, "bar": "auto", "tints": {}, "hidden": [], "together": None}


class Tile(NamedTuple):
    pane: Pane
    corner: tuple[int, int]
    pixels: Array


@dataclass(frozen=True)
class Drawing:
    shown: Shown
    tiles: list[Tile]


class Display:
    """Nothing here changes the data: levels and colours are for the eye alone."""

    def __init__(self) -> None:
        self.viewport, self.wipe = Viewport(), 0.5
        self.pointer: Point | None = None
        self.shown: Shown | None = None
        self.drawing: Drawing | None = None
        self.on_drawn: Callable[[], object] = lambda: None
        """Called from the drawing thread."""
        self._routine = Routine("display", self._draw)
        self._ink = InkColor()
        self.look = PLAIN_LOOK
        """How the user wants this source shown. `bar` is the scale bar's colour, or "off"."""
        self.begin(Description())

    def begin(self, description: Description) -> None:
        """For a new source."""
        self._description = description
        self.begin_levels()
        self.levels: dict[tuple[int, int], Span] = {}
        """Those that the user has set, by side and channel."""
        self.shown = None
        self.fit()

    def begin_levels(self) -> None:
        self._automatic: dict[tuple[int, int], DimRange] = defaultdict(
            lambda: DimRange(follows=True)
        )

    def adopt(self, stored: Setup) -> None:
        """Whatever is missing or damaged there is plain."""
        kinds = {name: type(each) for name, each in PLAIN_LOOK.items()} | {"together": bool}
        sound = {name: each for name, each in stored.items() if type(each) is kinds.get(name)}
        self.change(**PLAIN_LOOK | sound)

    def change(self, **look: Any) -> None:
        self.look = self.look | look
        self._view(mirrored=self.look["mirrored"])

    def tint(self, channel: int, name: str) -> None:
        self.change(tints=self.look["tints"] | {str(channel): name})

    def close(self) -> None:
        self._routine.stop()

    def show(self, shown: Shown) -> None:
        self.shown = shown
        self._routine.wake()

    @property
    def frame(self) -> Frame | None:
        """The output."""
        shown = self.shown
        return shown.outputs[0] if shown else None

    def _view(self, viewport: Viewport | None = None, **changes: Any) -> None:
        self.viewport = replace(viewport or self.viewport, **changes)
        self._routine.wake()

    def resize(self, width: int, height: int) -> None:
        self._view(size=(max(width, 1), max(height, 1)))

    def fit(self) -> None:
        self._view(zoom=None, centre=(0.5, 0.5))

    def actual_size(self) -> None:
        self._view(zoom=1.0)

    def magnify(self, factor: float) -> None:
        if frame := self.frame:
            self._view(self.viewport.magnified(frame, factor, self.pointer))

    def pan(self, right: float, down: float) -> None:
        if frame := self.frame:
            self._view(self.viewport.panned(frame, right, down))

    def compare(self, how: str | None = None) -> None:
        """By default, in the next way."""
        following = COMPARISONS[(COMPARISONS.index(self.viewport.comparison) + 1) % 3]
        self._view(comparison=how or following)

    def toggle_comparison(self, how: str) -> None:
        self.compare("off" if self.viewport.comparison == how else how)

    def span(self, side: int, frame: Frame) -> Span:
        """The levels that are shown as black and as white."""
        key = side, frame.channel
        return self.levels.get(key) or self._automatic[key].span or (0, frame.peak)

    def follow(self, side: int, frame: Frame) -> None:
        """Keep the automatic levels up with the data."""
        self._automatic[side, frame.channel](frame)

    def set_levels(self, side: int, span: Span | None) -> None:
        """Of the chosen channel. None makes them automatic."""
        if frame := self.frame:
            others = {
                key: each for key, each in self.levels.items() if key != (side, frame.channel)
            }
            self.levels = others | {(side, frame.channel): span} if span else others
            self._view()

    def channel_name(self, channel: int) -> str:
        return self._description.channel_name(channel)

    @property
    def bar_color(self) -> str | None:
        """Of the scale bar, if one is shown: the size must be known, and no filter draw one."""
        shown, color = self.shown, self.look["bar"]
        if not (shown and shown.outputs[0].pixel_size and color in COLORS):
            return None
        drawn = any(
            isinstance(f, Scalebar) and on and given["draw"] for f, given, on in shown.recipe
        )
        return None if drawn else color

    def as_seen(self, shown: Shown) -> Frame:
        """The output; or, if channels are shown together, that picture at full size."""
        return shown.outputs[0] if len(shown.outputs) == 1 else self._painted(shown)

    def for_people(self, shown: Shown) -> Frame:
        """With the levels, the colours and the scale bar that the screen has."""
        frame, color = self._painted(shown), self.bar_color
        return Scalebar(color=color)(frame) if color else frame

    def for_others(self, shown: Shown, side: int = 1) -> Frame:
        """For a page or a call. Ordinary video, as it comes, needs no painting."""
        first, *others = shown.side(side)
        plain = first.chroma and not (others or self.levels)
        return first if plain else self._painted(shown, side)

    def _painted(self, shown: Shown, side: int = 1) -> Frame:
        first = shown.outputs[0]
        pixels = self._paint(side, shown.side(side), Box(0, 0, *first.shape[::-1]), first.shape)
        facts = {name: getattr(first, name) for name in ("gap", "aspect", "pixel_size")}
        return replace(Frame.from_array(pixels[..., 2::-1], first.time), **facts)

    def _draw(self) -> None:
        shown = self.shown
        self.drawing = Drawing(shown, list(self._tiles(shown))) if shown else None
        self.on_drawn()

    def _tiles(self, shown: Shown) -> Iterator[Tile]:
        for pane in self.viewport.panes(shown.outputs[0]):
            frames = shown.side(pane.side)
            for frame in frames:
                self.follow(pane.side, frame)
            part = pane.visible(frames[0])
            left, top = map(round, pane.to_screen(part.x, part.y))
            right, bottom = map(round, pane.to_screen(part.x + part.width, part.y + part.height))
            left, right = sorted((left, right))
            pixels = self._paint(
                pane.side, frames, part, (max(bottom - top, 1), max(right - left, 1))
            )
            tile = Tile(pane, (left, top), cv2.flip(pixels, 1) if pane.scale[0] < 0 else pixels)
            if (color := self.bar_color) and (size := shown.outputs[0].pixel_size):
                self._add_bar(tile, size / abs(pane.scale[0]), color)
            yield tile

    def _add_bar(self, tile: Tile, size: float, color: str) -> None:
        """In the corner of what can be seen, and as long as the zoom makes it."""
        (left, top), room = tile.corner, tile.pane.room
        seen = tile.pixels[: room.y + room.height - top, : room.x + room.width - left]
        add_bar(seen, size, color, self._ink)

    def _paint(
        self, side: int, frames: Sequence[Frame], part: Box, shape: tuple[int, int]
    ) -> Array:
        layers = self.layers(side, frames)
        return render([each._replace(frame=cropped(each.frame, *part)) for each in layers], shape)

    def layers(self, side: int, frames: Sequence[Frame]) -> list[Layer]:
        """Those that are not hidden, as they now look."""
        count = len(frames)
        return [
            Layer(each, self.span(side, each), self.palette(each.channel, count))
            for each in frames
            if count == 1 or each.channel not in self.look["hidden"]
        ]

    def tint_of(self, channel: int) -> str | None:
        chosen = self.look["tints"].get(str(channel))
        return chosen if isinstance(chosen, str) and chosen in TINTS else None

    def palette(self, channel: int, count: int) -> Array | None:
        return palette_of(self._description, channel, count, self.tint_of(channel))
