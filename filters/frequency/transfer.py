"""Transfer-function shapes, and filtering by them: g = IDFT(H * DFT(f))."""

import math
from collections.abc import Callable, Hashable

import cv2
import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.fourier import fast_size, frequencies, transform
from filters.engine.jit import in_bands, kernel
from filters.parameters import Choice, Integer

Response = Callable[[Array, Array], Array]
"""H(u, v), with u and v in cycles per pixel."""


def shape_parameter() -> Choice:
    return Choice(["butterworth", "gaussian", "ideal"], "The shape of the roll-off.")


def order_parameter(default: int = 2) -> Integer:
    return Integer(default, 1, 32, "The steepness of the Butterworth shape.")


def pad_parameter() -> Choice:
    return Choice(
        ["reflect", "zero", "none"],
        "Borders: mirrored; zeros to twice the size, as in textbooks; or wrapped around.",
    )


def lowpass(ratio: Array, shape: str, order: int) -> Array:
    """The gain at `ratio` times the cutoff."""
    if shape == "ideal":
        return (ratio <= 1 + 1e-6).astype(np.float32)
    with np.errstate(over="ignore"):
        if shape == "gaussian":
            return np.exp(-(ratio**2) / 2)
        return 1 / (1 + ratio ** (2 * order))


def bandpass(distance: Array, center: float, width: float, shape: str, order: int) -> Array:
    if shape == "ideal":
        return lowpass(np.abs(distance - center) / (width / 2), shape, order)
    ratio = np.abs(distance**2 - center**2) / np.maximum(distance * width, 1e-18)
    return lowpass(ratio * math.sqrt(2) if shape == "gaussian" else ratio, shape, order)


def padded_shape(shape: tuple[int, ...], pad: str, reach: float) -> tuple[int, ...]:
    """The size of transform for a filter whose effect spreads `reach` pixels."""
    if pad == "none":
        return shape
    # Powers of two, so that adjusting a cutoff seldom needs a new plan.
    margin = 2 ** math.ceil(math.log2(max(reach, 16)))
    return tuple(
        2 * side if pad == "zero" else min(fast_size(side + 2 * margin), 2 * side) for side in shape
    )


class Convolver:
    """Applies a response to planes, and keeps its samples until `key` or the size changes."""

    def __init__(self) -> None:
        self._key: Hashable = None
        self._gain = np.empty((0, 0), np.float32)

    def __call__(
        self,
        plane: Array,
        response: Response,
        key: Hashable,
        pad: str,
        reach: float,
        add: float = 0,
    ) -> Array:
        shape = padded_shape(plane.shape, pad, reach)
        if self._key != (key, shape):
            u, v = frequencies(shape)
            gain = np.broadcast_to(response(u, v), (v.size, u.size)) / math.prod(shape)
            self._key, self._gain = (key, shape), gain.astype(np.float32)
            # Denormal numbers would slow the inverse transform many times over.
            self._gain[np.abs(self._gain) < 1e-20] = 0
        engine = transform(shape)
        (height, width), spare = plane.shape, np.subtract(shape, plane.shape)
        top, left = spare // 2
        border = cv2.BORDER_REFLECT if pad == "reflect" else cv2.BORDER_CONSTANT
        cv2.copyMakeBorder(
            plane, top, spare[0] - top, left, spare[1] - left, border, engine.picture
        )
        in_bands(_scale, self._gain.shape, engine.forward().view(np.float32), self._gain)
        out = empty((height, width))
        in_bands(_crop, out.shape, engine.inverse(), int(top), int(left), np.float32(add), out)
        return out


@kernel
def _scale(start: int, stop: int, pairs: Array, gain: Array) -> None:
    for y in range(start, stop):
        for x in range(gain.shape[1]):
            pairs[y, 2 * x] *= gain[y, x]
            pairs[y, 2 * x + 1] *= gain[y, x]


@kernel
def _crop(
    start: int, stop: int, padded: Array, top: int, left: int, add: float, out: Array
) -> None:
    for y in range(start, stop):
        row = padded[top + y, left:]
        for x in range(out.shape[1]):
            out[y, x] = row[x] + add
