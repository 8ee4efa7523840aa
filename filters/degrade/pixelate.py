"""Coarser sampling."""

import numpy as np

from filters.base import Filter
from filters.engine.buffers import Array
from filters.frame import Frame
from filters.parameters import Flag, Integer


class Pixelate(Filter):
    """Shows the picture as a coarser sensor would see it."""

    name = "pixelate"
    title = "Coarser pixels"
    size = Integer(8, 1, 1024, "The side of each large pixel.")
    antialias = Flag(True, "Take each square's mean, rather than its first pixel.")

    def apply(self, frame: Frame) -> Frame:
        chroma = (self._coarsen(plane, frame.subsampling) for plane in frame.chroma)
        return frame.with_planes(self._coarsen(frame.luma, (1, 1)), *chroma)

    def _coarsen(self, plane: Array, subsampling: tuple[int, int]) -> Array:
        counts = []
        for axis, step in enumerate(subsampling):
            cells = np.arange(plane.shape[axis]) * step // self.size
            _, starts, count = np.unique(cells, return_index=True, return_counts=True)
            if self.antialias:
                plane = np.add.reduceat(plane, starts, axis)
                plane /= np.expand_dims(count, 1 - axis).astype(np.float32)
            else:
                plane = plane.take(starts, axis)
            counts.append(count)
        return plane.repeat(counts[1], 1).repeat(counts[0], 0)
