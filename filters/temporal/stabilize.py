"""Holds the picture still."""

from typing import NamedTuple, Self

import cv2
import numpy as np

from filters.base import Filter
from filters.engine.buffers import Array
from filters.frame import Frame
from filters.parameters import Choice, Integer
from filters.registration import translate
from filters.registration.pattern import Match, Pattern, reduced
from filters.registration.pose import Pose, sampled

_FINE, _COARSE, _SMOOTHING = 480, 128, 2
_SMALLEST_SIDE = 24
_REFERENCE_FRAMES = 32
_UNLIKE, _DOUBTFUL = 0.2, 0.5
_PATIENCE = 5


class _View(NamedTuple):
    fine: Pattern
    coarse: Pattern

    @classmethod
    def of(cls, luma: Array) -> Self:
        small, step = reduced(luma, _FINE)
        smaller, more = reduced(small, _COARSE)
        # Where a few spots are all there is, they must count for more than the noise.
        grain = float(np.median(np.abs(np.diff(small[::8]))))
        fine = Pattern.of(small, step, _SMOOTHING).evened(least=2 * grain)
        return cls(fine, Pattern.of(smaller, step * more))

    def find(self, other: "_View", expected: Pose) -> Match:
        """Near the `expected` pose, or wherever it has jumped to."""
        onward = self.fine.match(other.fine, expected)
        if onward.likeness < _DOUBTFUL:  # The coarse pattern reaches further.
            again = self.fine.match(other.fine, self.coarse.match(other.coarse, expected).pose)
            onward = max(onward, again, key=lambda each: each.likeness)
        (jump, _), *_ = self.coarse.shifts_to(other.coarse)
        if abs(jump - onward.pose.shift) < self.coarse.step:
            return onward
        jumped = self.fine.match(other.fine, Pose(1, jump))
        # In a regular pattern a far place fits as well as the right one.
        return jumped if 1.1 * (1.01 - jumped.likeness) < 1.01 - onward.likeness else onward


class Stabilize(Filter):
    """Steadies a shaky or drifting picture.

    It cancels shifts of the whole picture, to a fraction of a pixel. It does not undo rotation.
    Dust and other marks that are fixed to the sensor do not hold it back.
    """

    name = "stabilize"
    title = "Steady the picture"
    keeps_values = True
    temporal = True
    mode = Choice(
        ["smooth", "lock"], "smooth removes shake and follows pans; lock holds the first view."
    )
    frames = Integer(20, 2, 1000, "More is steadier, and slower to follow a pan.")

    def reset(self) -> None:
        self._mode = self.mode
        self._reference: _View | None = None
        self._pose = Pose()
        """Where the next frame is expected."""
        self._count = self._misses = 0
        self.shift, self._pace = np.zeros(2), np.zeros(2)

    @property
    def status(self) -> str:
        return f"x {self.shift[1]:+.1f} y {self.shift[0]:+.1f} px"

    def apply(self, frame: Frame) -> Frame:
        if min(frame.shape) < _SMALLEST_SIDE:
            return frame
        if self.mode != self._mode or self._misses >= _PATIENCE:
            self.reset()
        view = _View.of(frame.luma)
        if self._reference is None:
            self._reference, self._count = view, 1
            return frame
        found = self._reference.find(view, self._pose)
        if self.mode == "lock":
            self._lock(self._reference, view.fine, found, np.array(frame.shape) / 2)
        else:
            self._reference = view
            self._follow(found, np.array(frame.shape) / 10)
        chroma = (translate(plane, self.shift / frame.subsampling) for plane in frame.chroma)
        alpha = None if frame.alpha is None else translate(frame.alpha, self.shift)
        result = frame.with_planes(translate(frame.luma, self.shift), *chroma, alpha=alpha)
        down, right = -self.shift
        return result.moved_from(frame, [[1, 0, right], [0, 1, down]], steadies=True)

    def _lock(self, reference: _View, seen: Pattern, found: Match, most: Array) -> None:
        if found.likeness < _UNLIKE or (np.abs(_shift_of(found)) > most).any():
            self._misses += 1
            return
        self._pose, self.shift, self._misses = found.pose, _shift_of(found), 0
        if self._count < _REFERENCE_FRAMES:  # Averaging takes noise and dust out of the reference.
            self._count += 1
            detail, steps = reference.fine.detail, (seen.step, seen.step)
            inside = sampled(
                np.ones_like(detail), found.pose, detail.shape, steps, border=cv2.BORDER_CONSTANT
            )
            change = sampled(seen.detail, found.pose, detail.shape, steps) - detail
            mean = Pattern(detail + inside * change / self._count, seen.step)
            self._reference = reference._replace(fine=mean)

    def _follow(self, found: Match, most: Array) -> None:
        if found.likeness < _UNLIKE:
            self._pose, self.shift, self._pace = Pose(), np.zeros(2), np.zeros(2)
            return
        # An alpha-beta filter, which does not lag behind a steady pan.
        rate = 2 / (self.frames + 1)
        error = self.shift + _shift_of(found) - self._pace
        self._pace = self._pace + rate**2 / (2 - rate) * error
        self.shift = ((1 - rate) * error).clip(-most, most)
        self._pose = Pose(1, complex(*self._pace[::-1]))


def _shift_of(found: Match) -> Array:
    """Down and across."""
    return np.array([found.pose.shift.imag, found.pose.shift.real])
