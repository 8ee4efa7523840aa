"""Smooths the steps that a video codec leaves in colour, wherever the luma shows no edge."""

import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.jit import Scalar, in_bands, inline, lean_kernel
from filters.frame import Frame
from filters.scene import shrink

_EDGE = 7 / 255
"""A step in luma, as a share of the span, across which colour mixes half as much."""


def smooth_color_steps(frame: Frame, span: float) -> Frame:
    (down, across), (cb, cr) = frame.subsampling, frame.chroma
    guide = shrink(frame.luma, down) if down == across > 1 else frame.luma[::down, ::across].copy()
    if guide.shape != cb.shape:
        guide = np.pad(guide, [(0, a - b) for a, b in zip(cb.shape, guide.shape)], "edge")
    planes = empty(cb.shape), empty(cb.shape)
    in_bands(_smooth, cb.shape, guide, np.float32((_EDGE * span) ** -2), cb, cr, *planes)
    return frame.with_planes(frame.luma, *planes)


@inline
def _share(step: Scalar, sharpness: Scalar) -> Scalar:
    return np.float32(0.17) / (np.float32(1) + step * step * sharpness)


@lean_kernel
def _smooth(
    start: int, stop: int, guide: Array, sharpness: Scalar, cb: Array, cr: Array, *outs: Array
) -> None:
    for y in range(start, stop):
        up, down = max(y - 1, 0), min(y + 1, len(guide) - 1)
        for plane, out in ((cb, outs[0]), (cr, outs[1])):
            level, above, below = guide[y], guide[up, 1:], guide[down, 1:]
            row, upper, lower, result = plane[y], plane[up, 1:], plane[down, 1:], out[y, 1:]
            for x in range(len(row) - 2):
                own, value = level[x + 1], row[x + 1]
                result[x] = value + (
                    _share(level[x] - own, sharpness) * (row[x] - value)
                    + _share(level[x + 2] - own, sharpness) * (row[x + 2] - value)
                    + _share(above[x] - own, sharpness) * (upper[x] - value)
                    + _share(below[x] - own, sharpness) * (lower[x] - value)
                )
            out[y, 0], out[y, -1] = row[0], row[-1]
