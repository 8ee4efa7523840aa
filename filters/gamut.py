"""Makes colour follow brightness, and keeps it within what RGB can show.

A kernel that makes new luma can do so in the same pass, and store the result as bytes too: it fills
a line's `slot`, then calls `finish_line`. Its twin calls `finish_plainly`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.cores import in_runs
from filters.engine.jit import Scalar, inline, lean_kernel
from filters.engine.samples import quantize_plainly, quantize_row
from filters.engine.twins import twin_of
from filters.frame import Frame, with_packed
from filters.packing import Packed, Packing
from filters.scene import sparse

Planes = tuple[Array, ...]

_SHADOW = 0.02
"""Below this share of the mean level, colour is mostly noise, and follows only the mean."""
_NO_COLOR = (np.empty((0, 0), np.float32),) * 2
_NOT_STORED: Planes = (np.empty((0, 0), np.uint8),) * 3


class Relighting(NamedTuple):
    """What one thread reads and writes."""

    old: Planes
    new: Planes
    """Whole; or, beside `stored`, only the lines that are being worked on."""
    stored: Planes
    scaling: Array
    down: int
    across: int
    to_rgb: Array
    numbers: Array
    hdr: bool
    levels: Array
    """Room for the luma under a row of chroma, before and after."""


class Relit:
    """A frame in the making: with new `luma` that is given, or that kernels are yet to fill in.

    `means` are those of the luma, before and after. With an 8-bit `packing`, no floats are kept.
    Colour is scaled by the ratio of the lumas, after adding a `toe` to both, as a share of white.
    """

    def __init__(
        self,
        frame: Frame,
        means: tuple[float, float],
        packing: Packing | None = None,
        luma: Array | None = None,
        saturation: float = 1,
        toe: float = 1e-9,
    ) -> None:
        self._frame, self._packing = frame, packing
        old, dtype = (frame.luma, *(frame.chroma or _NO_COLOR)), np.uint8 if packing else np.float32
        chroma = (empty(plane.shape, dtype) for plane in old[1:])
        self._planes = empty(frame.shape, dtype) if luma is None else luma, *chroma
        # HDR signals are near logarithmic, so there the same chroma is the same saturation.
        means = (means[1], means[1]) if frame.color.hdr else means
        shadows = (_SHADOW * max(mean, 0) + toe * frame.peak for mean in means)
        self._shared = Relighting(
            old,
            self._planes,
            self._planes if packing else _NOT_STORED,
            np.array(packing.scaling if packing else [(1, 0)], np.float32),
            *frame.subsampling,
            to_rgb=frame.color.to_rgb.astype(np.float32),
            numbers=np.array([*shadows, saturation, frame.peak], np.float32),
            hdr=frame.color.hdr,
            levels=_NO_COLOR[0],
        )

    def made_by(self, work: Callable[..., None], *arguments: Any, run: int = 1) -> Frame:
        """Call `work(start, stop, relighting, *arguments)` on bands that split no `run` of
        lines."""
        frame = self._frame

        def band(start: int, stop: int) -> None:
            work(start, stop, self._with_room(), *arguments)

        in_runs(band, frame.shape, run * self._shared.down)
        planes = self._planes[: len(frame.planes)]
        if self._packing:
            return with_packed(frame, Packed.of(self._packing, *planes))
        return frame.with_planes(*planes)

    def _with_room(self) -> Relighting:
        """For one thread."""
        new, down = self._planes, self._shared.down
        if self._packing:
            new = tuple(np.empty((down, plane.shape[1]), np.float32) for plane in new)
        return self._shared._replace(new=new, levels=np.empty((2, new[1].shape[1]), np.float32))


def relight(frame: Frame, luma: Array, saturation: float = 1) -> Frame:
    """`frame` with new luma, as if more or less light had fallen on each pixel.

    Hue and saturation hold. A colour that would clip, and so change hue, turns paler instead.
    """
    if not frame.chroma:
        return frame.with_luma(luma)
    relit = Relit(frame, (mean_level(frame.luma), mean_level(luma)), None, luma, saturation)
    return relit.made_by(_follow)


def mean_level(luma: Array) -> float:
    return float(sparse(luma, 2**10).clip(0).mean())


def finish_plainly(start: int, stop: int, color: Relighting, luma: Array) -> None:
    """Store those lines of new `luma`, and the chroma that goes with them."""
    rows = slice(start // color.down, -(-stop // color.down))
    results = [(slice(start, stop), luma)]
    if color.old[1].size:
        (old_shadow, new_shadow, saturation, peak), to_rgb = color.numbers, color.to_rgb
        level = _at_chroma(luma, color)
        before = level if color.hdr else _at_chroma(color.old[0][start:stop], color)
        u, v = color.old[1][rows], color.old[2][rows]
        rgb = np.array([to_rgb[0, 2] * v, to_rgb[1, 1] * u + to_rgb[1, 2] * v, to_rgb[2, 1] * u])
        wanted = saturation * (level.clip(0) + new_shadow) / (before.clip(0) + old_shadow)
        above = (peak - level).clip(0) / rgb.max(axis=0).clip(1e-20)
        below = level.clip(peak * 1e-7) / (-rgb.min(axis=0)).clip(1e-20)
        scale = np.minimum(wanted, np.minimum(above, below))
        results += [(rows, u * scale), (rows, v * scale)]
    for index, (lines, values) in enumerate(results):
        if color.stored[index].size:
            gain, zero = color.scaling[index]
            quantize_plainly(values, gain, zero, 255, color.stored[index][lines])
        else:
            color.new[index][lines] = values


def _at_chroma(luma: Array, color: Relighting) -> Array:
    down, across, width = color.down, color.across, luma.shape[1]
    top, bottom = (
        luma[::down],
        luma[np.minimum(np.arange(0, len(luma), down) + down, len(luma)) - 1],
    )
    if across == 2:
        top = bottom = (top + bottom) / 2
    level = (top[:, : width - width % across : across] + bottom[:, across - 1 :: across]) / 2
    return np.hstack([level, luma[::down, -1:]]) if width % across else level


def _follow_plainly(start: int, stop: int, color: Relighting) -> None:
    finish_plainly(start, stop, color, color.new[0][start:stop])


@twin_of(_follow_plainly)
@lean_kernel
def _follow(start: int, stop: int, color: Relighting) -> None:
    for y in range(start, stop):
        finish_line(y, color)


@inline
def finish_line(y: int, color: Relighting) -> None:
    _store(0, y, color)
    if color.old[1].size and ((y + 1) % color.down == 0 or y + 1 == len(color.old[0])):
        _follow_row(y // color.down, color)
        for index in (1, 2):
            _store(index, y // color.down, color)


@inline
def slot(plane: Array, y: int) -> int:
    """The row that holds line `y`, in a plane that may keep only a few."""
    return y % len(plane)


@inline
def _store(index: int, y: int, color: Relighting) -> None:
    if color.stored[index].size:
        (gain, zero), new = color.scaling[index], color.new[index]
        quantize_row(new[slot(new, y)], gain, zero, np.float32(255), color.stored[index][y])


@inline
def _follow_row(y: int, color: Relighting) -> None:
    cb, cr = color.old[1][y], color.old[2][y]
    new_cb, new_cr = color.new[1][slot(color.new[1], y)], color.new[2][slot(color.new[2], y)]
    before, level, to_rgb = color.levels[0], color.levels[1], color.to_rgb
    old_shadow, new_shadow, saturation, peak = color.numbers
    zero, trace = np.float32(0), peak * np.float32(1e-7)  # A trace can be brought back later.
    red_cr, green_cb, green_cr, blue_cb = to_rgb[0, 2], to_rgb[1, 1], to_rgb[1, 2], to_rgb[2, 1]
    _under_chroma(color.new[0] if color.hdr else color.old[0], y, color, before)
    _under_chroma(color.new[0], y, color, level)
    for x in range(len(cb)):
        u, v = cb[x], cr[x]
        red, green, blue = red_cr * v, green_cb * u + green_cr * v, blue_cb * u
        wanted = (
            saturation * (max(level[x], zero) + new_shadow) / (max(before[x], zero) + old_shadow)
        )
        above = _room(peak - level[x], max(red, green, blue))
        scale = min(wanted, above, _room(max(level[x], trace), -min(red, green, blue)))
        new_cb[x], new_cr[x] = u * scale, v * scale


@inline
def _room(available: Scalar, needed: Scalar) -> Scalar:
    return max(available, np.float32(0)) / max(needed, np.float32(1e-20))


@inline
def _under_chroma(luma: Array, y: int, color: Relighting, level: Array) -> None:
    """The luma at each chroma sample of row `y`, from its corners."""
    down, across = color.down, color.across
    last = min((y + 1) * down, len(color.old[0])) - 1
    top, bottom = luma[slot(luma, y * down)], luma[slot(luma, last)]
    whole = len(top) // across
    if across == 2:  # Only a known stride with no gaps vectorises well.
        for x in range(whole):
            left, right = np.uintp(2 * x), np.uintp(2 * x + 1)
            level[x] = (top[left] + top[right] + bottom[left] + bottom[right]) * np.float32(0.25)
    else:
        for x in range(whole):
            first = np.uintp(x * across)
            level[x] = (top[first] + bottom[first + np.uintp(across - 1)]) * np.float32(0.5)
    for x in range(whole, len(level)):
        level[x] = top[-1]
