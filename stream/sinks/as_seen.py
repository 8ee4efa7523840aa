"""Turns a source's planes into the pictures that a person would see, for another sink."""

import copy
import math
from dataclasses import replace

from filters.errors import UsageError
from filters.frame import Frame
from filters.geometry.scalebar import InkColor
from stream.convert.look import (
    Layer,
    Look,
    ShownChannel,
    Span,
    add_bar,
    add_caption,
    palette_of,
    render,
)
from stream.convert.visible import file_levels
from stream.description import Description, Stack, clock
from stream.messages import log
from stream.sinks.base import Context, Sink
from stream.source import Source


def channel_count(source: Source) -> int:
    return source.stack.channels if source.stack else 1


class AsSeen(Sink):
    """The channels of each time point, and of each Z plane, become one colour picture."""

    for_people = True

    def __init__(self, sink: Sink, look: Look) -> None:
        self._sink, self._look, self._places = sink, look, look.places
        self.name, self.records, self.is_watched = sink.name, sink.records, sink.is_watched
        self._spans: dict[int, Span] = {}
        self._waiting: dict[object, dict[int, Frame]] = {}
        self._ink, self._count = InkColor(), 0

    @property
    def replaces(self) -> bool:
        return self._sink.replaces

    def start(self, context: Context) -> None:
        super().start(context)
        source, look = copy.copy(context.source), self._look
        self._stack = stack = source.stack or Stack("T", (source.count or 2,))
        channels = channel_count(source)
        chosen = list(map(ShownChannel.parse, look.show)) or list(
            map(ShownChannel, range(channels))
        )
        self._shown = {each.channel: each for each in chosen}
        if max(self._shown) >= channels:
            raise UsageError(
                f"{source.name} has no channel {max(self._shown) + 1}; it has {channels}"
            )
        sizes = {axis: stack.sizes.get(axis, 1) for axis in self._places}
        for axis, number in self._places.items():
            if not 1 <= number <= sizes[axis]:
                raise UsageError(
                    f"{source.name} has no {axis} plane {number}; it has {sizes[axis]}"
                )
        merged = channels * math.prod(sizes.values())
        self._keeps_time = stack.time_axis is not None and stack.tracks == merged
        source.count, source.stack = source.count and source.count // merged, None
        timed = source.description.timed and self._keeps_time
        source.description = Description(timed, created=source.description.created)
        start = context.start if self._keeps_time else 0.0
        self._sink.start(replace(context, source=source, start=start))

    def write(self, frame: Frame) -> None:
        place = self._place(frame)
        is_elsewhere = any(place.get(axis, 0) + 1 != n for axis, n in self._places.items())
        if is_elsewhere or frame.channel not in self._shown:
            return
        key = tuple((place | {"C": 0}).items()), self._stack.time_axis is None or frame.time
        gathered = self._waiting.setdefault(key, {})
        gathered[frame.channel] = frame
        if len(gathered) == len(self._shown):
            self._sink.write(self._picture(list(self._waiting.pop(key).values())))
            self._count += 1

    def _place(self, frame: Frame) -> dict[str, int]:
        """Along each axis but time. With no time axis, each plane plays at a time of its own."""
        stack = self._stack
        if stack.time_axis is None:
            return stack.place(round(frame.time * self.context.source.rate))
        sizes = {axis: n for axis, n in stack.sizes.items() if axis != stack.axes[stack.time_axis]}
        return Stack("".join(sizes), tuple(sizes.values())).place(frame.track)

    def _picture(self, frames: list[Frame]) -> Frame:
        first, look, source = frames[0], self._look, self.context.source
        zoom = (look.height or first.shape[0]) / first.shape[0]
        shape = round(first.shape[0] * zoom), max(round(first.shape[1] * first.aspect * zoom), 1)
        pixels = render(list(map(self._layer, frames)), shape)
        if look.scale_bar and first.pixel_size:
            add_bar(pixels, first.pixel_size * first.shape[1] / shape[1], look.scale_bar, self._ink)
        elif look.scale_bar and not self._count:
            log.warning("%s gets no scale bar: the pixel size is not known", self.name)
        if look.time_stamp:
            add_caption(pixels, self._stamp(first))
        time = first.time if self._keeps_time else self._count / source.rate
        return Frame.from_array(pixels[..., 2::-1], time)

    def _layer(self, frame: Frame) -> Layer:
        _, tint, levels = self._shown[frame.channel]
        source = self.context.source
        count = channel_count(source) if len(self._shown) > 1 else 1
        if frame.channel not in self._spans:
            self._spans[frame.channel] = levels or file_levels(frame, quick=False)
            self.rescales |= not levels and self._spans[frame.channel] != (0, frame.peak)
        palette = palette_of(source.description, frame.channel, count, tint)
        return Layer(frame, self._spans[frame.channel], palette)

    def _stamp(self, frame: Frame) -> str:
        """A time that is not known is not made up."""
        source, interval = self.context.source, self._stack.interval
        if frame.taken is None and not source.description.timed:
            return f"frame {round(frame.time * source.rate) + 1}"
        decimals = min(max(math.ceil(-math.log10(interval or 1 / source.rate)), 0), 3)
        return clock(frame.time if frame.taken is None else frame.taken, decimals)

    def idle(self) -> None:
        self._sink.idle()

    def close(self, complete: bool = True) -> None:
        self._sink.close(complete)
        self.written = self._sink.written

    def abort(self) -> None:
        self._sink.abort()
