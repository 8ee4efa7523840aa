"""Stripes whose strength changes along the line, as scan lines do with the scene's brightness."""

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.frequency.destripe.offsets import solve

_APART = 4
"""Segments. The scene's own fine detail is seldom alike this far along a line."""


def uneven_offsets(lines: Array, trust: Array, strength: float) -> Array | None:
    """The stripe in each segment of each line, if there are any."""
    if not _is_striped(lines, trust):
        return None
    offsets = _local_offsets(lines, trust, strength)
    # Faulty lines are each off by themselves. Rows of text, or shelves, are several lines wide.
    steps = np.diff(offsets, axis=0)
    return offsets if np.mean(steps[1:] * steps[:-1]) < -0.35 * np.mean(steps**2) else None


def _is_striped(lines: Array, trust: Array) -> bool:
    """Whether lines are lighter or darker than both neighbours for long stretches, all over."""
    ridges = np.diff(lines, 2, axis=0) * (trust[1:-1] > 0.5)
    agreement = np.sign(ridges[:, _APART:] * ridges[:, :-_APART])
    if min(agreement.shape) < 8:
        return False
    sums, counts = (
        cv2.resize(each, (4, 6), interpolation=cv2.INTER_AREA)
        for each in (agreement, np.abs(agreement))
    )
    lit = counts > 0.3
    return bool(
        lit.mean() > 0.4
        and (np.quantile(sums[lit] / counts[lit], [0.25, 0.5]) > [0.12, 0.25]).all()
    )


def _local_offsets(lines: Array, trust: Array, strength: float) -> Array:
    steps = np.diff(lines, axis=0)
    trust = np.minimum(trust[1:], trust[:-1])
    shared = np.median(
        np.lib.stride_tricks.sliding_window_view(np.pad(steps, [(0, 0), (2, 2)], "reflect"), 5, 1),
        axis=2,
    )
    for _ in range(2):
        misfit = cv2.blur((steps - shared) ** 2, (1, 5))
        weight = trust / (misfit + np.float32(2 * np.median(misfit[trust > 0.5]) + 1e-20))
        shared = _along(weight * steps) / _along(weight)
    # A step far beyond those around it is a real edge, and must stay.
    usual = cv2.blur(np.abs(shared), (1, 41)) + np.float32(1e-20)
    doubt = (0.08 + (shared / (5 * usual)) ** 8).astype(float) / strength**2
    return np.column_stack(
        [solve(*each) for each in zip(shared.T.astype(float, order="C"), doubt.T.copy())]
    ).astype(np.float32)


def _along(values: Array) -> Array:
    return cv2.GaussianBlur(values, (0, 1), 1.5)
