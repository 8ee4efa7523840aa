"""Makes colour follow brightness, and keeps it within what RGB can show."""

import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.jit import Scalar, in_bands, inline, kernel
from filters.frame import Frame
from filters.scene import sparse

_SHADOW = 0.02
"""Below this share of the mean level, colour is mostly noise, and follows only the mean."""


def relight(frame: Frame, luma: Array, saturation: float = 1) -> Frame:
    """`frame` with new luma, as if more or less light had fallen on each pixel.

    Hue and saturation hold. A colour that would clip, and so change hue, turns paler instead.
    """
    if not frame.chroma:
        return frame.with_luma(luma)
    # HDR signals are near logarithmic, so there the same chroma is the same saturation.
    old = luma if frame.color.hdr else frame.luma
    shadows = (
        _SHADOW * sparse(each, 2**10).clip(0).mean() + 1e-9 * frame.peak for each in (old, luma)
    )
    cb, cr = (empty(plane.shape) for plane in frame.chroma)
    numbers = np.array([*shadows, saturation, frame.peak], np.float32)
    arguments = old, luma, *frame.subsampling, *frame.chroma, np.float32(frame.color.to_rgb)
    in_bands(_follow, cb.shape, *arguments, numbers, cb, cr)
    return frame.with_planes(luma, cb, cr)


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


@kernel
def _follow(
    start: Scalar,
    stop: Scalar,
    old: Array,
    new: Array,
    down: Scalar,
    across: Scalar,
    cb: Array,
    cr: Array,
    to_rgb: Array,
    numbers: Array,
    new_cb: Array,
    new_cr: Array,
) -> None:
    before, level = np.empty(cb.shape[1], np.float32), np.empty(cb.shape[1], np.float32)
    old_shadow, new_shadow, saturation, peak = numbers
    zero, trace = np.float32(0), peak * np.float32(1e-7)  # A trace can be brought back later.
    red_cr, green_cb, green_cr, blue_cb = to_rgb[0, 2], to_rgb[1, 1], to_rgb[1, 2], to_rgb[2, 1]
    for y in range(start, stop):
        _under_chroma(old, y, down, across, before)
        _under_chroma(new, y, down, across, level)
        for x in range(level.size):
            u, v = cb[y, x], cr[y, x]
            red, green, blue = red_cr * v, green_cb * u + green_cr * v, blue_cb * u
            wanted = (
                saturation
                * (max(level[x], zero) + new_shadow)
                / (max(before[x], zero) + old_shadow)
            )
            above = _room(peak - level[x], max(red, green, blue))
            scale = min(wanted, above, _room(max(level[x], trace), -min(red, green, blue)))
            new_cb[y, x], new_cr[y, x] = u * scale, v * scale
