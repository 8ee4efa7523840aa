"""Where one is in a file: its frames' numbers and times, marks, and a stack's other axes."""

import math

import numpy as np

from filters.engine.buffers import Array
from stream.description import clock
from stream.model import Model
from stream.source import Source
from stream.sources.selection import Selection
from stream.sources.stack import StackSource

AXIS_NAMES = {"Z": "Z", "C": "Channel"}


class Timeline(Model):
    """Frames count from 0. Until their times are known, they are taken to be evenly spaced."""

    def __init__(self, source: Source) -> None:
        super().__init__()
        self._source = source
        self._times: Array | None = None
        self.marks: list[int | None] = [None, None]
        """The first and the last frame of a range."""

    def set_times(self, times: Array | None) -> None:
        self._times = times
        self.announce()

    @property
    def count(self) -> int:
        source = self._source
        if source.is_still:
            return 1
        if self._times is not None:
            return len(self._times)
        return max(round((source.duration or 0) * source.rate), 1)

    def number(self, time: float) -> int:
        if self._times is None:
            return round(time * self._source.rate)
        return max(int(np.searchsorted(self._times, time + 1e-5)) - 1, 0)

    def time_of(self, number: int) -> float:
        number = min(max(number, 0), self.count - 1)
        return number / self._source.rate if self._times is None else float(self._times[number])

    def clock(self, number: int) -> str:
        """When a frame was taken, if that is known. A time-lapse plays much faster."""
        source, number = self._source, min(number, self.count - 1)
        if isinstance(source, StackSource):
            first_plane = number * math.prod(
                source.stack.shape[(source.stack.time_axis or 0) + 1 :]
            )
            if (taken := source.taken(first_plane)) is not None:
                return clock(taken)
        return clock(self.time_of(number)) if source.description.timed else ""

    @property
    def range_words(self) -> str:
        """The first and the last frame that are marked, as the timeline shows each."""
        if self.marks == [None, None]:
            return ""
        first, last = self.marks[0] or 0, self.count - 1 if self.marks[1] is None else self.marks[1]
        times = f" ({self.clock(first)} to {self.clock(last)})" if self.clock(first) else ""
        return f"frames {first + 1} to {last + 1}{times}"

    def mark(self, end: int, number: int) -> None:
        """Marking the same frame again clears the mark; so does the other one passing it."""
        marks = self.marks.copy()
        marks[end] = None if marks[end] == number else number
        first, last = marks
        if first is not None and last is not None and first > last:
            marks[1 - end] = None
        self.marks = marks

    @property
    def marked(self) -> tuple[float, float | None] | None:
        """The range's start and duration, rounded down to what a command line can say."""
        first, last = self.marks
        if first is None and last is None:
            return None
        start = math.floor(self.time_of(first or 0) * 1e6 + 1e-3) / 1e6
        if last is None or last + 1 >= self.count:
            return start, None
        return start, math.floor((self.time_of(last + 1) - start) * 1e6 + 1e-3) / 1e6


class Planes(Model):
    """Which of a stack's channels and Z planes are looked at."""

    def __init__(self, source: StackSource) -> None:
        super().__init__()
        self._source, stack = source, source.stack
        self.sizes = {n: size for n, size in enumerate(stack.shape) if n != stack.time_axis}
        """Of each axis but time, by its position."""
        self.names = {n: AXIS_NAMES.get(stack.axes[n], stack.axes[n]) for n in self.sizes}
        self.place = {n: source.telling_depth * (stack.axes[n] == "Z") for n in self.sizes}
        self.channel_axis = stack.axes.find("C")
        self.together = self.channels > 1 and source.description.display == "composite"

    @classmethod
    def of(cls, source: Source) -> "Planes | None":
        """If there is a choice."""
        if not isinstance(source, StackSource):
            return None
        return (
            cls(source)
            if source.stack.tracks > 1 or (source.is_still and source.count > 1)
            else None
        )

    @property
    def channels(self) -> int:
        return self.sizes.get(self.channel_axis, 1)

    def chosen(self) -> dict[str, int]:
        """By the axes' letters. It leaves out what is looked at all along: time, or else Z."""
        stack = self._source.stack
        free = "C" * self.together + "Z" * (stack.time_axis is None)
        return {stack.axes[n]: at for n, at in self.place.items() if stack.axes[n] not in free}

    def selection(self) -> Selection:
        """The chosen channel comes first."""
        chosen = self.place.get(self.channel_axis, 0)
        others = (n for n in range(self.channels) if self.together and n != chosen)
        place = {axis: at for axis, at in self.place.items() if axis != self.channel_axis}
        return Selection(self._source, [chosen, *others], place)

    def advance(self) -> None:
        shape = tuple(self.sizes.values())
        now = np.ravel_multi_index(tuple(self.place.values()), shape)
        following = np.unravel_index((now + 1) % math.prod(shape), shape)
        self.place = dict(zip(self.sizes, map(int, following)))
