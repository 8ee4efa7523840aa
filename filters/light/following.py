"""Follows the light over time."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from filters.engine.buffers import Array
from filters.field import FieldFinder
from filters.frame import Frame
from filters.light.thumbnail import Thumbnail
from filters.scene import CutDetector, coarse, common_change, ramp

_USUAL_INTERVAL = 1 / 30
_GLANCE, _PROMPT = 0.11, 0.2
"""In seconds: how often the picture is judged, and the time constant when most of it changes."""
_REACH = 0.25
"""In a steady scene, a larger error is mended no faster than one of this size."""
_SWITCHED = 0.4
"""So large a step in the level, from one frame to the next, is as good as a cut."""
_BLANK, _PLAINLY_LIT = 0.012, 0.12
"""Of the brightest area, as shares of white."""
_FADE_RATE, _FADE_SPAN, _FADE_LINGERS = 0.06, 0.1, 0.25
"""A fade changes the level by this share a second, in each of two such spans of seconds running.
It is taken to go on for so long after that."""


class Course:
    """Tells cuts and fades from changes of the light."""

    def __init__(self) -> None:
        self._cuts = CutDetector()
        self._areas: Array | None = None
        self._levels: deque[tuple[float, float]] = deque([(0.0, 0.0)])
        """The times and the logarithms of the common level, for the last two spans."""
        self._faded = -math.inf
        self.cut = self.fading = False

    def see(self, frame: Frame, step: float) -> None:
        areas, before = coarse(frame.luma) / np.float32(frame.peak), self._areas
        self._areas, (time, level) = areas, self._levels[-1]
        time += step
        change = 0 if before is None else common_change(before, areas, 1)
        self._levels.append((time, level := level + change))
        while self._levels[1][0] < time - 2 * _FADE_SPAN:
            self._levels.popleft()

        blank = areas.max() < _BLANK
        from_black = before is not None and before.max() < _BLANK
        # Scaled to its mean, a fade does not pass for a cut.
        other = self._cuts(areas / max(abs(areas.mean()), 1e-6))
        other |= abs(change) > _SWITCHED and not self.fading
        dim = self.fading and areas.max() < _PLAINLY_LIT
        self.cut = before is None or ((other or from_black) and not (blank or dim))
        if self.cut:
            self._levels, self._faded = deque([(time, level)]), -math.inf
        if blank or self._is_ramp(time):
            self._faded = time
        self.fading = time < self._faded + _FADE_LINGERS

    def _is_ramp(self, time: float) -> bool:
        """A lamp that is switched changes the level in only one of the spans."""
        moments = time - _FADE_SPAN * np.arange(3)
        rates = np.diff(np.interp(moments, *np.transpose(self._levels))) / _FADE_SPAN
        return bool(
            abs(rates.sum()) > 2 * _FADE_RATE and rates.prod() > 0.2 * np.square(rates).max()
        )


class Follower:
    """Smooths an estimate. A change in only a part of the picture, such as someone walking past,
    is followed slowly; one in most of it, such as a lamp, promptly; and a cut at once."""

    def __init__(self) -> None:
        self._course, self._fields = Course(), FieldFinder()
        self._value = self._aim = self._last = self._change = np.empty(0)
        """`_change` is how far the light has moved since `_value` was right, in each colour."""
        self._time = self._unseen = 0.0
        self._basis: object = None
        self.sparing = False
        """Whether to look only a third as often, to keep up with a camera."""

    @property
    def fading(self) -> bool:
        return self._course.fading

    def __call__(
        self, frame: Frame, estimate: Callable[[Thumbnail], Array], calm: float, basis: object
    ) -> Array:
        """`estimate` gives logarithms, and `calm` is the usual time constant. It starts anew when
        the `basis` of the estimate changes."""
        step, self._time = frame.time - self._time, frame.time
        step = step if step > 0 else _USUAL_INTERVAL
        self._unseen += step
        self._course.see(frame, step)
        anew, self._basis = self._course.cut or basis != self._basis, basis
        if anew or self._unseen > _GLANCE * (3 if self.sparing else 1):
            small = Thumbnail.of(frame.whole, self._fields(frame.whole))
            self._aim, logs = estimate(small), np.log(small.rgb + 0.02)
            if anew:
                self._value, self._last, self._change = self._aim, logs, np.zeros(3)
            self._change = self._change + np.median((logs - self._last)[small.inside], axis=0)
            self._last, self._unseen = logs, 0
        moved = float(np.abs(self._change).max())
        haste = max(calm / _PROMPT, 1) ** ramp(moved, 0.01, 0.04)
        share = 1 - math.exp(-step * haste / calm)
        # A slight change of the light is no reason to mend a large, old error at once.
        reach = _REACH / haste + 4.5 * moved
        self._value = self._value + share * (self._aim - self._value).clip(-reach, reach)
        self._change = self._change * (1 - share)
        return self._value
