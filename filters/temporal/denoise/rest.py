"""Finds the blocks that are just as they were, as much of a screen or of compressed video is."""

from typing import NamedTuple

import numpy as np

from filters.engine import blocks
from filters.engine.blocks import SIDE
from filters.engine.buffers import Array
from filters.engine.jit import inline

_REFRESH = 4
"""Even a block that never changes is worked on once in this many frames."""
_PROBED_ROWS = 8
_NOTHING = np.empty((0, 0), np.float32)


class Rest(NamedTuple):
    before: Array = _NOTHING
    """The last input; or nothing, if no block is to rest."""
    result: Array = _NOTHING
    """What was made of it."""
    turn: int = 0

    def after(self, plane: Array, result: Array) -> "Rest":
        """Where resting was not worthwhile, it is tried again only now and then."""
        if self.before.size or self.turn % _REFRESH == 0:
            return Rest(plane, result, self.turn + 1)
        return Rest(turn=self.turn + 1)

    def void(self) -> "Rest":
        return Rest(turn=self.turn)

    def if_worthwhile(self, plane: Array) -> "Rest":
        """Fresh noise leaves nothing as it was, and asking every block takes time too."""
        probed = np.s_[:: len(plane) // _PROBED_ROWS + 1, : plane.shape[1] // SIDE * SIDE]
        if self.before.size:
            same = (plane[probed] == self.before[probed]).reshape(-1, SIDE).all(axis=1)
            if same.sum() > len(same) / 10:
                return self
        return self.void()


@inline
def can_rest(rest: Rest, plane: Array, y: int, x: int) -> bool:
    before = rest.before
    inside = 0 <= y <= len(before) - SIDE and 0 <= x <= before.shape[1] - SIDE
    if not inside or (rest.turn + y // SIDE) % _REFRESH == 0:
        return False
    change = blocks.load(plane, y, x) - blocks.load(before, y, x)
    return not blocks.total(change * change)
