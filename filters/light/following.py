"""Follows the light over time. As in an audio limiter, a correction grows slowly, but is taken
back at once when the light makes it needless."""

import math
from collections import deque
from collections.abc import Callable

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.scene import median, ramp
from filters.scene.clock import Clock
from filters.scene.shared import Scene

_AREAS = 16, 12
_DARKEST = 0.01
_BRIGHTEST = 0.97
"""Areas beyond these shares of white do not show how the light changes."""
_MOVING_SHARE = 0.12
"""So many of the areas may grow brighter, and so many darker, through things that move."""
_FADE_SPAN = 0.25
_FADE_STEP = 0.008
"""The light is on the move while its mean over the two halves of this span of seconds differs by
more than this share."""
_GLANCE = 0.11
_PROMPT = 0.14
"""In seconds: how often a steady picture is judged, and the time constant after the light moved."""
NOTICED = 0.015
"""A change of the light by less than this share may be noise."""
_PLAIN = 0.045
"""And one by this share is plainly a change."""
_REACH = 0.14
"""In steady light, a larger error is mended no faster than one of this size."""
_SLIGHT_DIP = 0.12
_LEVERAGE = 4.5
"""A change of the light accounts for a change of the correction up to this many times as large."""


class Course:
    """What the light has done since the last frame."""

    def __init__(self) -> None:
        self._clock = Clock()
        self._recent: deque[tuple[float, Array]] = deque()
        """The age and the areas of each of the last frames."""
        self._unseen = math.inf
        self.step = 0.0
        """In seconds."""
        self.cut = True
        self.change = np.zeros(1)
        """The logarithm of the common change of each channel."""
        self.calm = 1.0
        """From 0, in the middle of a fade or of a camera's start, to 1."""

    def see(
        self, scene: Scene, cells: Array, exposed: Callable[[Array], Array] = np.asarray
    ) -> None:
        """`cells` are the levels to follow, with channels last. `exposed` gives what a correction
        multiplies, of which the `change` is reckoned."""
        self.step = self._clock(scene.frame)
        self._unseen += self.step
        self.cut = scene.cut or not self._recent
        areas = _areas(cells)
        self.change = np.zeros(areas.shape[1])
        if self.cut:
            self._recent.clear()
        else:
            self.change = _common(_ratios(exposed(self._recent[-1][1]), exposed(areas)))
        aged = ((age + self.step, each) for age, each in self._recent)
        self._recent = deque([*(each for each in aged if each[0] < _FADE_SPAN), (0.0, areas)])
        self.calm = ramp(self._fading(), 2 * _FADE_STEP, _FADE_STEP)

    def _fading(self) -> float:
        """How far all areas have changed alike. In a pan, they change in different ways."""
        if len(self._recent) < 2:
            return 0
        halves = np.array_split(np.array([areas for _, areas in self._recent]), 2)
        ratios = _ratios(*(half.mean(axis=0) for half in halves)).mean(axis=1)
        middle = median(ratios)
        return abs(middle) - median(np.abs(ratios - middle))

    @property
    def brightened(self) -> bool:
        return bool(self.change.max() > NOTICED)

    @property
    def urgency(self) -> float:
        """By how much a gain may drop at once, for the light that has just come."""
        return _LEVERAGE * max(float(self.change.max()) - NOTICED / 2, 0)

    def share(self, time_constant: float) -> float:
        """How much of the way to its aim a value goes in this frame."""
        return 1 - math.exp(-self.step / time_constant)

    def glances(self, sparing: bool) -> bool:
        """Whether the picture is due to be judged anew. If `sparing`, that is half as often."""
        moved = np.abs(self.change).max() > NOTICED
        due = bool(self.cut or moved or self._unseen > _GLANCE * (1 + sparing))
        self._unseen = 0 if due else self._unseen
        return due


def _areas(cells: Array) -> Array:
    return cv2.resize(cells, _AREAS, interpolation=cv2.INTER_AREA).reshape(math.prod(_AREAS), -1)


def _ratios(before: Array, after: Array) -> Array:
    """As logarithms, for the areas that can show a change."""
    telling = np.maximum(before, after).max(axis=1) > _DARKEST
    telling &= np.minimum(before, after).max(axis=1) < _BRIGHTEST
    if not telling.any():
        return np.zeros_like(before[:1])
    return np.log(np.maximum(after[telling], _DARKEST) / np.maximum(before[telling], _DARKEST))


def _common(ratios: Array) -> Array:
    """A trimmed mean. Unlike a median, it notices a lamp that lights only part of the picture."""
    trim = int(_MOVING_SHARE * len(ratios))
    return np.sort(ratios, axis=0)[trim : len(ratios) - trim].mean(axis=0)


class Follower:
    """Smooths the logarithm of a correction, which makes up for something that the light lacks.

    When only a part of the picture changes, as when someone walks past, it follows slowly. When
    the light itself has changed it follows promptly, as soon as that has come to rest.
    """

    def __init__(self) -> None:
        self._value = 0.0
        self._supplied = 0.0
        """What the light has given lately, or taken away."""
        self.share = 1.0
        """How much of the way to its aim it last went."""

    def start(self, aim: float, held_back: float = 0) -> float:
        """Take an aim at once, but for a part that is to come in as after a change of light."""
        self._value, self._supplied, self.share = aim - held_back, held_back, 1
        return self._value

    def __call__(self, course: Course, aim: float, supplied: float, slowness: float) -> float:
        """`supplied` is what the light gave in this frame, and `slowness` the usual time constant
        in seconds."""
        sign = math.copysign(1, self._value or aim)
        size, aim, before = abs(self._value), sign * aim, sign * self._supplied
        self._supplied += supplied
        now = sign * self._supplied

        # What the light gives is taken back at once. A slight dip is made up, and a fade is not.
        given = max(now, -_SLIGHT_DIP) - max(before, -_SLIGHT_DIP)
        size = min(max(size - given, 0), max(size, aim + _SLIGHT_DIP * (size > 0)))

        settled = course.calm * ramp(abs(now), NOTICED, _PLAIN)
        haste = max(slowness / _PROMPT, 1) ** settled
        self.share = course.share(slowness / haste)
        reach = _REACH / haste + _LEVERAGE * abs(now) * course.calm
        size += self.share * min(max(aim - size, -reach), reach * (course.calm if now > 0 else 1))
        self._supplied *= 1 - self.share
        self._value = sign * size
        return self._value
