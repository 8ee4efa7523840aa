"""Takes out the colour of the light."""

import math
from dataclasses import replace
from typing import ClassVar

import numpy as np

from filters.base import Economy, Filter
from filters.engine.buffers import Array
from filters.errors import UsageError
from filters.frame import Frame
from filters.light.balancing import balanced
from filters.light.cast import cast_in, checked_by_skin, signals_of
from filters.light.following import Course, Follower
from filters.light.skin import skins_in
from filters.light.tone import CEILING, GAMMA, TOE, UNSEEN
from filters.parameters import Integer, Level, Number, Series
from filters.scene import is_measured
from filters.scene.clock import USUAL_INTERVAL
from filters.scene.shared import Scene

_PER_STEP = 0.012, 0.005
"""The warmth and the tint of one step of a slider."""
_BOLDNESS = 1000
_MOST_GAIN = 20
_WORTH_SAYING = 0.04


class WhiteBalance(Filter):
    """Removes a colour cast, so that white and grey things look white and grey.

    By itself it looks for the cast of a lamp or of the sky, and keeps following it. If it is in
    doubt, or the colour is more likely the subject's own, it changes little or nothing. If the
    models are installed, it stops before skin turns grey, pink or orange.
    """

    name = "whitebalance"
    title = "Correct the colour"
    main_parameter = "amount warmth tint"
    keeps_scene = True
    at_work: ClassVar = {"warmth": 50}
    grey = Series(
        "", Level("0", ""), "The red/green/blue of something that should be grey.", group=3, most=3
    )
    frames = Integer(120, 1, 10_000, "Frames over which the automatic choice is steadied.")
    warmth = Number(0, -100, 100, "Below 0 is bluer, and above 0 yellower.").usually(-100, 100)
    tint = Number(0, -100, 100, "Below 0 is greener, and above 0 pinker.").usually(-100, 100)
    amount = Number(1, 0, 2, "Of the correction. Above 1, it also acts where it is in doubt.")

    def reset(self) -> None:
        self._course, self._followers = Course(), (Follower(), Follower())
        self._aim = np.zeros(2)
        self._found = np.ones(3)
        """The gains, apart from the user's own warmth and tint."""

    @property
    def cast(self) -> str:
        """The colour that was taken out of the last frame, if any."""
        red, green, blue = -np.log(self._found)
        tint = 2 * green - red - blue
        if max(abs(red - blue), abs(tint)) < _WORTH_SAYING:
            return ""
        if abs(red - blue) > abs(tint) / 2:
            return "yellow" if red > blue else "blue"
        return "green" if tint > 0 else "pink"

    @property
    def status(self) -> str:
        return (
            "the colours are good"
            if not self.cast
            else "red {:.2f}, green {:.2f}, blue {:.2f}".format(*self._found)
        )

    def apply(self, frame: Frame) -> Frame:
        if not frame.chroma:
            return frame
        scene = self.scene_of(frame)
        light = (
            self._picked(frame) if self.grey else signals_of(self._follow(scene))
        ) ** self.amount
        wish = signals_of(np.array([self.warmth, -self.tint]) * _PER_STEP)
        self._found, gains = (
            (frame.color.from_rgb[0] @ each / each).clip(1 / _MOST_GAIN, _MOST_GAIN)
            for each in (light, light / wish)
        )
        if np.abs(gains - 1).max() < UNSEEN:
            return frame
        result = balanced(frame, gains, math.inf if self.grey or is_measured(frame) else CEILING)
        # Exposure is judged without the user's warmth and tint, which are to change colour alone.
        rgb = (scene.thumbnail.rgb * np.float32(self._found)).clip(0, 1)
        scene.hand_on(result, replace(scene.thumbnail, rgb=rgb))
        return result

    def _picked(self, frame: Frame) -> Array:
        light = np.array([level.of(frame) for level in self.grey])
        if light.min() <= 0:
            raise UsageError("whitebalance: grey has a channel at 0", "pick a lighter, paler spot")
        return light

    def _follow(self, scene: Scene) -> Array:
        """The warmth and the green of the light."""
        course, small, people = self._course, scene.thumbnail, scene.people
        course.see(scene, small.rgb + np.float32(TOE))
        if course.glances(self.economy >= Economy.FEWER_MEASUREMENTS):
            cast = cast_in(small, scene.field, _BOLDNESS ** max(self.amount - 1, 0))
            skins = skins_in(scene.frame, people)
            self._aim = checked_by_skin(cast, skins, small.rgb[scene.field.inside])
        if course.cut:
            return np.array([each.start(aim) for each, aim in zip(self._followers, self._aim)])
        red, green, blue = GAMMA * course.change
        supplied = blue - red, (red + blue) / 2 - green
        slowness = self.frames * USUAL_INTERVAL
        followed = zip(self._followers, self._aim, supplied)
        return np.array([each(course, aim, given, slowness) for each, aim, given in followed])
