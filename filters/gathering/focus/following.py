"""Follows the shake, and the change of size that comes with focusing, which is called breathing."""

import cv2
import numpy as np

from filters.color import resize
from filters.engine.buffers import Array
from filters.registration.pattern import Match, Pattern, reduced
from filters.registration.pose import Pose, sampled

_FINE, _COARSE = 640, 160
_SMOOTHING = 1.5
_SMALLEST_SIDE = 32
_ALIKE, _WELL_ALIKE = 0.6, 0.9
_FURTHEST = 0.5
"""A view that has moved by this share of its shorter side is another view."""
_BLANK = 0.01
"""A picture is blank if its detail is only grain, or under this share of its whole contrast."""


class Follower:
    """Each frame is matched with a blend of the last one, whose blur is most like its own, and the
    result so far, which stops any drift."""

    def __init__(self) -> None:
        self._pose, self._last = Pose(), np.empty(0)

    def find(self, luma: Array, result: Array | None) -> Pose | None:
        """From places of the result to those of this frame. None if it shows something else."""
        fine, step = reduced(luma, _FINE)
        if result is None or min(fine.shape) < _SMALLEST_SIDE:
            self._last = fine
            return self._pose
        known = cv2.addWeighted(self._last, 0.5, reduced(result, _FINE)[0], 0.5, 0)
        match = self._coarse_match(known, fine, step)
        if match.likeness > _ALIKE and match.pose.reach(luma.shape) < _FURTHEST * min(luma.shape):
            before, now = (Pattern.of(each, step, _SMOOTHING) for each in (known, fine))
            closer = before.match(now, match.pose, zooms=True)
            self._pose = closer.pose if closer.likeness > _ALIKE else match.pose
        elif not _is_blank(self._last):
            return None
        self._last = sampled(fine, self._pose, fine.shape, (step, step))
        return self._pose

    def _coarse_match(self, known: Array, fine: Array, step: float) -> Match:
        smaller = (reduced(each, _COARSE) for each in (known, fine))
        before, now = (Pattern.of(each, step * more) for each, more in smaller)
        match = before.match(now, self._pose, zooms=True)
        if match.likeness > _WELL_ALIKE:
            return match
        seen = Pattern(sampled(now.detail, self._pose, now.detail.shape, (now.step,) * 2), now.step)
        jump = self._pose.after(Pose(1, before.shifts_to(seen)[0][0]))
        return max(match, before.match(now, jump, zooms=True), key=lambda each: each.likeness)


def _is_blank(small: Array) -> bool:
    """Grain differs between the even and the odd rows, and a specimen does not."""
    shape = len(small) // 4, small.shape[1] // 4
    rows = len(small) // 2 * 2
    even, odd = (Pattern.of(resize(small[n:rows:2], shape), 1).detail for n in (0, 1))
    shared = float((even * odd).mean())
    return shared < max(float(np.square(even - odd).mean()), (_BLANK * small.std()) ** 2)
