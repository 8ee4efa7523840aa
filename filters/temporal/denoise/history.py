"""What is remembered from frame to frame. All efforts share it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from filters.color import resize
from filters.engine.buffers import Array
from filters.engine.cores import one_handover
from filters.engine.sampling import halved_shape
from filters.engine.vectors import SIDE
from filters.temporal.denoise import decisions as d
from filters.temporal.denoise.motion import Motion
from filters.temporal.denoise.picture import Picture
from filters.temporal.denoise.warp import Moves, warp


class Finer(NamedTuple):
    """The means at the sizes above the one that is looked at. No decision depends on them, so one
    frame's can be worked out while the next frame is decided."""

    means: tuple[Picture, ...] = ()
    """Largest first."""
    noise: float | None = None
    """With two of them: the variance in the finest band, as a multiple of that at half size."""


class History(NamedTuple):
    mean: Picture
    """At the size that is looked at. It is never smoothed in space, so that detail can build up."""
    halvings: int
    """From the frame's size to that."""
    finer: Callable[[], Finer]
    variance: Array
    """Of the noise in the mean's luma and chroma, as a share of one frame's. This and the rest are
    at half the mean's size, or less."""
    last: Array
    """The last frame's luma."""
    memory: Array
    motion: Motion
    mismatch: float
    """How far the past has lately been from each frame."""

    @classmethod
    def start(cls, *sizes: Picture) -> "History":
        """From one picture, largest first."""
        *finer, seen = sizes
        memory = np.zeros((d.MEMORY, *halved_shape(seen.luma.shape, d.CELL)), np.float32)
        variance, known = np.ones_like(seen.chroma), Finer(tuple(finer))
        return cls(seen, len(finer), lambda: known, variance, np.empty(0), memory, Motion(), np.inf)

    def fitted(self, halvings: int) -> "History":
        """For another effort."""
        if halvings == self.halvings:
            return self
        means = [*self.finer().means, self.mean][: halvings + 1]
        while len(means) <= halvings:
            means.append(means[-1].halved())
        shape = means[-1].chroma.shape[1:]
        variance, last = (_resized(each, shape) for each in (self.variance, self.last))
        return History.start(*means)._replace(variance=variance, last=last)

    def moved(self, vectors: Array) -> tuple[Picture, Array]:
        """The mean and the variance, where things are now."""
        if not vectors.any():
            return self.mean, self.variance
        with one_handover():
            luma = warp(self.mean.luma, Moves(vectors, SIDE))
            chroma = warp(self.mean.chroma, Moves(vectors, SIDE // 2))
            # Splines would overshoot, and a variance cannot.
            variance = warp(self.variance, Moves(vectors, SIDE // 2, whole=True))
        return Picture(luma, chroma), variance


def _resized(stack: Array, shape: tuple[int, ...]) -> Array:
    return np.array([resize(plane, shape) for plane in stack])
