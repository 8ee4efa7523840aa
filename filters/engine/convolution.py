"""IDFT(gain * DFT(picture)), in pieces that stay in the cache.

One 2-D transform would sweep the whole picture through memory several times. Here a few rows are
padded and transformed at a time; then a few columns are transformed, scaled and brought back.
"""

import cv2
import numpy as np

from filters.engine.buffers import Array, empty, fill
from filters.engine.cores import in_bands
from filters.engine.fourier import transform
from filters.engine.jit import Scalar, lean_kernel, mirror
from filters.engine.twins import twin_of

_ROWS, _COLUMNS = 24, 16
_NEGLIGIBLE = 1e-6


class Gain:
    """A real gain over the half spectrum of a picture of `shape`, cut into strips of columns."""

    def __init__(self, half: Array, shape: tuple[int, ...]) -> None:
        self.shape = shape
        half = np.pad(half, [(0, 0), (0, -half.shape[1] % _COLUMNS)], "edge").astype(np.float32)
        half[np.abs(half) < 1e-12] = 0  # Denormal numbers would slow the transforms many times.
        strips = half.reshape(len(half), -1, _COLUMNS).transpose(1, 0, 2)
        self.strips = np.ascontiguousarray(strips) / np.float32(shape[0])
        self.passes = np.abs(strips - 1).max(axis=(1, 2)) < _NEGLIGIBLE
        """Strips that need no transform."""


def convolve(plane: Array, gain: Gain, mirrored: bool, add: float) -> Array:
    """The picture is padded to the gain's shape with its mirror image, or else with zeros."""
    (height, width), out = gain.shape, empty(plane.shape)
    top, left = (height - plane.shape[0]) // 2, (width - plane.shape[1]) // 2
    strips = empty((len(gain.strips), len(plane), _COLUMNS), np.complex64)
    border = cv2.BORDER_REFLECT if mirrored else cv2.BORDER_CONSTANT
    margins = 0, 0, left, width - plane.shape[1] - left

    def forward(start: int, stop: int) -> None:
        engine = transform((_ROWS, width), "rows")
        for y in range(start, stop, _ROWS):
            count = min(_ROWS, stop - y)
            fill(engine.picture[:count], cv2.copyMakeBorder, plane[y : y + count], *margins, border)
            _deal(engine.forward(), y, count, strips, True)

    def scale(start: int, stop: int) -> None:
        engine = transform((height, _COLUMNS), "columns")
        for index in start + np.flatnonzero(~gain.passes[start:stop]):
            _pad_rows(strips[index], top, mirrored, engine.picture)
            _multiply(engine.forward().view(np.float32).ravel(), gain.strips[index].ravel())
            strips[index] = engine.inverse()[top : top + len(plane)]

    def inverse(start: int, stop: int) -> None:
        engine = transform((_ROWS, width), "rows")
        for y in range(start, stop, _ROWS):
            count = min(_ROWS, stop - y)
            _deal(engine.spectrum, y, count, strips, False)
            _crop(
                engine.inverse(), left, np.float32(1 / width), np.float32(add), out[y : y + count]
            )

    in_bands(forward, plane.shape)
    in_bands(scale, (len(strips), height * _COLUMNS))
    in_bands(inverse, plane.shape)
    return out


def _deal_plainly(rows: Array, y: int, count: int, strips: Array, into_strips: bool) -> None:
    lines, width = strips[:, y : y + count].swapaxes(0, 1), rows.shape[1]
    if into_strips:
        lines[:] = np.pad(rows[:count], [(0, 0), (0, -width % _COLUMNS)], "edge").reshape(
            lines.shape
        )
    else:
        rows[:count], rows[count:] = lines.reshape(count, -1)[:, :width], 0


@twin_of(_deal_plainly)
@lean_kernel
def _deal(rows: Array, y: int, count: int, strips: Array, into_strips: bool) -> None:
    """Copy `count` rows of a half spectrum into the strips, from line `y` on, or back."""
    for strip in range(len(strips)):
        first = strip * _COLUMNS
        length = min(_COLUMNS, rows.shape[1] - first)
        for row in range(count):
            here, there = rows[row, first:], strips[strip, y + row]
            source, target = (here, there) if into_strips else (there, here)
            if length == _COLUMNS:
                for x in range(_COLUMNS):
                    target[x] = source[x]
            else:
                for x in range(_COLUMNS if into_strips else length):
                    target[x] = source[min(x, length - 1)]
    if not into_strips:
        rows[count:] = 0


def _pad_plainly(strip: Array, top: int, mirrored: bool, out: Array) -> None:
    margins = [(top, len(out) - len(strip) - top), (0, 0)]
    out[:] = np.pad(strip, margins, "symmetric") if mirrored else np.pad(strip, margins)


@twin_of(_pad_plainly)
@lean_kernel
def _pad_rows(strip: Array, top: int, mirrored: bool, out: Array) -> None:
    for y in range(len(out)):
        source, target = strip[mirror(y - top, len(strip))], out[y]
        kept = mirrored or 0 <= y - top < len(strip)
        for x in range(_COLUMNS):
            target[x] = source[x] if kept else np.complex64(0)


def _multiply_plainly(pairs: Array, gain: Array) -> None:
    pairs *= gain.repeat(2)


@twin_of(_multiply_plainly)
@lean_kernel
def _multiply(pairs: Array, gain: Array) -> None:
    for n in range(len(gain)):
        pairs[2 * n] *= gain[n]
        pairs[2 * n + 1] *= gain[n]


def _crop_plainly(rows: Array, left: int, scale: Scalar, add: Scalar, out: Array) -> None:
    out[:] = rows[: len(out), left : left + out.shape[1]] * scale + add


@twin_of(_crop_plainly)
@lean_kernel
def _crop(rows: Array, left: int, scale: Scalar, add: Scalar, out: Array) -> None:
    for y in range(len(out)):
        source, target = rows[y, left:], out[y]
        for x in range(len(target)):
            target[x] = source[x] * scale + add
