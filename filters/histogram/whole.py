"""Curves made from the histogram of the whole picture."""

import numpy as np

from filters.engine.buffers import Array
from filters.frame import Frame
from filters.levels import Curve, Scale
from filters.parameters import Choice, Number, Picture, Series
from filters.scene import Steady

_MEMORY = 30


class Equalize(Curve):
    """Gives the whole picture the most contrast that it can have, noise included.

    This is global histogram equalization.
    """

    name = "equalize"
    title = "Most contrast"
    method = Choice(
        ["full", "cdf"],
        "full reaches black: (cdf − cdf_min) / (N − cdf_min)·(L − 1). cdf is cdf / N·(L − 1).",
    )

    def reset(self) -> None:
        self._steady = Steady()

    def curve(self, r: Array, frame: Frame, scale: Scale) -> Array:
        shares = scale.histogram(frame.whole.luma)
        floor = shares[np.flatnonzero(shares)[0]] if self.method == "full" else 0
        table = (
            r if floor == 1 else ((np.cumsum(shares) - floor) / (1 - floor)).clip(0) * frame.peak
        )
        return self._steady(self.scene_of(frame).jump, table, _MEMORY, scale)


class Match(Curve):
    """Gives the picture the tones of another picture, or of a given histogram.

    Each level goes to the lowest target level whose cumulative share reaches its own. With neither
    target, it aims at a bell about mid-grey.
    """

    name = "match"
    title = "Match the tones"
    reference = Picture("A picture whose histogram to take.")
    histogram = Series(
        "", Number(0, 0, 1e12, ""), "Weights of levels, evenly spaced from black to white."
    )

    def reset(self) -> None:
        self._steady = Steady()
        self._aim: tuple[object, Array, Array] | None = None

    def curve(self, r: Array, frame: Frame, scale: Scale) -> Array:
        if self._aim is None or self._aim[0] is not self.values:
            self._aim = self.values, *self._target()
        _, levels, shares = self._aim
        own = np.cumsum(scale.histogram(frame.whole.luma)).clip(2e-9)
        reached = np.searchsorted(np.cumsum(shares) / shares.sum(), own - 1e-9)
        table = levels[reached.clip(0, len(levels) - 1)] * frame.peak
        return self._steady(self.scene_of(frame).jump, table, _MEMORY, scale)

    def _target(self) -> tuple[Array, Array]:
        """Levels as shares of white, and their weights."""
        if picture := self.picture("reference"):
            scale = Scale.of(picture)
            return scale.levels / picture.peak, scale.histogram(picture.luma)
        if any(self.histogram):
            return np.linspace(0, 1, len(self.histogram)), np.array(self.histogram)
        levels = np.linspace(0, 1, 4096)
        return levels, np.exp(-(((levels - 0.5) / 0.2) ** 2) / 2)
