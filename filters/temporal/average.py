"""Plain combinations of the last frames."""

from collections import deque

import numpy as np

from filters.base import Filter
from filters.engine.buffers import Array, empty
from filters.engine.cores import in_bands
from filters.engine.jit import kernel
from filters.engine.sorting import sort_columns
from filters.engine.twins import twin_of
from filters.errors import UsageError
from filters.frame import Frame
from filters.limits import MAX_HISTORY_BYTES
from filters.parameters import Choice, Integer

_CHUNK = 128


class Average(Filter):
    """Calms noise by combining the last frames. Best for still scenes: what moves blurs.

    Each pixel is combined on its own, and noise falls by √K for K frames.
    """

    name = "average"
    title = "Average frames"
    keeps_values = True
    temporal = True
    cheaper = "mode=exponential"
    frames = Integer(8, 1, 4096, "More is calmer, and blurs motion more.").usually(1, 64)
    mode = Choice(
        ["mean", "exponential", "stack", "median", "max", "min"],
        "mean is of the last frames; exponential lets the past fade; "
        "stack keeps all since a reset.",
    )

    def reset(self) -> None:
        self._mode, self._count = self.mode, 0
        self._kept: deque[tuple[Array, ...]] = deque()
        self._sums: list[Array] = []

    @property
    def status(self) -> str:
        return f"{self._count} frames"

    def apply(self, frame: Frame) -> Frame:
        if self.mode != self._mode:
            self.reset()
        self._sums = self._sums or [np.zeros(plane.shape) for plane in frame.planes]
        if self.mode in ("exponential", "stack"):
            self._count = (
                self._count + 1 if self.mode == "stack" else min(self._count + 1, self.frames)
            )
            planes = [empty(plane.shape) for plane in frame.planes]
            for plane, mean, out in zip(frame.planes, self._sums, planes):
                in_bands(_approach, plane.shape, plane, mean, 1 / self._count, out)
            return frame.with_planes(*planes)

        self._check_memory(frame)
        self._kept.append(frame.planes)
        dropped = [self._kept.popleft() for _ in range(len(self._kept) - self.frames)]
        self._count = len(self._kept)
        if self.mode in ("max", "min"):
            return self._extreme(frame)
        return frame.with_planes(*(self._combine(n, dropped) for n in range(len(frame.planes))))

    def _check_memory(self, frame: Frame) -> None:
        most = MAX_HISTORY_BYTES // sum(plane.nbytes for plane in frame.planes)
        if self.frames > most:
            raise UsageError(
                f"average: frames={self.frames} needs over {MAX_HISTORY_BYTES >> 30} GiB at this "
                "size",
                f"use up to {most}, or the mode exponential or stack",
            )

    def _combine(self, index: int, dropped: list[tuple[Array, ...]]) -> Array:
        planes = [kept[index] for kept in self._kept]
        out = empty(planes[0].shape)
        if self.mode == "mean":
            for surplus in dropped[1:]:
                self._sums[index] -= surplus[index]
            old, weight = (dropped[0][index], 1.0) if dropped else (planes[-1], 0.0)
            in_bands(
                _slide, out.shape, planes[-1], old, weight, self._sums[index], len(planes), out
            )
        else:
            in_bands(_median_of, out.shape, planes, out)
        return out

    def _extreme(self, frame: Frame) -> Frame:
        """Each pixel takes its colour from the frame that gave its luma."""
        down, across = frame.subsampling
        luma, *chroma = (plane.copy() for plane in self._kept[0])
        pick, beats = (np.maximum, np.greater) if self.mode == "max" else (np.minimum, np.less)
        for other, *colors in self._kept:
            wins = beats(other[::down, ::across], luma[::down, ::across]) if chroma else False
            for plane, color in zip(chroma, colors):
                np.copyto(plane, color, where=wins)
            pick(luma, other, out=luma)
        return frame.with_planes(luma, *chroma)


def _median_of(start: int, stop: int, planes: list[Array], out: Array) -> None:
    lines = max(1, 2**18 // (len(planes) * out.shape[1]))
    for top in range(start, stop, lines):
        rows = slice(top, min(top + lines, stop))
        _median(np.array([plane[rows].ravel() for plane in planes]), out[rows].ravel())


def _median_plainly(stack: Array, out: Array) -> None:
    np.median(stack, axis=0, out=out)


@twin_of(_median_plainly)
@kernel
def _median(stack: Array, out: Array) -> None:
    rows = np.zeros((len(stack), _CHUNK), np.float32)
    for left in range(0, out.size, _CHUNK):
        count = min(_CHUNK, out.size - left)
        for n in range(len(stack)):
            for x in range(count):
                rows[n, x] = stack[n, np.uintp(left + x)]
        sort_columns(rows)
        for x in range(count):
            out[np.uintp(left + x)] = (rows[(len(rows) - 1) // 2, x] + rows[len(rows) // 2, x]) / 2


def _approach_plainly(
    start: int, stop: int, plane: Array, mean: Array, weight: float, out: Array
) -> None:
    rows = slice(start, stop)
    mean[rows] += weight * (plane[rows] - mean[rows])
    out[rows] = mean[rows]


@twin_of(_approach_plainly)
@kernel
def _approach(start: int, stop: int, plane: Array, mean: Array, weight: float, out: Array) -> None:
    for y in range(start, stop):
        for x in range(plane.shape[1]):
            mean[y, x] += weight * (plane[y, x] - mean[y, x])
            out[y, x] = mean[y, x]


def _slide_plainly(
    start: int,
    stop: int,
    new: Array,
    old: Array,
    weight: float,
    sums: Array,
    count: int,
    out: Array,
) -> None:
    rows = slice(start, stop)
    sums[rows] += new[rows] - np.float64(weight) * old[rows]
    out[rows] = sums[rows] / count


@twin_of(_slide_plainly)
@kernel
def _slide(
    start: int,
    stop: int,
    new: Array,
    old: Array,
    weight: float,
    sums: Array,
    count: int,
    out: Array,
) -> None:
    for y in range(start, stop):
        for x in range(new.shape[1]):
            sums[y, x] += new[y, x] - weight * old[y, x]
            out[y, x] = sums[y, x] / count
