"""The step from each line to the next that the whole line shares."""

import cv2
import numpy as np

from filters.engine.buffers import Array

_SEGMENTS = 64


def narrow(plane: Array, *, columns: bool = False) -> Array:
    """Each row, or each column, as a row of a few segment means."""
    length = plane.shape[not columns]
    size = max(1, length // _SEGMENTS)
    count = length // size
    if columns:
        return np.ascontiguousarray(plane[: count * size].reshape(count, size, -1).mean(axis=1).T)
    return cv2.resize(plane[:, : count * size], (count, len(plane)), interpolation=cv2.INTER_AREA)


def unclipped(lines: Array, peak: float) -> Array:
    """A weight that is next to nothing where a segment nears black or white."""
    lit = (lines > 0.02 * abs(lines.mean())) & (lines < 0.985 * peak)
    return cv2.erode(lit.astype(np.float32), np.ones((3, 1), np.uint8)) + np.float32(1e-3)


def shared_slope(lines: Array, trust: Array) -> tuple[Array, Array]:
    """That step, and its variance. Smooth segments count most: the scene is absent there."""
    steps = np.diff(lines, axis=0)
    # A segment that never changes is clipped or padded, and knows nothing.
    alive = (cv2.blur(np.abs(steps), (1, 5)) > 0).astype(np.float32) + np.float32(1e-6)
    alive *= np.minimum(trust[1:], trust[:-1])
    usable = alive > 0.1 * alive.max(axis=1, keepdims=True)
    ordered = np.sort(np.where(usable, steps, np.inf), axis=1)
    slope = ordered[np.arange(len(steps)), usable.sum(axis=1) // 2]
    for _ in range(2):
        misfit = (steps - slope[:, None]) ** 2
        nearby = cv2.blur(misfit, (3, 7))
        floor = np.float32(0.3 * np.median(nearby[::4, ::4]) + 1e-6 * misfit.mean() + 1e-20)
        weight = alive * floor / (nearby + misfit + floor)
        total = weight.sum(axis=1) + np.float32(1e-20)
        slope = (weight * steps).sum(axis=1) / total
    return slope.astype(float), float(floor) / total.astype(float)
