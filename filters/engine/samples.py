"""Conversion between stored integer samples and float32 planes."""

import numpy as np
from numpy.typing import DTypeLike

from filters.engine.buffers import Array, empty
from filters.engine.jit import Scalar, inline, kernel
from filters.engine.twins import twin_of


def to_plane(samples: Array, gain: float = 1, zero: float = 0, out: Array | None = None) -> Array:
    """(samples - zero) * gain as float32. A narrower `out` leaves out a decoder's row padding."""
    out = empty(samples.shape) if out is None else out
    samples = np.ascontiguousarray(samples).view()
    samples.flags.writeable = False  # One compiled version then serves every caller.
    _to_plane(samples, np.float32(gain), np.float32(zero), out)
    return out


def quantize(
    values: Array, dtype: DTypeLike, top: float, gain: float = 1, zero: float = 0
) -> Array:
    """values * gain + zero, rounded and clipped to 0..top."""
    out = empty(values.shape, dtype)
    _quantize(values.ravel(), np.float32(gain), np.float32(zero), np.float32(top), out.ravel())
    return out


def _to_plane_plainly(samples: Array, gain: np.float32, zero: np.float32, out: Array) -> None:
    np.subtract(samples[:, : out.shape[1]], zero, out=out, dtype=np.float32, casting="unsafe")
    out *= gain


@twin_of(_to_plane_plainly)
@kernel
def _to_plane(samples: Array, gain: np.float32, zero: np.float32, out: Array) -> None:
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            out[y, x] = (np.float32(samples[y, x]) - zero) * gain


def quantize_plainly(values: Array, gain: Scalar, zero: Scalar, top: Scalar, out: Array) -> None:
    scaled = values * gain
    scaled += zero + np.float32(0.5)
    out[:] = scaled.clip(0, top, out=scaled)


@twin_of(quantize_plainly)
@kernel
def _quantize(values: Array, gain: Scalar, zero: Scalar, top: Scalar, out: Array) -> None:
    quantize_row(values, gain, zero, top, out)


@inline
def quantize_row(values: Array, gain: Scalar, zero: Scalar, top: Scalar, out: Array) -> None:
    rounding = zero + np.float32(0.5)
    for n in range(len(values)):
        out[n] = np.int32(min(max(values[n] * gain + rounding, np.float32(0)), top))
