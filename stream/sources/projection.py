"""One picture of a source's many, over Z or over time, as a source itself."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import lru_cache
from itertools import takewhile

import numpy as np

from filters.engine.buffers import Array
from filters.errors import LivelensError, UsageError
from filters.frame import Finer, Frame, with_facts
from stream.convert.fit import with_size
from stream.description import Description
from stream.source import Source
from stream.source_options import Projection
from stream.sources.formats.series import Series
from stream.sources.gathering import Gathering
from stream.sources.stack import StackSource


def axes_of(source: Source) -> list[str]:
    """What it can be projected over."""
    if stack := source.stack:
        sizes = {"z": stack.axes.find("Z"), "time": stack.time_axis}
        return [
            name for name, n in sizes.items() if n not in (None, -1) and stack.shape[n or 0] > 1
        ]
    return [] if source.live else ["time"]


def _as_stored(result: Frame, like: Array) -> Array:
    """In the type of the source's own samples."""
    values = result.to_array()
    if like.dtype.kind in "iu" and values.dtype != like.dtype:
        values = np.rint(values).clip(np.iinfo(like.dtype).min, np.iinfo(like.dtype).max)
    return values.astype(like.dtype, copy=False)


class Projected(StackSource):
    """It closes the source that it is given. Each plane is worked out when it is asked for."""

    def __init__(self, whole: Source, projection: Projection) -> None:
        with ExitStack() as closing:
            closing.callback(whole.release)
            self.axes = axes_of(whole)
            usual = self.axes[::-1] if projection.how == "mosaic" else self.axes
            over = projection.over or next(iter(usual), "z or time")
            if over not in self.axes:
                remedy = (
                    f"try {projection.how}-{self.axes[0]}"
                    if self.axes
                    else "give a stack or a video"
                )
                raise UsageError(f"{whole.name} cannot be projected over {over}", remedy)
            self.whole, self.projection = whole, replace(projection, over=over)
            self._gathering = Gathering(whole, self.projection)
            self._atlases: dict[int, Finer | None] = {}
            series = self._of_stack(whole) if isinstance(whole, StackSource) else self._of_video()
            super().__init__(series, whole.name, whole.files, closing.pop_all())
        self.interrupted, self.measured = whole.interrupted, whole.measured

    def looks_measured(self, first: Frame) -> bool:
        return self.whole.looks_measured(first)

    def _description(self) -> Description:
        own = replace(self.whole.description, labels=())
        return own.with_new_values() if self.projection.gathers else own

    def frame(self, index: int, samples: Array | None = None) -> Frame:
        """A mosaic that is too large for a frame comes reduced, with its atlas."""
        frame = super().frame(index, samples)
        if (atlas := self._atlases.get(index)) is None:
            return frame
        size = frame.pixel_size and frame.pixel_size * atlas.shape[1] / frame.shape[1]
        return with_facts(frame, atlas=atlas, pixel_size=size)

    def _of_stack(self, whole: StackSource) -> Series:
        stack, over_time = whole.stack, self.projection.over == "time"
        axis = stack.time_axis or 0 if over_time else stack.axes.index("Z")
        grid = np.moveaxis(np.arange(whole.count).reshape(stack.shape), axis, -1)
        groups = grid.reshape(-1, grid.shape[-1])
        if over_time:
            groups = groups[:, [self.projection.covers(whole.time_of(n)) for n in groups[0]]]
        self.probed_samples //= max(groups.shape[1], 1)
        left = replace(
            stack, axes=stack.axes[:axis] + stack.axes[axis + 1 :], shape=grid.shape[:-1]
        )
        own, times = whole.series, whole.times

        def partners(index: int) -> tuple[int, ...]:
            """The planes that are made together: its channels, or all that share its tiles."""
            numbers = np.arange(len(groups)).reshape(left.shape)
            if self.projection.how == "focus":
                place = left.place(index) | {"C": slice(None)}
                numbers = numbers[tuple(place[name] for name in left.axes)]
            return tuple(np.ravel(numbers).tolist())

        @lru_cache(2)
        def gathered(indices: tuple[int, ...]) -> list[Frame]:
            steps = groups[list(indices)].T.tolist()
            return self._gathering(list(map(whole.frame, step)) for step in steps)

        @lru_cache(8)
        def plane(index: int) -> Array:
            if not self.projection.gathers:
                return self._combine(map(whole.samples, groups[index].tolist()), exact=True)
            result = gathered(together := partners(index))[together.index(index)]
            self._atlases[index] = result.atlas
            return _as_stored(result, whole.samples(int(groups[index, 0])))

        return replace(
            own,
            plane=plane,
            stack=replace(left, interval=None) if over_time else replace(left, spacing=None),
            description=self._description(),
            times=None if over_time or times is None else times[groups[:, 0]].tolist(),
            files=(),
            bits=0,
        )

    def _of_video(self) -> Series:
        whole, projection = self.whole, self.projection
        first = next(iter(whole.preview(1, projection.start)), None)

        def fitted(like: Frame) -> Iterator[Frame]:
            frames = whole.frames(projection.start)
            for frame in takewhile(
                lambda x: x.time < projection.start or projection.covers(x.time), frames
            ):
                if projection.covers(frame.time):
                    yield with_size(frame, like.shape)
            self.damage = whole.damage

        @lru_cache(1)
        def plane(index: int) -> Array:
            frames = fitted(first) if first else iter(())
            if not projection.gathers:
                return self._combine(map(Frame.to_array, frames), exact=False)
            (result,) = self._gathering([each] for each in frames)
            self._atlases[index] = result.atlas
            return result.to_array()

        series = Series(plane)
        series.description = self._description()
        if first:
            size, series.aspect = first.pixel_size, first.aspect
            series.pixel = (size, size / first.aspect) if size else None
            series.bits = first.depth if first.chroma else 0
            series.color = first.color.primaries, first.color.transfer
        return series

    def _combine(self, planes: Iterable[Array], exact: bool) -> Array:
        """What is not a number is left out. An `exact` mean of grey keeps its fractions."""
        total = counts = plane = None
        for plane in planes:
            if self.interrupted.is_set():
                break
            if total is not None and plane.shape != total.shape:
                raise LivelensError(
                    f"the planes of {self.name} differ in size, and have no projection"
                )
            if self.projection.how == "max":
                total = plane if total is None else np.fmax(total, plane)
                continue
            if total is None or counts is None:
                total, counts = np.zeros(plane.shape), np.zeros(plane.shape, np.uint32)
            np.add(total, plane, out=total, where=(known := np.isfinite(plane)))
            counts += known
        if self.interrupted.is_set():  # A part must not be cached as the whole.
            raise InterruptedError
        if total is None or plane is None:
            raise LivelensError(
                f"{self.name} has no frames to project", "check it", "change --start"
            )
        if counts is None:
            return total
        mean = total / np.where(counts, counts, np.nan)
        if plane.dtype.kind == "f" or (exact and mean.ndim == 2):
            return mean.astype(np.promote_types(plane.dtype, np.float32))
        return np.rint(mean).astype(plane.dtype)

    def planes(self, indices: list[int]) -> Iterator[Frame]:
        """No plane stands in for one that cannot be worked out."""
        self.note_gaps()
        for index in indices:
            try:
                yield self.frame(index)
            except LivelensError:
                if self.interrupted.is_set():
                    return
                raise
