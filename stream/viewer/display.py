"""Turns the frames that are shown into the screen's pixels, on a thread of its own."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.frame import Frame
from filters.geometry.reshape import cropped
from stream.convert.screen import to_bgra
from stream.convert.visible import DimRange
from stream.description import Channel
from stream.viewer.errands import Routine
from stream.viewer.shown import Shown
from stream.viewer.viewport import COMPARISONS, Box, Pane, Point, Viewport

_PAIR = (0, 255, 0), (255, 0, 255)
_TINTS = (255, 0, 0), (0, 255, 0), (0, 90, 255), (200, 200, 200), (0, 255, 255), (255, 0, 255)
"""For channels with no colour of their own. The pair suits colour-blind eyes too."""
Span = tuple[float, float]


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
        self.begin(())

    def begin(self, channels: Sequence[Channel]) -> None:
        """For a new source."""
        self._channels = channels
        self._automatic: dict[tuple[int, int], DimRange] = defaultdict(
            lambda: DimRange(follows=True)
        )
        self.levels: dict[tuple[int, int], Span] = {}
        """Those that the user has set, by side and channel."""
        self.shown = None
        self.fit()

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

    def _look(self, viewport: Viewport | None = None, **changes: Any) -> None:
        self.viewport = replace(viewport or self.viewport, **changes)
        self._routine.wake()

    def resize(self, width: int, height: int) -> None:
        self._look(size=(max(width, 1), max(height, 1)))

    def fit(self) -> None:
        self._look(zoom=None, centre=(0.5, 0.5))

    def actual_size(self) -> None:
        self._look(zoom=1.0)

    def magnify(self, factor: float) -> None:
        if frame := self.frame:
            self._look(self.viewport.magnified(frame, factor, self.pointer))

    def pan(self, right: float, down: float) -> None:
        if frame := self.frame:
            self._look(self.viewport.panned(frame, right, down))

    def compare(self, how: str | None = None) -> None:
        """By default, in the next way."""
        following = COMPARISONS[(COMPARISONS.index(self.viewport.comparison) + 1) % 3]
        self._look(comparison=how or following)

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
            self._look()

    def channel_name(self, channel: int) -> str:
        own = self._channels[channel].name if channel < len(self._channels) else ""
        return own or f"channel {channel + 1}"

    def as_seen(self, shown: Shown) -> Frame:
        """The output; or, if channels are shown together, that picture at full size."""
        first = shown.outputs[0]
        if len(shown.outputs) == 1:
            return first
        pixels = self._paint(1, shown.outputs, Box(0, 0, *first.shape[::-1]), first.shape)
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
            shape = max(bottom - top, 1), max(right - left, 1)
            yield Tile(pane, (left, top), self._paint(pane.side, frames, part, shape))

    def _paint(
        self, side: int, frames: Sequence[Frame], part: Box, shape: tuple[int, int]
    ) -> Array:
        total = None
        for frame in frames:
            pixels = to_bgra(cropped(frame, *part), shape, self.span(side, frame))
            if not frame.chroma and (palette := self._palette(frame, len(frames))) is not None:
                table = np.vstack([palette[::-1], np.full(256, 255)]).T.astype(np.uint8, order="C")
                pixels = cv2.LUT(pixels, table[None])
            total = pixels if total is None else cv2.add(total, pixels)
        assert total is not None
        return total

    def _palette(self, frame: Frame, count: int) -> Array | None:
        own = self._channels[frame.channel] if frame.channel < len(self._channels) else Channel()
        all_alike = len({each.color for each in self._channels}) < 2
        if count > 1 and (own.palette is None or all_alike):
            tints = _PAIR if count == 2 else _TINTS
            own = Channel.tinted("", tints[frame.channel % len(tints)])
        return own.palette
