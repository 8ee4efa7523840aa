"""Cheap facts about one picture."""

import math

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.engine.cores import in_bands
from filters.engine.jit import kernel
from filters.engine.twins import twin_of
from filters.frame import FLOAT, Frame

_CUT_ROWS = 96
_DISAGREEMENT = 0.12


def sparse(plane: Array, count: int = 2**15) -> Array:
    """About `count` pixels on a regular grid; an odd stride avoids locking onto block edges."""
    stride = int(math.sqrt(plane.size / count)) | 1
    return np.ascontiguousarray(plane[::stride, ::stride])


def shrink(luma: Array, factor: int) -> Array:
    """The means of squares of `factor` pixels; a remainder at the far edges is left out."""
    small = np.empty((luma.shape[0] // factor, luma.shape[1] // factor), np.float32)
    in_bands(_average_squares, (len(small), factor * luma.shape[1] // 4), luma, factor, small)
    return small


def _average_plainly(start: int, stop: int, plane: Array, factor: int, small: Array) -> None:
    part = plane[start * factor : stop * factor, : small.shape[1] * factor]
    small[start:stop] = cv2.resize(
        part, small[start:stop].shape[::-1], interpolation=cv2.INTER_AREA
    )


@twin_of(_average_plainly)
@kernel
def _average_squares(start: int, stop: int, plane: Array, factor: int, small: Array) -> None:
    sums = np.empty(plane.shape[1], np.float32)
    for y in range(start, stop):
        sums[:] = 0
        for row in range(y * factor, (y + 1) * factor):
            for x in range(sums.size):
                sums[x] += plane[row, x]
        for x in range(small.shape[1]):
            value = np.float32(0)
            for column in range(x * factor, (x + 1) * factor):
                value += sums[np.uintp(column)]
            small[y, x] = value / (factor * factor)


def percentiles(plane: Array, *points: float, count: int = 2**15) -> Array:
    ordered = np.sort(sparse(plane, count), axis=None)
    return ordered[np.rint(np.array(points) / 100 * (ordered.size - 1)).astype(int)].astype(float)


def occupied_range(frame: Frame) -> Array:
    """The low and high ends of the data. Lone hot pixels are left out; small bright spots not."""
    luma = frame.luma
    low, high = percentiles(luma, 0.01, 99.99)
    if luma.size > 2**12:
        stride = int(math.sqrt(luma.size / 2**18)) or 1
        rows = luma[::stride]
        high = max(high, float(np.minimum(rows[:, 1:], rows[:, :-1]).max(initial=high)))
    return np.array([low, high])


def full_range(frame: Frame) -> Array:
    """The lowest and the highest value of all."""
    return np.array(cv2.minMaxLoc(frame.luma)[:2])


def has_color(frame: Frame) -> bool:
    return any(sparse(plane, 2**10).any() for plane in frame.chroma)


def is_grey(frame: Frame) -> bool:
    """Grey may be stored as colour. A blank frame, such as a black opening, does not tell."""
    return not frame.chroma or not (has_color(frame) or np.ptp(sparse(frame.luma, 2**10)) == 0)


def brightest_channel(frame: Frame, count: int = 2**15) -> Array:
    """The largest of red, green and blue, at about `count` pixels."""
    return sparse_rgb(frame, count).max(axis=2) if frame.chroma else sparse(frame.luma, count)


def sparse_rgb(frame: Frame, count: int = 2**15) -> Array:
    """About `count` pixels of a colour frame."""
    down, across = frame.subsampling
    planes = frame.luma[::down, ::across], *frame.chroma
    return cv2.transform(cv2.merge([sparse(plane, count) for plane in planes]), frame.color.to_rgb)


def shown_range(frame: Frame) -> Array:
    """The levels that should become black and white, for data that `is_dim`.

    Colour keeps its black, which fixes saturation, and takes the white of a 14-, 12-, 10- or
    8-bit camera. It then looks as it would have at full scale.
    """
    if not has_color(frame):
        return occupied_range(frame)
    high = float(brightest_channel(frame).max()) * (1 - 1e-4) / frame.peak
    return np.array([0, frame.peak * 4.0 ** math.ceil(math.log(max(high, 1e-9), 4))])


def visible_span(frame: Frame) -> float:
    """The range of levels that will run from black to white when the picture is looked at."""
    if frame.depth <= 8 or frame.color.limited:
        return frame.peak
    return max(float(np.ptp(percentiles(frame.luma, 0.1, 99.9))), 1e-20)


def is_deep(frame: Frame) -> bool:
    """Whether it has more levels than ordinary video, so that it must be kept at its own depth."""
    return frame.depth > 8 and not (frame.color.limited or frame.color.hdr)


def is_measured(frame: Frame) -> bool:
    """Whether someone may read numbers off it. Its source decides that. With no source, as for an
    array, deep grey pictures are taken to be measured."""
    if frame.measured is None:
        return is_deep(frame) and is_grey(frame)
    return frame.measured


def is_dim(frame: Frame) -> bool:
    """Whether deep data uses so little of its scale that it would look black, or exceeds it."""
    if not is_deep(frame):
        return False
    low, high = percentiles(brightest_channel(frame), 0.1, 99.9)
    beyond = frame.depth == FLOAT and (high > 1.1 * frame.peak or low < -0.1 * frame.peak)
    return bool(high < frame.peak / 4 or beyond)


def coarse(luma: Array) -> Array:
    """The means of 16 by 12 areas. A few whole rows cost far less to read than as many pixels from
    all over."""
    if luma.shape == (12, 16):
        return luma
    rows = luma[np.arange(_CUT_ROWS) * len(luma) // _CUT_ROWS]
    rows = rows.reshape(12, _CUT_ROWS // 12, -1).mean(axis=1, dtype=np.float32)
    return cv2.resize(rows, (16, 12), interpolation=cv2.INTER_AREA)


def _changes(before: Array, after: Array, white: float) -> Array:
    """The logarithms of the gains of the areas that are neither black nor blown."""
    lit = np.minimum(before, after) > max(0.2 * after.mean(), 1e-6 * white)
    lit &= np.maximum(before, after) < 0.98 * white
    return np.log(after[lit] / before[lit]) if lit.any() else np.zeros(1)


def common_change(before: Array, after: Array, white: float) -> float:
    """The logarithm of the gain that most areas agree on. Something that enters the view therefore
    changes nothing."""
    return float(np.median(_changes(before, after, white)))


def differ_in_light_alone(before: Array, after: Array, white: float) -> bool:
    """Whether most areas agree on a gain. Those of two different pictures do not."""
    changes = _changes(before, after, white)
    return bool(np.median(np.abs(changes - np.median(changes))) < _DISAGREEMENT)


def ramp(value: float, none: float, all: float) -> float:
    """How far `value` has gone from `none` towards `all`, from 0 to 1."""
    return min(max((value - none) / (all - none), 0), 1)


def quantile(values: Array, share: float) -> float:
    """The nearest rank. On a thumbnail this takes a fraction of the time of NumPy's own."""
    rank = round(share * (values.size - 1))
    return float(np.partition(values, rank, axis=None)[rank])


def median(values: Array) -> float:
    return quantile(values, 0.5)
