"""Learns the shading and the dust, from how the same place looks in two parts of the view."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np
from numpy.polynomial.legendre import legvander

from filters.color import resize
from filters.engine.buffers import Array
from filters.registration.pose import Pose, sampled

_DEGREE = 6
_TERMS = [(x, y) for x in range(_DEGREE + 1) for y in range(_DEGREE + 1 - x) if x + y]
_STEADY_EXPOSURE = 0.02
"""A ramp of shading looks just like an exposure that follows the place. This is how much weight is
given to the belief that the exposure has not changed."""
_SMOOTHNESS = 1e-5
_LEAST_PAIRS = 4
_POOLED = 5
"""Squares of so many samples are compared, in which resampling changes little."""


class Overlap(NamedTuple):
    """What two views say of each other. Ratios are logarithms, of the first over the second."""

    ratio: float
    sharpness: float
    terms: Array
    """The mean of each term of the shading in the first, less that in the second."""
    normal: Array
    """The normal equations of the terms, with the ratio as a last column, about their means."""

    def gain(self, shading: Array) -> float:
        return float(self.ratio - self.terms @ shading)


def overlap_of(first: Array, second: Array, pose: Pose, step: float) -> Overlap:
    """From two thumbnails."""
    second = sampled(second, pose, first.shape, (step, step), border=cv2.BORDER_CONSTANT)
    places = sampled(_places(first.shape[:2]), pose, first.shape, (step, step))
    cells = max(len(first) // _POOLED, 1), max(first.shape[1] // _POOLED, 1)
    basis = _basis(cells)
    first, other, places = (resize(each, cells) for each in (first, second, places))
    shared = (first[..., 2] > 0.99) & (other[..., 2] > 0.999) & (first[..., 0] * other[..., 0] > 0)
    if shared.sum() < _LEAST_PAIRS:
        return Overlap(0, 0, np.zeros(len(_TERMS)), np.zeros((len(_TERMS), len(_TERMS) + 1)))
    own, other = first[shared].astype(float), other[shared].astype(float)
    ratios = np.log(own[:, 0] / other[:, 0])
    table = np.column_stack([basis[shared] - _terms_at(places[shared]), ratios])
    # Resampling blurs one of them, so even and bright places tell most.
    doubt = own[:, 1] + other[:, 1] + 1e-30
    weights = (own[:, 0] / abs(own[:, 0]).max()) ** 2 / (1 + doubt / np.median(doubt))
    means = weights @ table / weights.sum()
    weighted = (table - means) * (weights / weights.sum())[:, None]
    sharpness = np.log((own[:, 1].sum() + 1e-30) / (other[:, 1].sum() + 1e-30)) - 2 * means[-1]
    normal = (weighted.T @ (table - means))[:-1].astype(np.float32)
    return Overlap(means[-1], sharpness, means[:-1], normal)


def shading_from(overlaps: Sequence[Overlap]) -> Array:
    """The amount of each term."""
    shading = np.zeros(len(_TERMS))
    if not overlaps:
        return shading
    within = np.sum([each.normal for each in overlaps], axis=0, dtype=float)
    table = np.array([[*each.terms, each.ratio] for each in overlaps])
    roughness = np.diag([_SMOOTHNESS * (x + y) ** 2 for x, y in _TERMS])
    weights = np.ones(len(table))
    for _ in range(8):
        normal = within + _STEADY_EXPOSURE * (table.T * weights @ table)[:-1]
        shading = np.linalg.solve(normal[:, :-1] + roughness, normal[:, -1])
        gains = abs(table[:, -1] - table[:, :-1] @ shading)
        weights = 1 / (1 + (gains / (np.median(gains) + 1e-4)) ** 2)
    return shading


def smooth_flat(shading: Array, shape: tuple[int, ...]) -> Array:
    """The logarithm of the light in each part of the view, about its mean."""
    across, down = (legvander(_middles(side), _DEGREE) for side in shape[::-1])
    amounts = np.zeros((_DEGREE + 1,) * 2)
    amounts[tuple(np.transpose(_TERMS))] = shading
    return (down @ amounts.T @ across.T).astype(np.float32).clip(-2, 2)


def dust_from(ratios: Sequence[Array]) -> Array:
    """Each ratio is of a view over another one of the same places, and NaN where there is none.
    The specimen cancels, and the other view's dust falls somewhere else each time."""
    ordered = cv2.merge(ratios)
    ordered.sort()
    counts = np.isfinite(ratios).sum(axis=0, dtype=np.int16)[..., None]
    low, middle, high = (
        np.nan_to_num(np.take_along_axis(ordered, (counts - 1).clip(0) * n // 4, -1)[..., 0])
        for n in (1, 2, 3)
    )
    counts = counts[..., 0].astype(np.float32)
    middle *= counts >= _LEAST_PAIRS
    doubt = cv2.blur(high - low, (9, 9)) ** 2 / counts.clip(1)
    strength = cv2.blur(middle * middle, (3, 3))
    return middle * (1 - 2 * doubt / (strength + 1e-12)).clip(0)


def _middles(count: int) -> Array:
    return (2 * np.arange(count) + 1) / count - 1


@lru_cache(2)
def _places(shape: tuple[int, ...]) -> Array:
    return np.dstack(np.meshgrid(*map(_middles, shape[::-1]))).astype(np.float32)


def _terms_at(places: Array) -> Array:
    across, down = (legvander(places[..., n].astype(float), _DEGREE) for n in (0, 1))
    columns, rows = np.transpose(_TERMS)
    return across[..., columns] * down[..., rows]


@lru_cache(2)
def _basis(shape: tuple[int, ...]) -> Array:
    return _terms_at(_places(shape))
