"""Results with their style: what the screen, snapshots, movies, the page and calls show."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import cv2
import numpy as np

from filters.base import Filter
from filters.chain import Chain
from filters.engine.buffers import Array
from filters.frame import Frame, with_facts
from filters.geometry.alignment import aligned
from filters.geometry.reshape import cropped
from filters.geometry.scalebar import COLORS, Scalebar, draw_bar
from stream.convert.levels import Levels
from stream.convert.look import Span, Style
from stream.convert.marks import draw_marks
from stream.convert.screen import to_bgra

BEFORE, AFTER = 0, 1
Recipe = list[tuple[Filter, dict[str, Any], bool]]
Stages = Sequence[tuple[int, Frame]]
"""The picture after so many filters."""


def recipe_of(chain: Chain) -> Recipe:
    """What decides the result, filter by filter."""
    return [(each, each.values, chain.runs(each)) for each in chain]


def chain_of(recipe: Recipe) -> Chain:
    """A new one of the filters that run."""
    return Chain(type(each)(**values) for each, values, runs in recipe if runs)


@dataclass(frozen=True, eq=False)
class Shown:
    """One frame for each channel that is shown, the chosen one first."""

    inputs: tuple[Frame, ...]
    outputs: tuple[Frame, ...]
    stages: tuple[Stages, ...]
    recipe: Recipe
    time: float
    """When it plays. Planes that were taken together may follow one another."""

    @classmethod
    def of(cls, frame: Frame) -> Self:
        """A picture that no filter has touched."""
        return cls((frame,), (frame,), ((),), [], frame.time)

    @property
    def _originals(self) -> list[Frame]:
        """With their combs, if the source has deinterlaced them."""
        return [x.with_planes(*x.combed.planes) if x.combed else x for x in self.inputs]

    @cached_property
    def aligned(self) -> tuple[Frame, ...]:
        """The inputs, moved as the outputs are."""
        return tuple(map(aligned, self._originals, self.outputs))

    @cached_property
    def veiled(self) -> tuple[Frame, ...]:
        """Likewise, and with whatever the filters have hidden."""
        return tuple(map(partial(aligned, veiled=True), self._originals, self.outputs))

    def side(self, side: int, private: bool = True) -> tuple[Frame, ...]:
        return self.outputs if side == AFTER else self.aligned if private else self.veiled


@dataclass(frozen=True, eq=False)
class Composition:
    """Any thread may render it. Its pixels are BGRA."""

    shown: Shown
    style: Style
    levels: Levels

    def span(self, side: int, frame: Frame) -> Span:
        key = side, frame.channel
        return self.style.levels.get(key) or self.levels(key, frame)

    @property
    def bar_color(self) -> str | None:
        """Of the scale bar, if one is shown: the size must be known, and no filter draw one."""
        recipe, is_sized = self.shown.recipe, self.shown.outputs[0].pixel_size
        drawn = any(isinstance(f, Scalebar) and on and given["draw"] for f, given, on in recipe)
        return self.style.bar if is_sized and self.style.bar in COLORS and not drawn else None

    def render(
        self, side: int, shape: tuple[int, int], part: Sequence[int] = (), private: bool = False
    ) -> Array:
        """The light of the channels adds up. A `part` is left, top, width and height. Only what is
        `private`, as the user's own screen is, shows the input with nothing hidden."""
        frames, total = self.shown.side(side, private), None
        for frame in frames:
            if len(frames) > 1 and frame.channel in self.style.hidden:
                continue
            pixels = to_bgra(_part_of(frame, part, shape), shape, self.span(side, frame))
            palette = self.style.palette(frame.channel, together=len(frames) > 1)
            if not frame.chroma and palette is not None:
                table = np.vstack([palette[::-1], np.full(256, 255)]).T.astype(np.uint8, order="C")
                pixels = cv2.LUT(pixels, table[None])
            total = pixels if total is None else cv2.add(total, pixels)
        return np.full((*shape, 4), (0, 0, 0, 255), np.uint8) if total is None else total

    def add_bar(self, pixels: Array, zoom: float) -> None:
        """In place, at the bottom right, if one is shown."""
        if (size := self.shown.outputs[0].pixel_size) and (color := self.bar_color):
            cover, rows, columns = draw_bar((pixels.shape[0], pixels.shape[1]), size / zoom)
            area = pixels[rows, columns, :3]
            level = 255.0 * self.style.ink.is_white(color, float(area.mean()) / 255)
            area[:] = area + cover[..., None] * (level - area)

    def pixels(self, wipe: float | None = None) -> Array:
        """The whole picture, in square pixels. The input takes the share `wipe`, from the left."""
        first, style = self.shown.outputs[0], self.style
        height = style.height or first.shape[0]
        shape = height, max(round(first.shape[1] * first.aspect * height / first.shape[0]), 1)
        pixels = self.render(AFTER, shape)
        if style.marks:
            running = (each for each, _, runs in self.shown.recipe if runs)
            draw_marks(pixels, style.marks, first, style.description.after(running))
        if wipe is not None:
            seam = round(wipe * shape[1])
            pixels[:, :seam] = self.render(BEFORE, shape)[:, :seam]
            pixels[:, max(seam - 1, 0) : seam + 1] = 255
        elif style.side_by_side:
            pixels = np.hstack([self.render(BEFORE, shape), pixels])
        self.add_bar(pixels, shape[1] / first.shape[1])
        if style.caption:
            _add_caption(pixels, style.caption(first))
        return pixels

    @property
    def picture(self) -> Frame:
        """The whole picture, as a frame of 8 bits."""
        (first, *others), style = self.shown.outputs, self.style
        is_ordinary = first.chroma and first.depth <= 8 and not others
        is_marked = style.height or style.side_by_side or style.caption or self.bar_color
        if (
            is_marked
            or style.marks
            or not is_ordinary
            or self.span(AFTER, first) != (0, first.peak)
        ):
            first = with_facts(Frame.from_array(self.pixels()[..., 2::-1]), gap=first.gap)
        return with_facts(first, time=self.shown.time, taken=None, track=0, channel=0)

    @property
    def to_keep(self) -> Frame:
        """The output's own values, unless channels are shown together."""
        first, *others = self.shown.outputs
        unmarked = replace(self, style=replace(self.style, bar="off"))
        return unmarked.picture if others else with_facts(first, track=0)


def _part_of(frame: Frame, part: Sequence[int], shape: tuple[int, int]) -> Frame:
    if part and frame.atlas and shape[1] > part[2]:
        return frame.atlas.part(np.divide(part, frame.shape[::-1] * 2).tolist(), shape)
    return cropped(frame, *part) if part else frame


def _add_caption(pixels: Array, words: str) -> None:
    """In place, at the top left. Its dark rim keeps it readable on any ground."""
    size, font = max(11, min(pixels.shape[:2]) // 32), cv2.FontFace("sans")
    cover = np.zeros((min(3 * size, len(pixels)), pixels.shape[1]), np.uint8)
    cv2.putText(cover, words, (size, 7 * size // 4), (255,) * 3, font, size, 400)
    rim = cv2.dilate(cover, np.ones((3, 3)))[..., None] / np.float32(255)
    area = pixels[: len(cover), :, :3]
    area[:] = np.maximum(area * (1 - rim), cover[..., None])
