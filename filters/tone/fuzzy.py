"""Contrast from fuzzy rules."""

from collections.abc import Callable

import numpy as np

from filters.engine.buffers import Array
from filters.frame import Frame
from filters.levels import Curve, Scale
from filters.parameters import Choice, Number

Membership = Callable[[Array], Array]
"""Falls from 1 at distance 0 to 0 at distance 1."""


def _triangle(d: Array) -> Array:
    return 1 - d


def _s_curve(d: Array) -> Array:
    return np.where(d < 0.5, 1 - 2 * d**2, 2 * (1 - d) ** 2)


def _trapezoid(d: Array) -> Array:
    return np.minimum(1, (1 - d) / 0.8)


def _truncated_gaussian(d: Array) -> Array:
    return (np.exp(-4.5 * d**2) - np.exp(-4.5)) / (1 - np.exp(-4.5))


# For dark and bright, then for grey. Sigma and S sets are one-sided, so grey stays a triangle.
_SETS: dict[str, tuple[Membership, Membership]] = {
    "triangular": (_triangle, _triangle),
    "trapezoidal": (_trapezoid, _trapezoid),
    "sigma": (_trapezoid, _triangle),
    "s": (_s_curve, _triangle),
    "bell": (_s_curve, _s_curve),
    "gaussian": (_truncated_gaussian, _truncated_gaussian),
}


class Fuzzy(Curve):
    """Adds contrast: dark gets darker, grey stays, and bright gets brighter.

    The output is the mean of black, mid-grey and white, weighted by the level's membership of three
    sets. Their centres are `spread` apart, and each reaches 1.5 times that far.
    """

    name = "fuzzy"
    title = "Fuzzy contrast"
    membership = Choice(_SETS, "The shape of the sets.")
    spread = Number(0.27, 0.02, 0.33, "As a share of the range; smaller gives more contrast.")

    def curve(self, r: Array, frame: Frame, scale: Scale) -> Array:
        outer, inner = _SETS[self.membership]
        place = (r / frame.peak - 0.5) / self.spread
        dark = outer(((place + 1) / 1.5).clip(0, 1))
        grey = inner((np.abs(place) / 1.5).clip(0, 1))
        bright = outer(((1 - place) / 1.5).clip(0, 1))
        return frame.peak * (grey / 2 + bright) / (dark + grey + bright)
