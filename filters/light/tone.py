"""The curve by which a picture is brightened, and its limits.

It acts on the strongest of red, green and blue, and the other two follow in proportion, so hue
holds and no channel clips. Whatever its numbers, it leaves all below `black` as it is, and takes
nothing past `CEILING`, so it cannot turn anything white.
"""

from typing import Any, NamedTuple

import numpy as np

from filters.engine.buffers import Array
from filters.engine.jit import inline
from filters.engine.lines import Line
from filters.engine.vectors import greater, lesser

CEILING = 0.95
BLOWN = 0.99
"""Shares of white: the most that anything is raised to, and the level of what is clipped."""
TOE = 0.055
GAMMA = 2.4
"""With `TOE` added, an sRGB signal to the power of `GAMMA` is in proportion to the light."""
MOST_SHADOWS = 5
"""With more, the curve would fold over."""
UNSEEN = 0.002
"""A gain that is so near to 1 is not worth applying."""
_TOE_WIDTH = 0.04
"""The levels above black over which the toe comes in."""
_LEAST_LEVEL = 1e-6

Tried = Any
"""A number, or a column of numbers that are all tried at once."""
Numbers = tuple[float, ...]


class Tone(NamedTuple):
    """Its levels are shares of white."""

    gain: Tried = 1
    black: Tried = 0
    """The level above which the gain acts."""
    knee: float = 0.5
    """The result is in proportion up to this share of the ceiling, and then bends towards it."""
    toe: float = TOE
    """With `TOE`, shadows gain as much as they lost when the light failed. With 0, less."""
    shadows: float = 1
    """A further gain at black, which fades towards white."""
    ceiling: float = CEILING
    """The curve bends towards this, and whatever is brighter is left as it is."""
    keeps_white: bool = False
    """Whether a gain below 1 bends up to the ceiling too, so that what is blown stays so."""

    @property
    def is_neutral(self) -> bool:
        return bool(max(abs(self.gain - 1), abs(self.shadows - 1)) < UNSEEN)

    @property
    def numbers(self) -> Numbers:
        """What `gain_at` takes."""
        black, extra = self.black / self.ceiling, np.subtract(self.gain, 1)
        toe = self.toe / self.ceiling * np.maximum(extra, 0)
        top = np.maximum(1 + extra * (1 - black) + toe, 0 if self.keeps_white else 1)
        bend = 1 / (1 - self.knee) - 1 / (top - self.knee)
        return 1 / self.ceiling, black, extra, toe, self.knee, bend, self.shadows - 1

    def exposed(self, luma: Array) -> Array:
        """What the gain multiplies. If that doubles, half the gain gives the same picture."""
        lit = np.maximum(luma - np.float32(self.black), 0)
        ramp = np.minimum(lit / np.float32(_TOE_WIDTH), 1)
        return lit + np.float32(self.toe) * ramp * (2 - ramp)

    def __call__(self, luma: Array, strongest: Array | None = None) -> Array:
        """What becomes of that luma, in colours whose largest channel is `strongest`."""
        level = luma if strongest is None else strongest
        return np.maximum(luma, 0) * gain_at(level, self.numbers)


@inline
def gain_at(level: Line, numbers: Numbers) -> Line:
    scale, black, extra, toe, knee, bend, shadows = numbers
    level = lesser(greater(level * scale, _LEAST_LEVEL), 1)
    lit = greater(level - black, 0)
    ramp = lesser(lit * (1 / _TOE_WIDTH), 1)
    raised = level + extra * lit + toe * ramp * (2 - ramp)
    over = greater(raised - knee, 0)
    bent = lesser(raised, knee) + over / (1 + bend * over)
    dark = (1 - bent) * (1 - bent)
    return (bent + shadows * greater(bent - black, 0) * dark * dark * (1 - bent)) / level


@inline
def is_at_work(numbers: Numbers) -> bool:
    _, _, extra, _, _, _, shadows = numbers
    return extra != 0 or shadows != 0
