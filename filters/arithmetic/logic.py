"""Bitwise operations."""

import numpy as np

from filters.arithmetic.reference import reference_planes
from filters.base import Filter
from filters.color import resize
from filters.engine.buffers import Array
from filters.engine.samples import to_plane
from filters.frame import Frame
from filters.levels import Scale
from filters.parameters import Choice, Integer, Picture

_OPERATIONS = {"and": np.bitwise_and, "or": np.bitwise_or, "xor": np.bitwise_xor}


class Logic(Filter):
    """Blanks or marks parts of the picture with a mask.

    Combines luma bit by bit with a mask or a constant. Float data counts as 16-bit.

    Where a mask forces black or white, the colour goes too.
    """

    name = "logic"
    title = "Apply a mask"
    operation = Choice(_OPERATIONS, "The operation.")
    mask = Picture("The other operand, as a picture.")
    value = Integer(
        -16, -65536, 65535, "The other operand otherwise; -16 is all but four low bits."
    ).usually(-128, 255)

    def reset(self) -> None:
        self._made_for: object = None
        self._operand = np.zeros((), np.uint16)
        self._color: Array | None = None

    def apply(self, frame: Frame) -> Frame:
        top = frame.levels - 1
        scale = Scale(0, frame.peak / top, frame.levels)
        if self._made_for is not self.values:
            mask = reference_planes(self, "mask", frame)
            self._operand = scale.index(mask[0]) if mask else np.array(self.value & top, np.uint16)
            self._made_for, self._color = self.values, None
            if mask and self.operation != "xor":
                passes = self._operand != (0 if self.operation == "and" else top)
                self._color = resize(passes.astype(np.float32), frame.planes[-1].shape)
        codes = scale.index(frame.luma)
        luma = to_plane(_OPERATIONS[self.operation](codes, self._operand, out=codes), scale.step)
        if self._color is None:
            return frame.with_luma(luma)
        return frame.with_planes(luma, *(plane * self._color for plane in frame.chroma))
