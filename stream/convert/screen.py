"""Frames as 8-bit pixels at the size at which they are shown."""

import cv2
import numpy as np

from filters.engine.blocks import prefetch
from filters.engine.buffers import Array, empty
from filters.engine.jit import Scalar, inline, kernel
from filters.engine.twins import twin_of
from filters.frame import Frame
from filters.scene import shrink
from stream.convert.fit import flattened
from stream.convert.visible import tone_mapped

_SHOWS_PIXELS = 4
"""From this magnification on, pixels are drawn as squares."""
_RUN = 32  # Screen pixels for each prefetch.
_NEUTRAL = np.zeros((1, 1), np.float32)


def _shrunk(plane: Array, shape: tuple[int, int]) -> Array:
    """To under twice `shape`, from where interpolation leaves out no pixel."""
    factor = min(plane.shape[0] // shape[0], plane.shape[1] // shape[1])
    return shrink(plane, factor) if factor > 1 else plane


def _resized(plane: Array, shape: tuple[int, ...], method: int = cv2.INTER_LINEAR) -> Array:
    if plane.shape == shape:
        return plane
    return cv2.resize(plane, shape[::-1], empty(shape), interpolation=method)


def to_bgra(
    frame: Frame, shape: tuple[int, int] | None = None, span: tuple[float, float] | None = None
) -> Array:
    """The levels in `span`, black to white by default, fill the 8 bits."""
    shape, (low, high) = shape or frame.shape, span or (0, frame.peak)
    frame = flattened(frame).map_planes(lambda plane: _shrunk(plane, shape))
    if shape[0] >= _SHOWS_PIXELS * frame.shape[0]:
        frame = frame.map_planes(lambda plane: _resized(plane, shape, cv2.INTER_NEAREST_EXACT))
    elif frame.color.hdr:
        frame = frame.map_planes(lambda plane: _resized(plane, shape))
    frame = tone_mapped(frame)
    gain, out = 255 / (high - low), empty(shape, np.uint32)
    weights = (frame.color.to_rgb * gain).astype(np.float32)
    cb, cr = frame.chroma or (_NEUTRAL, _NEUTRAL)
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
    luma, cb, cr = (_resized(plane, out.shape) for plane in (luma, cb, cr))
    grey, channels = luma * gain + zero, out.view(np.uint8).reshape(*out.shape, 4)
    for channel, (_, from_cb, from_cr) in enumerate(weights[::-1]):
        channels[..., channel] = (grey + from_cb * cb + from_cr * cr).clip(0, 255)
    channels[..., 3] = 255


@twin_of(_convert_plainly)
@kernel
def _convert(
    luma: Array, cb: Array, cr: Array, weights: Array, gain: Scalar, zero: Scalar, out: Array
) -> None:
    """Scales and converts line by line, so that no plane is made at the screen's size."""
    red_cr, blue_cb = weights[0, 2], weights[2, 1]
    green_cb, green_cr = weights[1, 1], weights[1, 2]
    (height, width), planes = out.shape, (luma, cb, cr)
    lefts, shares = np.empty((3, width), np.uint32), np.empty((3, width), np.float32)
    lines, found = np.empty((3, width), np.float32), np.empty(2 * width, np.float32)
    pairs = np.empty(2 * max(luma.shape[1], cb.shape[1]), np.float32)
    whole_pairs, whole_found = pairs.view(np.uint64), found.view(np.uint64)
    for n in range(3):
        for x in range(width):
            lefts[n, x], shares[n, x] = _between(x, width, planes[n].shape[1])
    for y in range(height):
        for n in range(3):
            plane = planes[n]
            if plane.size == 1 and y:  # Grey's chroma: the line is as it was.
                continue
            if plane.shape == out.shape:
                for x in range(width):
                    lines[n, x] = plane[y, x]
                continue
            _pair_up(plane, *_between(y, height, len(plane)), pairs)
            following, _ = _between(y + 1, height, len(plane))
            for run in range(0, width, _RUN):
                # The next two rows load meanwhile. One look-up fetches two neighbours.
                prefetch(plane, following, 2 * lefts[n, run])
                for x in range(run, min(run + _RUN, width)):
                    whole_found[np.uintp(x)] = whole_pairs[lefts[n, np.uintp(x)]]
            for x in range(width):
                lines[n, x] = found[2 * x] + shares[n, x] * (found[2 * x + 1] - found[2 * x])
        for x in range(width):
            grey, u, v = lines[0, x] * gain + zero, lines[1, x], lines[2, x]
            red, green = _byte(grey + red_cr * v), _byte(grey + green_cb * u + green_cr * v)
            out[y, x] = _byte(grey + blue_cb * u) | green << 8 | red << 16 | 255 << 24


@inline
def _between(index: int, count: int, size: int) -> tuple[int, Scalar]:
    """For one of `count` places along `size` samples: the sample before, and the next's share."""
    place = max((index + 0.5) * size / count - 0.5, 0)
    return int(place), np.float32(place - int(place))


@inline
def _pair_up(plane: Array, y: int, share: Scalar, pairs: Array) -> None:
    """The line that lies a `share` below line `y`, with each sample followed by the next."""
    above, below, last = plane[y], plane[min(y + 1, len(plane) - 1)], plane.shape[1] - 1
    for x in range(last):
        pairs[2 * x] = above[x] + share * (below[x] - above[x])
        pairs[2 * x + 1] = above[x + 1] + share * (below[x + 1] - above[x + 1])
    pairs[2 * last] = pairs[2 * last + 1] = above[last] + share * (below[last] - above[last])
