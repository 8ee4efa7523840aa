"""Finds faulty pixels by their shape: a lens spreads any real point over its neighbours."""

from functools import reduce

import cv2
import numpy as np

from filters.base import Filter
from filters.engine.buffers import Array, empty
from filters.engine.cores import in_bands
from filters.engine.jit import Scalar, kernel
from filters.engine.twins import twin_of
from filters.frame import Frame
from filters.parameters import Number
from filters.scene import visible_span

_REACH = 2
_DY, _DX = (each.ravel() for each in np.mgrid[-2:3, -2:3])
_DISTANCE = _DY**2 + _DX**2
_MOST_CANDIDATES = 2**16


class HotPixels(Filter):
    """Removes stuck bright or dark pixels, with no dark frame. Real spots and stars stay.

    A fault is one pixel that stands out while its neighbours do not. A colour camera smears it
    into a dot of red, green or blue three pixels wide, and those go too.
    """

    name = "hotpixels"
    title = "Remove hot pixels"
    keeps_scene = True
    keeps_values = True
    threshold = Number(
        6, 2, 50, "Lower removes fainter faults. In deviations of the noise."
    ).usually(2, 16)

    def reset(self) -> None:
        self.places = np.empty(0, np.intp)
        """Those repaired in the last frame, as flat indices."""

    @property
    def status(self) -> str:
        return f"{len(self.places)} repaired"

    def apply(self, frame: Frame) -> Frame:
        if min(frame.shape) <= 2 * _REACH:
            return frame
        luma = frame.luma
        steps = np.abs(np.diff(luma[:: 1 + len(luma) // 32], axis=1))
        noise = max(1.05 * float(np.median(steps)), visible_span(frame) / 500)
        padded = cv2.copyMakeBorder(luma, *[_REACH] * 4, cv2.BORDER_REFLECT_101)
        places = _extremes(padded, 0.35 * self.threshold * noise)
        if frame.chroma:  # A smeared one has a flat top, whose middle shows after a blur.
            places = np.union1d(
                places, _extremes(cv2.blur(padded, (3, 3)), 0.15 * self.threshold * noise)
            )
        y, x = np.divmod(places, luma.shape[1])
        around = padded[y[:, None] + _DY + _REACH, x[:, None] + _DX + _REACH]
        ground = np.median(around[:, _DISTANCE >= 4], axis=1)
        rise = around - ground[:, None]
        height = rise[:, _DISTANCE == 0][:, 0]
        rise /= np.where(height == 0, np.inf, height)[:, None]

        # One that was found before needs less proof, so that a faint one does not blink.
        needed = self.threshold * np.where(np.isin(places, self.places), 0.6, 1)
        clutter = np.sort(np.abs(rise[:, _DISTANCE >= 4]), axis=1)[:, -3]
        clear = (np.abs(height) > needed * noise) & (clutter < 2 / needed)
        single = clear & (rise[:, _DISTANCE == 1].mean(axis=1) < 0.22)
        single &= rise[:, _DISTANCE > 0].max(axis=1, initial=0) < 0.5
        jump = _color_jump(frame, y, x)
        size = np.hypot(height, 2 * jump)
        smeared = (jump > 0.2 * height) & (height > 2 * noise) & (size > 1.3 * needed * noise)
        smeared &= clutter * height < size / 4
        smeared &= rise[:, _DISTANCE == 4].mean(axis=1) * height < 0.02 * height + 0.3 * noise
        self.places = places[single | smeared]
        if not len(self.places):
            return frame

        planes = [plane.copy() for plane in frame.planes]
        planes[0][y[single], x[single]] = np.median(
            around[single][:, (_DISTANCE > 0) & (_DISTANCE < 4)], axis=1
        )
        for plane, (down, across) in zip(planes, [(1, 1), *[frame.subsampling] * 2]):
            _level_out(plane, y[smeared] // down, x[smeared] // across)
        return frame.with_planes(*planes)


def _extremes(padded: Array, least: float) -> Array:
    marks = empty((len(padded) - 2 * _REACH, padded.shape[1] - 2 * _REACH), np.uint8)
    in_bands(_mark_extremes, marks.shape, padded, np.float32(least), marks)
    return np.flatnonzero(marks.view(bool))[:_MOST_CANDIDATES]


def _patches(plane: Array, y: Array, x: Array) -> tuple[Array, Array]:
    height, width = plane.shape
    return (y[:, None] + _DY).clip(0, height - 1), (x[:, None] + _DX).clip(0, width - 1)


def _color_jump(frame: Frame, y: Array, x: Array) -> Array:
    """How far the colour at each place is from that around it."""
    (down, across), squares = frame.subsampling, np.zeros(len(y))
    for plane in frame.chroma:
        around = plane[_patches(plane, y // down, x // across)]
        squares += (around[:, len(_DY) // 2] - np.median(around[:, _DISTANCE >= 4], axis=1)) ** 2
    return np.sqrt(squares)


def _level_out(plane: Array, y: Array, x: Array) -> None:
    rows, columns = _patches(plane, y, x)
    inner = _DISTANCE < 4
    ground = np.median(plane[rows[:, ~inner], columns[:, ~inner]], axis=1, keepdims=True)
    plane[rows[:, inner], columns[:, inner]] = ground


def _mark_plainly(start: int, stop: int, padded: Array, least: Scalar, marks: Array) -> None:
    part = padded[start + 1 : stop + 3, 1:-1]
    value, around = (
        part[1:-1, 1:-1],
        (part[:-2, 1:-1], part[2:, 1:-1], part[1:-1, :-2], part[1:-1, 2:]),
    )
    extreme = (value > reduce(np.maximum, around)) | (value < reduce(np.minimum, around))
    marks[start:stop] = extreme & (abs(value - reduce(np.add, around) / 4) > least)


@twin_of(_mark_plainly)
@kernel
def _mark_extremes(start: int, stop: int, padded: Array, least: Scalar, marks: Array) -> None:
    """Pixels that are beyond all four neighbours, and by `least` beyond their mean."""
    for y in range(start, stop):
        above, here, below = padded[y + 1, 2:], padded[y + 2, 1:], padded[y + 3, 2:]
        for x in range(marks.shape[1]):
            value, a, b, c, d = here[x + 1], above[x], below[x], here[x], here[x + 2]
            extreme = (value > max(a, b, c, d)) | (value < min(a, b, c, d))
            marks[y, x] = extreme & (abs(value - (a + b + c + d) * np.float32(0.25)) > least)
