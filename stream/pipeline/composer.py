"""Gathers a run's results into compositions."""

import math
from functools import partial
from typing import Self

from filters.errors import UsageError
from filters.frame import Frame
from stream.convert.composition import AFTER, Composition, Recipe, Shown
from stream.convert.levels import Levels
from stream.convert.look import Look, ShownChannel, Style
from stream.convert.marks import Mark
from stream.description import clock
from stream.pipeline.overlap import Filtered
from stream.source import Source
from stream.sources.selection import Selection
from stream.sources.stack import StackSource


class Composer:
    """Only the chain's thread may change it."""

    def __init__(
        self, source: Source, style: Style, levels: Levels, selection: Selection | None = None
    ) -> None:
        self._source, self.style, self.levels = source, style, levels
        self._count = 0
        self.restart(selection)

    @classmethod
    def with_look(cls, source: Source, look: Look, levels: Levels, side_by_side: bool) -> Self:
        shown = list(map(ShownChannel.parse, look.show))
        channels = list(dict.fromkeys(each.channel for each in shown)) or range(source.channels)
        if max(channels) >= source.channels:
            cause = f"{source.name} has no channel {max(channels) + 1}"
            raise UsageError(cause, f"it has {source.channels}")
        style = Style(
            source.description,
            source.channels,
            bar=look.scale_bar or "off",
            tints={str(each.channel): each.tint for each in shown if each.tint},
            levels={(AFTER, each.channel): each.levels for each in shown if each.levels},
            height=look.height,
            caption=partial(_time_stamp, source) if look.time_stamp else None,
            side_by_side=side_by_side,
            marks=list(map(Mark.parse, look.shapes)),
        )
        place = _place_of(source, look)
        selection = Selection(source, channels, place) if isinstance(source, StackSource) else None
        return cls(source, style, levels, selection)

    def restart(self, selection: Selection | None) -> None:
        self.selection = selection
        self._gathered: dict[int, Filtered] = {}

    @property
    def is_gathering(self) -> bool:
        return bool(self._gathered)

    def add(self, filtered: Filtered, recipe: Recipe) -> Composition | None:
        """Gives a composition once all of its channels have come."""
        frame, selection = filtered.before, self.selection
        if selection is None or frame.plane is None:
            return None if frame.track else self._compose([filtered], recipe, frame.time)
        if (planes := selection.picture_of.get(frame.plane)) is None:
            return None
        self._gathered[frame.plane] = filtered
        if not all(plane in self._gathered for plane in planes):
            return None
        time = frame.time if selection.keeps_time else self._count / self._source.rate
        self._count += 1
        return self._compose(list(map(self._gathered.pop, planes)), recipe, time)

    def _compose(self, channels: list[Filtered], recipe: Recipe, time: float) -> Composition:
        inputs, outputs, stages = zip(*channels)
        return Composition(Shown(inputs, outputs, stages, recipe, time), self.style, self.levels)


def _place_of(source: Source, look: Look) -> dict[int, int]:
    axes, sizes = (source.stack.axes, source.stack.sizes) if source.stack else ("", {})
    for axis, number in look.places.items():
        if not 1 <= number <= (size := sizes.get(axis, 1)):
            raise UsageError(f"{source.name} has no {axis} plane {number}", f"it has {size}")
    return {axes.index(axis): number - 1 for axis, number in look.places.items() if axis in axes}


def _time_stamp(source: Source, frame: Frame) -> str:
    """A time that is not known is not made up."""
    if frame.taken is None and not source.description.timed:
        return f"frame {round(frame.time * source.rate) + 1}"
    interval = (source.stack and source.stack.interval) or 1 / source.rate
    decimals = min(max(math.ceil(-math.log10(interval)), 0), 3)
    return clock(frame.time if frame.taken is None else frame.taken, decimals)
