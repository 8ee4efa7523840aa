"""Makes colour follow brightness, and keeps it within what RGB can show."""

from typing import NamedTuple

import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.jit import Scalar, in_bands, inline, kernel
from filters.frame import Frame
from filters.scene import sparse

_SHADOW = 0.02
"""Below this share of the mean level, colour is mostly noise, and follows only the mean."""
_NO_COLOR = (np.empty((0, 0), np.float32),) * 2


class Relighting(NamedTuple):
    """What `follow_row` reads and writes."""

    old: Array
    new: Array
    down: int
    across: int
    cb: Array
    cr: Array
    to_rgb: Array
    numbers: Array
    new_cb: Array
    new_cr: Array

    @classmethod
    def of(
        cls, frame: Frame, luma: Array, old_mean: float, new_mean: float, saturation: float = 1
    ) -> "Relighting":
        """For a new `luma`, which need not be filled yet."""
        # HDR signals are near logarithmic, so there the same chroma is the same saturation.
        old, old_mean = (luma, new_mean) if frame.color.hdr else (frame.luma, old_mean)
        shadows = (_SHADOW * max(mean, 0) + 1e-9 * frame.peak for mean in (old_mean, new_mean))
        numbers = np.array([*shadows, saturation, frame.peak], np.float32)
        (down, across), (cb, cr) = frame.subsampling, frame.chroma or _NO_COLOR
        to_rgb = frame.color.to_rgb.astype(np.float32)
        return cls(
            old, luma, down, across, cb, cr, to_rgb, numbers, empty(cb.shape), empty(cr.shape)
        )


def relight(frame: Frame, luma: Array, saturation: float = 1) -> Frame:
    """`frame` with new luma, as if more or less light had fallen on each pixel.

    Hue and saturation hold. A colour that would clip, and so change hue, turns paler instead.
    """
    if not frame.chroma:
        return frame.with_luma(luma)
    before, after = (float(sparse(each, 2**10).clip(0).mean()) for each in (frame.luma, luma))
    color = Relighting.of(frame, luma, before, after, saturation)
    in_bands(_follow, color.cb.shape, color)
    return frame.with_planes(luma, color.new_cb, color.new_cr)


@kernel
def _follow(start: int, stop: int, color: Relighting) -> None:
    levels = np.empty((2, color.cb.shape[1]), np.float32)
    for y in range(start, stop):
        follow_row(y, color, levels)


@inline
def follow_row(y: int, color: Relighting, levels: Array) -> None:
    """One row of chroma. `levels` is room for two."""
    cb, cr, new_cb, new_cr = color.cb[y], color.cr[y], color.new_cb[y], color.new_cr[y]
    before, level, to_rgb = levels[0, : len(cb)], levels[1, : len(cb)], color.to_rgb
    old_shadow, new_shadow, saturation, peak = color.numbers
    zero, trace = np.float32(0), peak * np.float32(1e-7)  # A trace can be brought back later.
    red_cr, green_cb, green_cr, blue_cb = to_rgb[0, 2], to_rgb[1, 1], to_rgb[1, 2], to_rgb[2, 1]
    _under_chroma(color.old, y, color.down, color.across, before)
    _under_chroma(color.new, y, color.down, color.across, level)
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
def _under_chroma(luma: Array, y: Scalar, down: Scalar, across: Scalar, level: Array) -> None:
    """The luma at each chroma sample of row `y`, from its corners."""
    top, bottom = luma[y * down], luma[min((y + 1) * down, len(luma)) - 1]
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
