"""Measures a source through a chain: the means of boxes over time, or the profile along a line."""

import itertools
import operator
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from filters.chain import Chain
from filters.errors import LivelensError, UsageError
from filters.frame import Frame
from filters.geometry.alignment import aligned
from stream.measuring.counts import Box, Pair, Place, check_inside
from stream.measuring.means import Boxes, BoxMeans
from stream.measuring.profile import Line, profile
from stream.measuring.table import Table, origin_of
from stream.messages import log
from stream.pipeline.pipeline import checked_span
from stream.pipeline.preparation import resolve_auto
from stream.presets import load_chain
from stream.source import Source
from stream.source_options import SourceOptions
from stream.sources import SourceLike, open_source, open_with
from stream.sources.projection import Projected
from stream.sources.stack import StackSource

Rectangle = tuple[int, int, int, int]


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
            yield number, [("", source.labelled(frame))]
        return
    source.note_gaps()
    stack, points = source.stack, defaultdict(list)
    running = "Z" if stack.time_axis is None else stack.axes[stack.time_axis]
    sizes = stack.sizes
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


def filtered_points(
    source: Source,
    chain: Chain,
    start: float = 0.0,
    duration: float | None = None,
    plane: Mapping[str, int] | None = None,
) -> Iterator[tuple[int, list[Pair]]]:
    """Each time point's number, and its frames before and after the chain."""
    resolve_auto(chain, source, span := checked_span(start, duration))
    for number, frames in _time_points(source, span, plane or {}):
        results = ((name, frame, chain(frame)) for name, frame in frames)
        yield number, [Pair(name, aligned(before, after), after) for name, before, after in results]


def traced(
    what: object,
    options: SourceOptions,
    chain: Chain,
    places: Iterable[Place],
    start: float = 0.0,
    duration: float | None = None,
    plane: Mapping[str, int] | None = None,
) -> Iterator[tuple[BoxMeans, float]]:
    """The means so far, after each time point, and the share of the file that is done. A maximum
    or a mean that is one picture is traced through the frames that went into it."""
    with open_with(what, options) as opened:
        source = opened
        if isinstance(opened, Projected) and opened.is_still and not opened.projection.gathers:
            source, start, duration = (
                opened.whole,
                opened.projection.start,
                opened.projection.duration,
            )
        means = BoxMeans(source, places)
        for number, pairs in filtered_points(source, chain, start, duration, plane):
            means.add(number, pairs)
            reached = pairs[0].before.time
            yield (
                means,
                min((reached - start) / (duration or (source.duration or reached + 1) - start), 1),
            )


def measure(
    source: SourceLike,
    chain: Chain | str = "none",
    *,
    box: Rectangle | None = None,
    line: Line | None = None,
    start: float = 0.0,
    duration: float | None = None,
    plane: Mapping[str, int] | None = None,
    progress: Callable[[Callable[[], Table], float], object] | None = None,
    boxes: Mapping[str, Rectangle] | Sequence[Rectangle] | None = None,
    background: str | None = None,
    baseline: int | None = None,
) -> Table:
    """The mean of a `box` (left, top, width, height) in every frame, or the profile of a `line`
    (x, y, x, y) in the first frame from `start`. Both are given in the pixels of that first
    output. If a filter then pans, a box stays on the same things.

    `boxes` are several, by name or in a list. The mean of the one that `background` names is also
    taken from the others. With a `baseline`, dF/F is given against so many first frames.

    Each channel and Z plane of a stack gets its own columns, unless a `plane` such as {"Z": 0}
    picks one. `progress` is given a way to the table so far, and the time that has been reached.
    """
    if sum(each is not None for each in (box, line, boxes)) != 1:
        raise UsageError("give one thing to measure: a box, several boxes, or a line")
    if line and (background is not None or baseline is not None):
        raise UsageError("a background and a baseline are for boxes", "leave them out for a line")
    chain = load_chain(chain)
    checked_span(start, duration)
    given = _by_name({"": box or (0, 0, 1, 1)} if boxes is None else boxes)
    with open_source(source) as opened:
        points = filtered_points(opened, chain, start, duration, plane)
        if (first := next(points, None)) is None:
            raise LivelensError(
                f"{opened.name} has no frames to measure", "check it, and the start"
            )
        if line:
            along = profile(line, first[1], opened.description.after(chain))
            return replace(along, about=origin_of(opened, chain))
        output = first[1][0].after
        for each in given.values():
            check_inside(output, each)
        places = {name: Place.of(each, output) for name, each in given.items()}
        means = BoxMeans(opened, places.values())
        table = partial(means.table, Boxes(places, background, baseline), chain)
        for number, pairs in itertools.chain([first], points):
            means.add(number, pairs)
            if progress:
                progress(table, pairs[0].before.time)
        for name, doubt in (whole := table()).doubts.items():
            log.warning("%s: %s", name or "the box", doubt)
        return whole


def _by_name(places: Mapping[str, Rectangle] | Sequence[Rectangle]) -> dict[str, Box]:
    if not isinstance(places, Mapping):
        places = {f"Box {number}": each for number, each in enumerate(places, 1)}
    try:
        return {str(name): Box(*map(operator.index, each)) for name, each in places.items()}
    except TypeError:
        raise UsageError("a box is four whole numbers: left, top, width and height") from None
