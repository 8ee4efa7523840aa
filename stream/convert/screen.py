"""Frames as 8-bit BGR at the size at which they are shown."""

import cv2
import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.jit import Scalar, inline, kernel
from filters.frame import Frame
from filters.scene import shrink
from stream.convert.fit import flattened
from stream.convert.visible import tone_mapped

_SHOWS_PIXELS = 4
"""From this magnification on, pixels are drawn as squares."""


def _scaled(plane: Array, shape: tuple[int, int], sharp: bool) -> Array:
    factor = min(plane.shape[0] // shape[0], plane.shape[1] // shape[1])
    if factor > 1:
        plane = shrink(plane, factor)
    if plane.shape == shape:
        return plane
    method = cv2.INTER_NEAREST_EXACT if sharp else cv2.INTER_LINEAR
    return cv2.resize(plane, shape[::-1], empty(shape), interpolation=method)


def to_bgr(
    frame: Frame, shape: tuple[int, int] | None = None, span: tuple[float, float] | None = None
) -> Array:
    """The levels in `span`, black to white by default, fill the 8 bits."""
    shape, (low, high) = shape or frame.shape, span or (0, frame.peak)
    sharp = shape[0] >= _SHOWS_PIXELS * frame.shape[0]
    frame = tone_mapped(flattened(frame).map_planes(lambda plane: _scaled(plane, shape, sharp)))
    gain, out = 255 / (high - low), empty((*shape, 3), np.uint8)
    weights = (frame.color.to_rgb * gain * bool(frame.chroma)).astype(np.float32)
    cb, cr = frame.chroma or (frame.luma, frame.luma)
    channels = empty((3, *shape), np.uint8)
    _convert(frame.luma, cb, cr, weights, np.float32(gain), np.float32(0.5 - low * gain), channels)
    return cv2.merge(list(channels), out)


@inline
def _byte(value: Scalar) -> Scalar:
    return np.int32(min(max(value, np.float32(0)), np.float32(255)))


@kernel
def _convert(
    luma: Array, cb: Array, cr: Array, weights: Array, gain: Scalar, zero: Scalar, out: Array
) -> None:
    for y in range(len(luma)):
        for channel in range(3):
            from_cb, from_cr = weights[2 - channel, 1], weights[2 - channel, 2]
            for x in range(luma.shape[1]):
                grey = luma[y, x] * gain + zero
                out[channel, y, x] = _byte(grey + from_cb * cb[y, x] + from_cr * cr[y, x])
