"""What is measured in a box and along a line, in the input and in the output."""

import math
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from filters.chain import Chain
from filters.engine.buffers import Array
from filters.errors import LivelensError, UsageError
from filters.frame import Frame
from stream.convert.compare import aligned
from stream.description import Description
from stream.measuring.counts import Box, counts_in
from stream.measuring.table import Columns, Table, heading
from stream.pipeline.pipeline import checked_span
from stream.pipeline.preparation import resolve_auto
from stream.presets import load_chain
from stream.source import Source
from stream.sources import SourceLike, open_source
from stream.sources.stack import StackSource

Line = tuple[int, int, int, int]
"""The x and y of the first pixel, and of the last."""
_COLOURS = "red", "green", "blue"


class Pair(NamedTuple):
    """One channel's input, aligned with its output."""

    name: str
    before: Frame
    after: Frame


def _named(name: str, values: Sequence[Array] | Array) -> Iterator[tuple[str, Array]]:
    names = [name] if len(values) == 1 else [f"{name} {each}".strip() for each in _COLOURS]
    return zip(names, values)


def _calibrated(inputs: Columns, description: Description) -> Columns:
    """Where the file gives a straight line from counts to a unit."""
    given = description.values
    if given.get("cf") != 0 or not given.get("vunit"):
        return {}
    zero, slope = float(given.get("c0", 0)), float(given.get("c1", 1))
    return {
        heading("calibrated input", name, str(given["vunit"])): zero + slope * values
        for name, values in inputs.items()
    }


def _check_inside(frame: Frame, left: int, top: int, right: int, bottom: int) -> None:
    height, width = frame.shape
    if not (0 <= left < right <= width and 0 <= top < bottom <= height):
        raise UsageError(f"that lies outside the picture of {width}x{height}; choose a part of it")


def _mean(frame: Frame, box: Box) -> Array:
    _check_inside(frame, box.x, box.y, box.x + box.width, box.y + box.height)
    values = counts_in(frame, box)
    known = np.isfinite(values)
    count = known.sum(axis=(0, 1))
    return values.sum(axis=(0, 1), dtype=float, where=known) / np.where(count, count, np.nan)


class BoxMeans:
    """Gains a row for each time point. `table` may be asked for from another thread."""

    def __init__(self, box: Box, source: Source) -> None:
        self._box, self._source = box, source
        self._columns: dict[tuple[str, str], array[float]] = defaultdict(lambda: array("d"))
        self.rows = 0
        self._origin: float | None = None

    def add(self, number: int, pairs: Sequence[Pair]) -> None:
        """`number` counts from 0."""
        row = {("number", ""): float(number)}
        for name, before, after in pairs:
            if self._origin is None:
                self._origin = before.time if self._source.live else 0
            row["time", name] = self._time_of(before) - self._origin
            for side, frame in ("input", before), ("output", after):
                row |= {(side, n): float(x) for n, x in _named(name, _mean(frame, self._box))}
        for key in dict.fromkeys([*self._columns, *row]):
            column = self._columns[key]
            column.extend([math.nan] * (self.rows - len(column)) + [row.get(key, math.nan)])
        self.rows += 1

    def _time_of(self, frame: Frame) -> float:
        if frame.taken is not None:
            return frame.taken
        return frame.time if self._source.description.timed or self._source.live else math.nan

    def table(self) -> Table:
        rows, found = self.rows, defaultdict[str, Columns](dict)
        for (kind, name), column in list(self._columns.items()):
            found[kind][name] = np.array(column[:rows])
        numbers, stack = found["number"].get("", np.zeros(0)), self._source.stack
        first = next(iter(found["time"].values()), numbers)
        extras = _calibrated(found["input"], self._source.description)
        if stack and stack.time_axis is None:
            depths = {"z (µm)": numbers * stack.spacing} if stack.spacing else {}
            return Table({"plane": numbers + 1} | depths, found["input"], found["output"], extras)
        places = {"frame": numbers + 1} | ({} if np.isnan(first).any() else {"time (s)": first})
        for name, own in found["time"].items():
            if not np.array_equal(own, first, equal_nan=True):
                extras[heading("time of", name, "s")] = own
        return Table(places, found["input"], found["output"], extras)


def true_length(line: Line, frame: Frame, description: Description) -> tuple[float, str]:
    """The true length of a line, and its unit; in pixels if nothing is calibrated."""
    across, down = line[2] - line[0], line[3] - line[1]
    if frame.pixel_size:
        return frame.pixel_size * math.hypot(across, down / frame.aspect), "µm"
    width, height, unit = description.scale or (1, 1, "px")
    return math.hypot(across * width, down * height), unit


def profile(line: Line, pairs: Sequence[Pair], description: Description) -> Table:
    """At steps of about a pixel. Between pixels, their values are interpolated."""
    (left, right), (top, bottom) = sorted(line[::2]), sorted(line[1::2])
    steps = round(math.hypot(right - left, bottom - top)) + 1
    xs, ys = np.linspace(line[:2], line[2:], steps).T

    def along(frame: Frame) -> Array:
        _check_inside(frame, left, top, right + 1, bottom + 1)
        values = counts_in(frame, Box(left, top, right - left + 1, bottom - top + 1))

        def row(y: Array) -> Array:
            low, high = (values[y - top, end(xs).astype(int) - left] for end in (np.floor, np.ceil))
            return low + (high.astype(float) - low) * (xs % 1)[:, None]

        with np.errstate(invalid="ignore"):
            upper, lower = (row(end(ys).astype(int)) for end in (np.floor, np.ceil))
            return (upper + (lower - upper) * (ys % 1)[:, None]).T

    inputs = dict(each for pair in pairs for each in _named(pair.name, along(pair.before)))
    outputs = dict(each for pair in pairs for each in _named(pair.name, along(pair.after)))
    length, unit = true_length(line, pairs[0].after, description)
    places = {"x (px)": xs, "y (px)": ys, f"distance ({unit})": np.linspace(0, length, steps)}
    return Table(places, inputs, outputs, _calibrated(inputs, description))


def _time_points(
    source: Source, span: tuple[float, float], plane: Mapping[str, int]
) -> Iterator[tuple[int, list[tuple[str, Frame]]]]:
    """Each with its number, and its frames by name. A stack with no time axis runs through Z."""
    if not isinstance(source, StackSource):
        times, origin = source.frame_times() if span[0] else None, None
        first = 0 if times is None else int(np.searchsorted(times, span[0] - 1e-6))
        frames = (each for each in source.frames(span[0]) if each.time >= span[0] - 1e-6)
        for number, frame in enumerate(frames, first):
            origin = frame.time * source.live if origin is None else origin
            if frame.time - origin >= span[1] - 1e-6:
                return
            yield number, [("", frame)]
        return
    source.note_gaps()
    stack, points = source.stack, defaultdict(list)
    running = "Z" if stack.time_axis is None else stack.axes[stack.time_axis]
    sizes = dict(zip(stack.axes, stack.shape))
    for index in range(source.count):
        place = stack.place(index)
        number = place.pop(running, 0)
        in_span = (
            stack.time_axis is None or span[0] - 1e-6 <= source.time_of(index) < span[1] - 1e-6
        )
        if in_span and all(plane.get(axis, at) == at for axis, at in place.items()):
            names = (
                source.description.channel_name(at) if axis == "C" else f"{axis} {at + 1}"
                for axis, at in place.items()
                if sizes[axis] > 1
            )
            points[number].append((" ".join(names), index))
    for number, planes in points.items():
        yield number, [(name, source.frame(index)) for name, index in planes]


def measure(
    source: SourceLike,
    chain: Chain | str = "none",
    *,
    box: tuple[int, int, int, int] | None = None,
    line: Line | None = None,
    start: float = 0.0,
    duration: float | None = None,
    plane: Mapping[str, int] | None = None,
    progress: Callable[[Callable[[], Table], float], object] | None = None,
) -> Table:
    """The mean of a `box` (left, top, width, height) in every frame, or the profile of a `line`
    (x, y, x, y) in the first frame from `start`. Both are given in the output's pixels.

    Each channel and Z plane of a stack gets its own columns, unless a `plane` such as {"Z": 0}
    picks one. `progress` is given a way to the table so far, and the time that has been reached.
    """
    if (box is None) == (line is None):
        raise UsageError("give either a box or a line to measure")
    chain, span = load_chain(chain), checked_span(start, duration)
    with open_source(source) as opened:
        resolve_auto(chain, opened, start)
        means = BoxMeans(Box(*box or (0, 0, 0, 0)), opened)
        for number, frames in _time_points(opened, span, plane or {}):
            pairs = [Pair(name, aligned(frame, chain), chain(frame)) for name, frame in frames]
            if line:
                return profile(line, pairs, opened.description.after(chain))
            means.add(number, pairs)
            if progress:
                progress(means.table, pairs[0].before.time)
        if not (table := means.table()).inputs:
            raise LivelensError(f"{opened.name} has no frames to measure; check it, and the start")
        return table
