"""Exposure and shadows, as a phone's camera sets them."""

import math
from typing import ClassVar

import numpy as np

from filters.base import Economy, Packer
from filters.color import resize
from filters.frame import Frame, with_facts
from filters.light.following import Course, Follower
from filters.light.lifting import lifted
from filters.light.meter import (
    GAINS,
    LEAST_MEAN,
    Light,
    gain_for,
    measure,
    measure_spot,
    shadows_in_doubt,
)
from filters.light.portrait import Portrait
from filters.light.skin import Skin, skins_in
from filters.light.tone import GAMMA, MOST_SHADOWS, UNSEEN
from filters.parameters import Number, Series
from filters.scene import is_deep, is_dim, models
from filters.scene.shared import Scene
from filters.scene.thumbnail import Thumbnail
from filters.tone.curves import Stretch

_SLOWNESS = 4.0
"""The time constant, in seconds, while the light itself does not change."""
_STEPS_TO_DOUBLE = 50
"""Of the slider for shadows."""
_SATURATED_PERCENT = 0.02
_WORTH_SAYING = 1.05
"""The least gain that is reported."""


class Relight(Packer):
    """Brightens a dim picture, and a person who is dark against the light.

    A face decides the exposure, if the models are installed (see `livelens models`). Without one,
    it lifts the dark as far as that holds anything to see, so a night sky, a dark field and a dark
    screen stay dark. It leaves a well-lit picture alone, turns nothing white, and lets a fade be.
    The result is for looking at, because it does not keep the ratios between levels. Deep data
    that would look black is first spread over the whole scale.
    """

    name = "relight"
    title = "Brighten"
    main_parameter = "amount exposure shadows"
    keeps_scene = True
    at_work: ClassVar = {"exposure": 1}
    amount = Number(1, 0, 2, "How much: 0 is none, and above 1 is brighter than natural.")
    exposure = Number(0, -3, 3, "Added to the automatic choice, in stops.").usually(-2, 2)
    shadows = Number(0, -100, 100, "Above 0 lifts the shadows more, and below 0 less.")
    spot = Series(
        "",
        Number(0.5, 0, 1, ""),
        "A place to expose for, as x/y in shares of the picture. In the window, use Expose here.",
        group=2,
        most=2,
    )

    def reset(self) -> None:
        self._course, self._follower, self._portrait = Course(), Follower(), Portrait()
        self._spread, self._stretch = False, Stretch(saturate=_SATURATED_PERCENT)
        self._followed = self._given = Light()
        """What the room gets, before and after the user's wishes."""
        self._last: Thumbnail | None = None
        self._brightest = 0.0, 1.0
        """The highest mean of this shot, and what the meter made of it."""
        self._metered_for = self.spot
        self.found = Light()
        """What the meter asks for."""
        self.person_gain = 1.0
        """How many times the gain of the room the darkest person in the last frame got."""

    @property
    def gain(self) -> float:
        """How many times brighter the darkest parts of the last frame became."""
        return self._given.gain * self._given.shadows * self.person_gain

    @property
    def status(self) -> str:
        room = self._given
        gains = {"picture": room.gain, "shadows": room.shadows, "person": self.person_gain}
        said = [f"{part} {x:.1f} times brighter" for part, x in gains.items() if x > _WORTH_SAYING]
        if room.gain < 1 / _WORTH_SAYING:
            said.insert(0, f"picture {1 / room.gain:.1f} times darker")
        said = ["dim data fill its scale"] * self._spread + said
        return " and ".join(said) or "nothing to brighten"

    def apply(self, frame: Frame) -> Frame:
        self._spread = self._spread or (is_deep(frame) and is_dim(frame.whole))
        if self._spread:
            volume = frame.volume and frame.volume.after([self._stretch])
            frame = with_facts(self._stretch(frame), volume=volume)
        scene = self.scene_of(frame)
        if not frame.color.hdr:
            self._follow(scene)

        self._given = room = self._as_wished(self._followed)
        extra = self._portrait.extra * min(self.amount, 1)
        self.person_gain = math.exp(float(extra.max()))
        if self.person_gain > 1 + UNSEEN:
            people = scene.people.mask
            shares = np.expm1(extra, dtype=np.float32) / (self.person_gain - 1)
            mask = people * resize(shares, people.shape)
            person = self._portrait.tone(room.gain * self.person_gain, room.shadows)
            return lifted(frame, self.packing, room.tone, person, mask)
        return frame if room.tone.is_neutral else lifted(frame, self.packing, room.tone)

    def _follow(self, scene: Scene) -> None:
        course, small, last = self._course, scene.thumbnail, self._followed
        before, self._last = self._last, small
        course.see(scene, small.luma, last.tone.exposed)
        anew, self._metered_for = self.spot != self._metered_for, self.spot
        skins = [] if self.spot else skins_in(scene.frame, scene.people)
        if course.glances(self.economy >= Economy.FEWER_MEASUREMENTS) or anew:
            self.found = self._measure(scene, skins)

        aim = math.log(self.found.gain)
        at_once = before is None or anew
        if before and course.cut and not at_once:
            # What comes out of black may be a camera's start, so it waits for the light to stay.
            at_once = bool(last.mean_of(before, scene.field.inside) > LEAST_MEAN / 2)
        if before and not (course.cut or at_once):
            gain = self._follower(course, aim, self._supplied(before, scene), _SLOWNESS)
        else:
            gain = self._follower.start(aim, held_back=0 if at_once else max(aim, 0))
        others = np.add(last[1:], self._follower.share * np.subtract(self.found[1:], last[1:]))
        self._followed = Light(math.exp(gain), *others.tolist())
        self._portrait.follow(course, scene, skins, self.found.gain, self._followed.gain, at_once)

    def _supplied(self, before: Thumbnail, scene: Scene) -> float:
        """The logarithm of the gain that the light has just made needless. When light comes, that
        is all that would make the picture any brighter than it was."""
        last, change = self._followed, float(self._course.change[0])
        if not self._course.brightened or last.gain <= 1:
            return change
        trials = last._replace(gain=GAINS).mean_of(scene.thumbnail, scene.field.inside)
        return math.log(
            last.gain / gain_for(float(last.mean_of(before, scene.field.inside)), trials)
        )

    def _measure(self, scene: Scene, skins: list[Skin]) -> Light:
        small, field = scene.thumbnail, scene.field
        if self.spot:
            return measure_spot(small, field, *self.spot)
        mean = float(small.luma[field.inside].mean())
        best_light, usual = (0, 1) if self._course.cut else self._brightest
        light = measure(small, field, scene.people, skins, usual if mean < best_light else 1)
        if mean >= best_light:
            self._brightest = mean, float(light.mean_of(small, field.inside))
        if models.are_installed():
            return light
        return light._replace(shadows=shadows_in_doubt(small, field))

    def _as_wished(self, light: Light) -> Light:
        stops = self.exposure + max(self.amount - 1, 0)
        gain = light.gain**self.amount * 2 ** (stops / GAMMA)
        shadows = light.shadows**self.amount * 2 ** (self.shadows / _STEPS_TO_DOUBLE)
        return light._replace(gain=gain, shadows=min(shadows, MOST_SHADOWS))
