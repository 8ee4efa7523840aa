"""The last resort of a live picture: a running mean that lets go wherever something changes."""

import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.jit import Scalar, in_bands, inline, lean_kernel
from filters.temporal.denoise.noise import BOX_RESPONSE, Noise

_LEAST_GAIN = 0.16
_CHANCE = 4.5
"""In deviations: the change of 3x3 pixels that is believed whole."""


def running_mean(plane: Array, past: Array, noise: Noise) -> Array:
    out, deviation = empty(plane.shape), 9 * noise.variance_through(BOX_RESPONSE**2) ** 0.5
    in_bands(_blend, plane.shape, plane, past, np.float32((_CHANCE * deviation) ** -2), out)
    return out


@inline
def _change(new: Array, old: Array, x: int) -> Scalar:
    return new[x] - old[x] + new[x + 1] - old[x + 1] + new[x + 2] - old[x + 2]


@lean_kernel
def _blend(start: int, stop: int, plane: Array, past: Array, precision: Scalar, out: Array) -> None:
    for y in range(start, stop):
        new, old, result = plane[y], past[y], out[y, 1:]
        up, down = max(y - 1, 0), min(y + 1, len(plane) - 1)
        above, old_above, below, old_below = plane[up], past[up], plane[down], past[down]
        for x in range(len(new) - 2):
            change = new[x + 1] - old[x + 1]
            run = _change(above, old_above, x) + _change(new, old, x) + _change(below, old_below, x)
            surprise = run * run * precision
            gain = min(np.float32(_LEAST_GAIN) + surprise * surprise, np.float32(1))
            result[x] = old[x + 1] + gain * change
        out[y, 0], out[y, -1] = new[0], new[-1]
