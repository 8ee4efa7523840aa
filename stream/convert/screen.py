"""Frames as 8-bit pixels at the size at which they are shown."""

import cv2
import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.jit import Scalar, inline, kernel, stand_in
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


def to_bgra(
    frame: Frame, shape: tuple[int, int] | None = None, span: tuple[float, float] | None = None
) -> Array:
    """The levels in `span`, black to white by default, fill the 8 bits."""
    shape, (low, high) = shape or frame.shape, span or (0, frame.peak)
    sharp = shape[0] >= _SHOWS_PIXELS * frame.shape[0]
    frame = tone_mapped(flattened(frame).map_planes(lambda plane: _scaled(plane, shape, sharp)))
    gain, out = 255 / (high - low), empty(shape, np.uint32)
    weights = (frame.color.to_rgb * gain * bool(frame.chroma)).astype(np.float32)
    cb, cr = frame.chroma or (frame.luma, frame.luma)
    _convert(frame.luma, cb, cr, weights, np.float32(gain), np.float32(0.5 - low * gain), out)
    return out.view(np.uint8).reshape(*shape, 4)


def to_bgr(
    frame: Frame, shape: tuple[int, int] | None = None, span: tuple[float, float] | None = None
) -> Array:
    return cv2.cvtColor(to_bgra(frame, shape, span), cv2.COLOR_BGRA2BGR)


@inline
def _byte(value: Scalar) -> Scalar:
    return np.int32(min(max(value, np.float32(0)), np.float32(255)))


def _convert_plainly(
    luma: Array, cb: Array, cr: Array, weights: Array, gain: Scalar, zero: Scalar, out: Array
) -> None:
    grey, channels = luma * gain + zero, out.view(np.uint8).reshape(*out.shape, 4)
    for channel, (_, from_cb, from_cr) in enumerate(weights[::-1]):
        channels[..., channel] = (grey + from_cb * cb + from_cr * cr).clip(0, 255)
    channels[..., 3] = 255


@stand_in(_convert_plainly)
@kernel
def _convert(
    luma: Array, cb: Array, cr: Array, weights: Array, gain: Scalar, zero: Scalar, out: Array
) -> None:
    red_cr, blue_cb = weights[0, 2], weights[2, 1]
    green_cb, green_cr = weights[1, 1], weights[1, 2]
    for y in range(len(luma)):
        for x in range(luma.shape[1]):
            grey, u, v = luma[y, x] * gain + zero, cb[y, x], cr[y, x]
            red, green = _byte(grey + red_cr * v), _byte(grey + green_cb * u + green_cr * v)
            out[y, x] = _byte(grey + blue_cb * u) | green << 8 | red << 16 | 255 << 24
