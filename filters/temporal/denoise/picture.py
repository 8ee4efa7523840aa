"""Luma and 4:2:0 chroma as two stacks of planes, to and from a frame of any subsampling."""

from typing import NamedTuple

import cv2
import numpy as np

from filters.color import resize
from filters.engine.buffers import Array, empty, fill, stacked
from filters.engine.cores import one_handover
from filters.engine.sampling import halve, halved_shape
from filters.frame import Frame
from filters.temporal.denoise import decisions as d
from filters.temporal.denoise.shrink import Detail, add_detail


class Picture(NamedTuple):
    luma: Array
    chroma: Array

    @classmethod
    def of(cls, frame: Frame) -> "Picture":
        shape = 2, *halved_shape(frame.shape)
        if frame.chroma and frame.shapes[1] == shape[1:]:
            return cls(frame.luma[None], stacked(frame.chroma))
        chroma = empty(shape) if frame.chroma else np.zeros(shape, np.float32)
        for plane, out in zip(_widened_chroma(frame), chroma):
            fill(out, cv2.resize, plane, out.shape[::-1])
        return cls(frame.luma[None], chroma)

    def plane(self, index: int) -> Array:
        """Luma, Cb or Cr, as a stack of its own."""
        return self.chroma[index - 1 : index] if index else self.luma

    def halved(self) -> "Picture":
        with one_handover():
            return Picture(halve(self.luma), halve(self.chroma))


def own_chroma(
    frame: Frame, given: Array, cleaned: Array, band: d.Band | None, span: float
) -> tuple[Array, ...]:
    """At the frame's subsampling, from its 4:2:0 chroma as `given` and as `cleaned`.

    Finer chroma has one more band, which the network has not seen. If its noise is white, that has
    more variance than the finest `band` in proportion to its samples. With none, it is left out.
    """
    wide = _widened_chroma(frame)
    if band and wide[0].shape != given.shape[1:]:
        thresholds = band.thresholds * np.float32(wide[0].size / given[0].size)
        left = np.ones_like(thresholds)
        detail = Detail(given, cleaned, left, band.expected, thresholds, span**-2)
        cleaned = add_detail(stacked(wide), detail)
    return tuple(resize(each, frame.shapes[1]) for each in cleaned)


def _widened_chroma(frame: Frame) -> list[Array]:
    """With samples repeated where it is coarser than 4:2:0."""
    shape = tuple(map(max, frame.shapes[-1], halved_shape(frame.shape)))
    return [
        each
        if each.shape == shape
        else cv2.resize(each, shape[::-1], None, 0, 0, cv2.INTER_NEAREST)
        for each in frame.chroma
    ]
