"""Differences from a reference."""

import cv2
import numpy as np

from filters.arithmetic.reference import reference_planes
from filters.base import Filter
from filters.engine.buffers import Array, empty
from filters.frame import Frame
from filters.parameters import Choice, Integer, Number, Picture


class Subtract(Filter):
    """Shows what differs from a reference: a file, or earlier frames."""

    name = "subtract"
    title = "Show what differs"
    main_parameter = "gain"
    temporal = True
    reference = Picture(
        "A running background, the previous frame, the first frame, or a picture.",
        ("background", "previous", "first"),
    )
    mode = Choice(["signed", "absolute"], "About mid-grey, or the size of the difference.")
    gain = Number(1, 0, 1000, "Higher makes small differences easier to see.")
    frames = Integer(50, 1, 10_000, "More keeps things that stop moving in sight for longer.")

    def reset(self) -> None:
        self._chosen, self._count = self.reference, 0
        self._base: list[Array] = []

    def apply(self, frame: Frame) -> Frame:
        if self._chosen is not self.reference:
            self.reset()
        made = self.reference.path if self.reference and not self.reference.is_file else ""
        if (made == "background" and self.scene_of(frame).jump) or not self._base:
            self._base = reference_planes(self, "reference", frame) or [*map(np.copy, frame.planes)]
            self._count = 0
        signed = self.mode == "signed"
        planes = [
            cv2.addWeighted(plane, self.gain, base, -self.gain, add, empty(plane.shape))
            for plane, base, add in zip(frame.planes, self._base, (signed * frame.middle, 0, 0))
        ]
        self._count += 1
        if made == "previous":
            self._base = list(frame.planes)
        elif made == "background":
            for plane, base in zip(frame.planes, self._base):
                cv2.accumulateWeighted(plane, base, 1 / min(self._count, self.frames))
        return (
            frame.with_planes(*planes)
            if signed
            else frame.as_grey(np.abs(planes[0], out=planes[0]))
        )
