"""Transfer-function shapes, and filtering by them: g = IDFT(H * DFT(f))."""

import math
from collections.abc import Callable, Hashable

import numpy as np

from filters.engine.buffers import Array
from filters.engine.convolution import Gain, convolve
from filters.engine.fourier import fast_size, frequencies
from filters.parameters import Choice, Integer

Response = Callable[[Array, Array], Array]
"""H(u, v), with u and v in cycles per pixel."""


def shape_parameter() -> Choice:
    return Choice(
        ["butterworth", "gaussian", "ideal"], "ideal cuts hardest, and rings; gaussian is softest."
    )


def order_parameter(default: int = 2) -> Integer:
    return Integer(default, 1, 32, "Higher makes butterworth cut harder, and ring more.")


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
        self._gain: Gain | None = None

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
        if self._gain is None or self._key != (key, shape):
            u, v = frequencies(shape)
            self._gain = Gain(np.broadcast_to(response(u, v), (v.size, u.size)), shape)
            self._key = key, shape
        return convolve(plane, self._gain, pad == "reflect", add)
