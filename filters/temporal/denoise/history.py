"""What is remembered from frame to frame. All efforts share it."""

from typing import NamedTuple

import numpy as np

from filters.color import resize
from filters.engine.buffers import Array
from filters.engine.cores import one_handover
from filters.engine.sampling import halve, halved_shape
from filters.engine.vectors import SIDE
from filters.temporal.denoise import decisions as d
from filters.temporal.denoise.motion import Motion
from filters.temporal.denoise.picture import Picture
from filters.temporal.denoise.warp import Moves, warp


class FineLuma(NamedTuple):
    mean: Array
    noise: float | None
    """The variance of the noise in its finest band, as a multiple of that at half size."""


class History(NamedTuple):
    mean: Picture
    """At the frame's size, and never smoothed in space, so that detail can build up."""
    seen_mean: Picture
    """The same, at the size that is looked at. The rest is at half that size, or less."""
    variance: Array
    """Of the noise in the mean's luma and chroma, as a share of one frame's."""
    last: Array
    """The last frame's luma."""
    memory: Array
    motion: Motion
    mismatch: float
    """How far the past has lately been from each frame."""
    fine: FineLuma | None = None
    """While all the rest is for the halved frame."""

    @classmethod
    def start(cls, frame: Picture, seen: Picture) -> "History":
        memory = np.zeros((d.MEMORY, *halved_shape(seen.luma.shape, d.CELL)), np.float32)
        variance = np.ones_like(seen.chroma)
        return cls(frame, seen, variance, np.empty(0), memory, Motion(), np.inf)

    def fitted(self, frame: Picture, fast: bool) -> "History":
        """For another effort, or for a frame that is halved to keep up, or no longer is."""
        was_fast = self.seen_mean is not self.mean
        if was_fast == fast and self.mean.luma.shape == frame.luma.shape:
            return self
        mean = Picture(self.luma_like(frame), _resized(self.mean.chroma, frame.chroma.shape[1:]))
        seen = mean.halved() if fast else mean
        variance, last = (_resized(x, seen.chroma.shape[1:]) for x in (self.variance, self.last))
        if mean.luma.size > self.mean.luma.size:  # Chroma has yet to gather its finest detail.
            variance[1] = np.maximum(variance[1], 0.5)
        return History.start(mean, seen)._replace(variance=variance, last=last)

    def luma_like(self, frame: Picture) -> Array:
        finest = self.fine.mean if self.fine else self.mean.luma
        return _resized(finest, frame.luma.shape[1:])

    def moved(self, vectors: Array) -> tuple[Picture, Array]:
        """`seen_mean` and the variance, where things are now."""
        if not vectors.any():
            return self.seen_mean, self.variance
        with one_handover():
            luma = warp(self.seen_mean.luma, Moves(vectors, SIDE))
            chroma = warp(self.seen_mean.chroma, Moves(vectors, SIDE // 2))
            # Splines would overshoot, and a variance cannot.
            variance = warp(self.variance, Moves(vectors, SIDE // 2, whole=True))
        return Picture(luma, chroma), variance


def _resized(stack: Array, shape: tuple[int, ...]) -> Array:
    """Halved just as the frames are, or it would not match them."""
    if shape == halved_shape(stack.shape):
        return halve(stack)
    return stack if stack.shape[1:] == shape else np.array([resize(x, shape) for x in stack])
