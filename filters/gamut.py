"""Keeps colours within what RGB can show."""

import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.jit import Scalar, in_bands, inline, kernel
from filters.frame import Frame


def keep_hue(frame: Frame, luma: Array) -> Frame:
    """`frame` with new luma. A colour that would clip, and so change hue, turns paler instead."""
    if not frame.chroma:
        return frame.with_luma(luma)
    cb, cr = (empty(plane.shape) for plane in frame.chroma)
    to_rgb = frame.color.to_rgb.astype(np.float32)
    arguments = luma, *frame.subsampling, *frame.chroma, to_rgb, np.float32(frame.peak), cb, cr
    in_bands(_desaturate, cb.shape, *arguments)
    return frame.with_planes(luma, cb, cr)


@inline
def _room(available: Scalar, needed: Scalar) -> Scalar:
    return max(available, np.float32(0)) / max(needed, np.float32(1e-20))


@kernel
def _desaturate(
    start: Scalar,
    stop: Scalar,
    luma: Array,
    down: Scalar,
    across: Scalar,
    cb: Array,
    cr: Array,
    to_rgb: Array,
    peak: Scalar,
    new_cb: Array,
    new_cr: Array,
) -> None:
    level = np.empty(cb.shape[1], np.float32)
    red_cr, green_cb, green_cr, blue_cb = to_rgb[0, 2], to_rgb[1, 1], to_rgb[1, 2], to_rgb[2, 1]
    for y in range(start, stop):
        row = luma[y * down]
        if across == 2:  # A stride that is known at compile time vectorises.
            for x in range(level.size):
                level[x] = row[2 * x]
        else:
            for x in range(level.size):
                level[x] = row[np.uintp(x * across)]
        for x in range(level.size):
            u, v = cb[y, x], cr[y, x]
            red, green, blue = red_cr * v, green_cb * u + green_cr * v, blue_cb * u
            above = _room(peak - level[x], max(red, green, blue))
            scale = min(np.float32(1), above, _room(level[x], -min(red, green, blue)))
            new_cb[y, x], new_cr[y, x] = u * scale, v * scale
