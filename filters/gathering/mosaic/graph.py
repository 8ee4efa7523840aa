"""From what each link says about two keys, to what is most likely true of each key."""

import cmath
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from filters.engine.buffers import Array
from filters.gathering.mosaic.keys import Key
from filters.gathering.mosaic.shading import Overlap
from filters.registration.pose import Pose

_UNTURNED = 0.004
"""In radians. Keys that differ by less are taken to be parallel, as they are on any stage."""
_TOLERATED = 0.002
"""How far a link may be off and still count for half, as a share of a frame's longer side."""
_CONTRADICTED = 2
"""In tolerances."""


class Link(NamedTuple):
    first: Key
    second: Key
    pose: Pose
    """From the places of the first to those of the second."""
    weight: float
    overlap: Overlap


class Graph:
    def __init__(self, keys: Sequence[Key], links: Sequence[Link]) -> None:
        self._keys, index = keys, {key: n for n, key in enumerate(keys)}
        self.links = [each for each in links if each.first in index and each.second in index]
        self._first = np.array([index[each.first] for each in self.links], int)
        self._second = np.array([index[each.second] for each in self.links], int)
        self._weights = np.array([each.weight for each in self.links])
        self.contradictions = 0
        """How many links disagree with the others about the poses."""

    def poses(self, side: int) -> list[Pose]:
        """The first key stays where it is."""
        turns = np.array([each.pose.turn for each in self.links], complex)
        shifts = np.array([each.pose.shift for each in self.links], complex)
        known = np.unwrap([cmath.phase(each.pose.turn) for each in self._keys])
        expected = known[self._first] - known[self._second]
        angles = self.spread(expected + np.angle(turns / np.exp(1j * expected)))
        directions = np.exp(1j * angles * (np.ptp(angles) > _UNTURNED))
        # A link knows best where the middle of its overlap lies.
        middles = -shifts / turns / 2
        steps = directions[self._second] * shifts / 2 - directions[self._first] * middles
        plain = self._weights
        for _ in range(3):
            places = self.spread(steps.real) + 1j * self.spread(steps.imag)
            errors = abs(places[self._first] - places[self._second] - steps) / (_TOLERATED * side)
            if errors.max(initial=0) < 0.5:
                break
            self._weights = plain / (1 + errors**2)
        self.contradictions = int((errors > _CONTRADICTED).sum())
        return list(map(Pose, directions.tolist(), places.tolist()))

    def spread(self, differences: Sequence[float] | Array) -> Array:
        """The values, from 0 for the first key, whose first less their second best fit those of
        the links. By conjugate gradients."""
        count = len(self._keys)

        def gathered(each: Array) -> Array:
            weighted = self._weights * each
            into, out_of = (np.bincount(x, weighted, count) for x in (self._first, self._second))
            return (into - out_of).astype(float)

        values = np.zeros(count)
        direction = residual = gathered(np.asarray(differences, float))
        error = first_error = residual @ residual
        for _ in range(4 * count):
            if error <= 1e-16 * first_error + 1e-28:
                break
            pull = gathered(direction[self._first] - direction[self._second])
            stride = error / (direction @ pull)
            values, residual = values + stride * direction, residual - stride * pull
            direction = residual + residual @ residual / error * direction
            error = residual @ residual
        return values - values[0]
