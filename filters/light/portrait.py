"""The further light for people whose faces lack it. All levels are shares of white."""

import math
from collections.abc import Sequence

import numpy as np

from filters.engine.buffers import Array
from filters.light.following import NOTICED, Course
from filters.light.meter import GAINS, gain_for
from filters.light.skin import Skin
from filters.light.tone import CEILING, TOE, Tone, Tried
from filters.scene import median, quantile, ramp
from filters.scene.people import People
from filters.scene.shared import Scene
from filters.scene.thumbnail import WHOLE_FRAME, Thumbnail, strongest_of

_UNLIT = 0.2
_LIT = 0.26
"""The darkest skin reaches the second of these in good light, as the geometric mean of its level
and its highlights. Only a face below that can be known to lack light."""
_AIM = 0.368
_USUAL_SHADE = 0.1
_TONE_KEPT = 0.15
"""A face at `_USUAL_SHADE` is taken to `_AIM`. Of two faces, the darker stays darker, by the ratio
of their levels to this power."""
_LEEWAY = 1.1
"""No face is ever lifted further past its aim than by this factor."""
_KNEE = 0.5
_LOWEST_CEILING = 0.66
"""People are lifted no higher than the room's usual level, or else this. Where the mask strays on
to a wall, that then hardly shows."""
_TOE = TOE / 4
"""The whole toe would turn black clothes grey."""
_BLACK_RANK = 0.05
_MOST_BLACK = 0.3
"""The darkest part of a person stays as it is, up to this share of the level of the face."""
_WINDOW_RANK = 0.95
_RISE = 0.15
_FALL = 2.5
"""Time constants, in seconds."""
_BODY_LENGTH = 4
"""In heights of its face."""
_PLACES = np.linspace(0, 1, 2**4)


class Portrait:
    """Follows the gain that people need beyond that of the room, as a map over the frame. Each
    place takes its gain from the nearest face, so a well-lit person gets none of another's."""

    def __init__(self) -> None:
        self.extra = np.zeros((len(_PLACES),) * 2)
        """The logarithm of the gain, for a person at each place."""
        self._ends = np.array([0, CEILING])
        """The black and the ceiling of their curve."""
        self._count = 0
        self._eager = 0.0
        """For how many more seconds a new face, or a change of light, explains a rise."""

    def tone(self, gain: Tried, shadows: float = 1) -> Tone:
        return Tone(gain, self._ends[0], _KNEE, _TOE, shadows, self._ends[1])

    def follow(
        self,
        course: Course,
        scene: Scene,
        skins: Sequence[Skin],
        room: float,
        given: float,
        at_once: bool,
    ) -> None:
        """`room` is the gain that the room should get, and `given` the one that it gets now."""
        small, people = scene.thumbnail, scene.people
        has_news = len(skins) > self._count or abs(course.change[0]) > NOTICED or course.cut
        self._count, self._eager = len(skins), _FALL if has_news else self._eager - course.step
        if course.cut or at_once:
            self.extra[:] = 0
        elif not skins:
            self.extra *= 1 - course.share(_FALL)
        if not skins:
            return
        # Unless a window set the exposure, a dim room tells how much of a face's darkness is light.
        common = min(room, 1 / max(quantile(small.luma, _WINDOW_RANK), 1e-6))
        lacking = [_lacks_light(skin, common) for skin in skins]
        if not (any(lacking) or self.extra.any()):
            return
        ends = _ends(small, people, min(skin.level for skin in skins))
        self._ends += (course.share(_FALL) if self.extra.any() else 1) * (ends - self._ends)

        needs, limits = np.transpose([self._needed(skin) for skin in skins])
        nearness = _nearness(skins)
        wanted = nearness @ (lacking * np.log(needs / room).clip(0))
        # A face that darkens for no reason is more likely behind a hand than in a shadow.
        rise = course.share(_RISE if self._eager > 0 else _FALL) * course.calm
        share = 1 if at_once else np.where(wanted > self.extra, rise, course.share(_FALL))
        # Someone who has turned away keeps what they had.
        say = nearness @ [skin.face.seen for skin in skins]
        self.extra += say * share * (wanted - self.extra)
        surplus = (self.extra - wanted).clip(0, course.urgency)
        self.extra = np.minimum(self.extra - surplus, nearness @ np.log(limits / given).clip(0))

    def _needed(self, skin: Skin) -> Array:
        """The gain that takes a face to its aim, and the most that it may have."""
        aim = _AIM * (min(max(skin.level, 0), _LIT) / _USUAL_SHADE) ** _TONE_KEPT
        luma, strongest = skin.luma, strongest_of(skin.rgb)
        results = self.tone(GAINS)(luma, strongest).mean(axis=1)
        return np.array([gain_for(aim, results), gain_for(_LEEWAY * aim, results)])


def _lacks_light(skin: Skin, common: float) -> float:
    """From 0 to 1, how surely; once it has the `common` gain of the whole picture."""
    return ramp(common * math.sqrt(max(skin.level * skin.highlight, 0)), _LIT, _UNLIT)


def _ends(small: Thumbnail, people: People, face_level: float) -> Array:
    person = people.within(WHOLE_FRAME, small.luma.shape)
    darkest = quantile(small.strongest[person], _BLACK_RANK) if person.any() else 0
    room = 1 if person.all() else median(small.strongest[~person])
    black = min(darkest, _MOST_BLACK * face_level)
    return np.array([black, min(max(room, _LOWEST_CEILING), CEILING)])


def _nearness(skins: Sequence[Skin]) -> Array:
    """For each place, the share that each face has in it. A body lies below its face."""
    x, y, width, height = np.transpose([skin.face.box for skin in skins])
    across = (_PLACES[None, :, None] - x) / width
    down = (_PLACES[:, None, None] - y) / height
    distance = np.square(across) + np.square(np.minimum(down, down / _BODY_LENGTH))
    shares = np.exp(distance.min(axis=2, keepdims=True) - distance)
    return shares / shares.sum(axis=2, keepdims=True)
