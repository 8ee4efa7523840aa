"""A series of planes as a source: a still, a stack, or a sequence of files."""

import math
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import cache, cached_property
from itertools import takewhile
from pathlib import Path

import cv2
import numpy as np

from filters.color import BT2020, HLG, PQ
from filters.engine.buffers import Array
from filters.errors import LivelensError, Message
from filters.frame import LARGEST_VALUE, ArrayReader, Frame
from filters.volume import Volume
from stream.convert.fit import with_matrix
from stream.description import Stack, is_even
from stream.messages import log
from stream.source import DEFAULT_RATE, Source
from stream.source_options import SourceOptions
from stream.sources.extremes import extreme_frames, spread
from stream.sources.formats.series import Series, reading

_SLOWEST_FILM = 1
"""Seconds between frames. A slower time-lapse plays at the usual rate, and keeps its true times."""
_PROBED_PLANES = 12


class StackSource(Source):
    """Each channel and Z plane is a track of its own, unless `as_time`."""

    seekable = True
    stack: Stack
    count: int
    probed_samples = 2**26
    """A channel is probed at as many planes as hold this many, and at `_PROBED_PLANES` at least."""

    def __init__(
        self,
        series: Series,
        name: str,
        files: tuple[Path, ...],
        closing: ExitStack,
        options: SourceOptions = Source.options,
    ) -> None:
        super().__init__()
        self.name, self.files, self.count = name, (*files, *series.files), series.count
        self.provenance, self.extras = series.provenance, dict(series.extras)
        self.series, self._closing = series, closing
        self._readers: dict[int, ArrayReader] = defaultdict(ArrayReader)
        self._volumes: dict[int, Volume | None] = {}
        self._reading = threading.RLock()
        """A filter that looks at a volume reads planes too, on its own thread."""
        self.is_exact_series = self.count > 1
        self.stack, description = series.stack, series.description
        rate = options.rate
        if options.as_time:
            self.stack = replace(self.stack, axes="T", shape=(self.count,))
            description = replace(description, channels=description.channels[:1], display="")
        if options.frame_interval:
            self.stack = replace(self.stack, interval=options.frame_interval)
        self._steps = self._time_steps()
        is_retimed = rate or options.frame_interval
        self.times = None if is_retimed or series.times is None else np.array(series.times, float)
        self._set_clock(rate)
        uneven = self.times is not None and not self._has_one_interval()
        self.description = replace(description, timed=self._timed, uneven=uneven)
        self.details = {"axes": self.stack.axes + "YX", "planes": list(self.stack.shape)}
        if unknown := set(self.stack.axes) - set("TZCIQR"):
            words = "%s has an axis that is not known (%s); each step of it is filtered alone"
            log.warning(words, name, ", ".join(sorted(unknown)))
        self._must_explain = self.stack.time_axis is None and self.count > 1

    def _time_steps(self) -> np.ndarray:
        indices, axis = np.arange(self.count), self.stack.time_axis
        return indices if axis is None else np.unravel_index(indices, self.stack.shape)[axis]

    def _set_clock(self, rate: float | None) -> None:
        """The time at which each step plays."""
        steps, interval, starts = int(self._steps.max()) + 1, self.stack.interval, None
        if self.stack.time_axis is None:
            interval = None
        elif rate:
            interval = 1 / rate
        elif self.times is not None and steps > 1:
            starts = self.times[np.unique(self._steps, return_index=True)[1]]
            if (np.diff(starts) >= 0).all() and starts[-1] > starts[0]:
                interval = interval or float(starts[-1] - starts[0]) / (steps - 1)
            else:
                starts = None
        self._timed = bool(rate or (interval and interval <= _SLOWEST_FILM))
        self._timed |= starts is not None and self.provenance is not None and not self.stack.ome
        self.rate = rate or (1 / interval if interval and self._timed else DEFAULT_RATE)
        self._plays = (
            starts - starts[0]
            if starts is not None and self._timed
            else np.arange(steps) / self.rate
        )
        self.duration = float(self._plays[-1]) + 1 / self.rate
        if starts is not None and not is_even(starts):
            interval = self.stack.interval
        self.stack = replace(
            self.stack, interval=interval or (None if rate else self.stack.interval)
        )

    def _has_one_interval(self) -> bool:
        assert self.times is not None
        interval = self.stack.interval or 0
        expected = self.times[0] + self._steps * interval
        return bool(np.abs(self.times - expected).max() <= 0.01 * interval)

    def time_of(self, index: int) -> float:
        """When a plane plays."""
        return float(self._plays[self._steps[index]])

    def taken(self, index: int) -> float | None:
        """When a plane was taken, if that is known."""
        if self.times is not None:
            return float(self.times[index])
        if self.stack.interval and self.stack.time_axis is not None:
            return float(self._steps[index] * self.stack.interval)
        return None

    def frame(self, index: int, samples: Array | None = None) -> Frame:
        """Any one plane; or those `samples` in its place."""
        series, place, axis = self.series, self.stack.place(index), self.stack.time_axis
        channel, time = place.get("C", 0), self.time_of(index)
        with reading(self.name):
            samples = self.samples(index) if samples is None else samples
            if channel not in self._volumes:
                self._volumes[channel] = self._volume(channel, samples)
            frame = self._readers[channel](samples, time)
        if series.color and series.color[1] in (PQ, HLG):
            frame = with_matrix(frame, BT2020)
            tags = dict(zip(("primaries", "transfer"), series.color))
            frame = replace(frame, color=replace(frame.color, rgb=False, limited=True, **tags))
        track = 0
        if axis is not None:
            inner = math.prod(self.stack.shape[axis + 1 :])
            track = index // (inner * self.stack.shape[axis]) * inner + index % inner
        width, height = series.pixel or (None, None)
        aspect = width / height if width and height else series.aspect
        frame = replace(
            frame,
            pixel_size=width,
            aspect=aspect,
            plane=index,
            track=track,
            channel=channel,
            gap=axis is None,
            taken=self.taken(index),
            volume=self._volumes[channel],
        )
        return self.labelled(frame)

    def samples(self, index: int) -> Array:
        with self._reading:
            samples, series = self.series.checked_plane(index, self.name), self.series
        if samples.dtype.kind == "f" and not self.too_large:
            finite = np.abs(samples).max(where=np.isfinite(samples), initial=0)
            self.too_large = float(finite) > LARGEST_VALUE
        if 8 < series.bits < 16 and samples.dtype == np.uint16:
            samples = (
                np.rint(samples * (65535 / (2**series.bits - 1))).clip(0, 65535).astype(np.uint16)
            )
        return samples

    def indices(self, **place: int) -> list[int]:
        """Of the planes at a place along some axes. Axes that it lacks are ignored."""
        grid = np.arange(self.count).reshape(self.stack.shape)
        return np.ravel(grid[tuple(place.get(x, slice(None)) for x in self.stack.axes)]).tolist()

    def _volume(self, channel: int, like: Array) -> Volume | None:
        indices, read = self.indices(C=channel), self._readers[channel]
        if len(indices) < 2:
            return None
        affordable = max(_PROBED_PLANES, self.probed_samples // like.size)
        probed = [indices[n] for n in spread(len(indices), affordable)]

        def frames(wanted: Iterable[int]) -> Iterator[Frame]:
            for index in wanted:
                with suppress(Exception):  # It is reported when its turn comes.
                    if (samples := self.samples(index)).shape == like.shape:
                        yield read(samples)

        def extremes(wanted: Iterable[int]) -> list[Frame]:
            return extreme_frames(frames(wanted)) or [read(like)]

        def goes_on(_: int) -> bool:
            return not self.interrupted.is_set()

        @cache
        def sample() -> list[Frame]:
            typical = [probed[len(probed) * n // 6] for n in (1, 3, 5)]
            is_small = affordable > _PROBED_PLANES
            return [*extremes(probed), *frames(sorted(set(typical)) if is_small else [])]

        if like.dtype not in (np.uint8, np.uint16):
            sample()  # It gives float data its level of white.
        whole = sample if probed == indices else lambda: extremes(takewhile(goes_on, indices))
        return Volume(sample, "Z" in self.stack.axes, whole)

    @cached_property
    def telling_depth(self) -> int:
        """The Z plane that shows most at the first time point, of up to two dozen."""
        sizes = self.stack.sizes
        depths = spread(sizes.get("Z", 1), 2 * _PROBED_PLANES)
        if len(depths) == 1:
            return 0

        def contrast(depth: int) -> float:
            with suppress(Exception):
                plane = self.samples(self.indices(Z=depth)[0])
                return float(cv2.blur(np.nan_to_num(np.float32(plane)), (3, 3)).std())
            return -1

        return max(depths, key=contrast)

    def frame_times(self) -> np.ndarray:
        return self._plays

    def frames(self, start: float = 0.0) -> Iterator[Frame]:
        if self._must_explain and not self.options.project:
            self._must_explain = False
            cause = f"{self.name} has no time axis, so each plane is filtered alone"
            log.info("%s", Message(cause, hint="see --as-time"))
        return self.planes(np.flatnonzero(self._plays[self._steps] >= start - 1e-6).tolist())

    def planes(self, indices: list[int]) -> Iterator[Frame]:
        """As many as can be read."""
        self._note_left_out()
        found, failure = False, None
        for index in indices:
            try:
                frame: Frame | None = self.frame(index)
            except LivelensError as error:
                failure = failure or error
                frame = self._stand_in(index)
            if frame is None:
                continue
            if failure and not self.damage:
                self.note_damage(failure.message.cause)
            found = True
            yield frame
        if failure and not found:
            raise failure
        if failure:
            self.note_damage(failure.message.cause)
        self.note_gaps()

    def note_gaps(self) -> None:
        """Say what the reader has found to be missing."""
        self._note_left_out()
        if self.series.damage:
            self.note_damage(self.series.damage)

    def _note_left_out(self) -> None:
        if self.series.left_out:
            self.note_partial(
                Message(self.series.left_out, "choose another series", "pass --series")
            )

    def _stand_in(self, index: int) -> Frame | None:
        """A black plane, where a gap would put others in the wrong channel, depth or time."""
        stack = self.stack
        if not stack.axes or (stack.axes in "TIQ" and not (stack.interval or self.series.times)):
            return None
        step = self.count // stack.shape[0]
        for other in range(index // step * step, min(index + 2 * step + 8, self.count)):
            with suppress(Exception):
                black = np.zeros_like(self.samples(other))
                log.warning("%s: plane %d cannot be read, and is black", self.name, index + 1)
                return self.frame(index, black)
        return None

    def close(self) -> None:
        with self._reading:
            self._closing.close()
