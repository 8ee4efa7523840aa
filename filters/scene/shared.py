"""One scene for each frame, which the filters of a chain share.

Each fact is worked out by the first filter that asks for it, with that filter's own history. Every
filter sees its frames in order, so the answers do not depend on which thread runs when.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from filters.field import Field, FieldFinder
from filters.frame import Frame
from filters.scene.cuts import Break, BreakFinder
from filters.scene.facts import is_measured
from filters.scene.people import NOBODY, People, PeopleFinder
from filters.scene.thumbnail import Thumbnail

Facts = dict[str, Any]
Fact = TypeVar("Fact")


class Watcher:
    """What one filter remembers of the frames that it was the first to ask about."""

    def __init__(self) -> None:
        self.breaks = BreakFinder()
        self.fields = FieldFinder()
        self.people = PeopleFinder()


class Scene:
    """Nothing is worked out until it is asked for, and nothing twice."""

    def __init__(self, frame: Frame, watcher: Watcher, known: Facts) -> None:
        self.frame, self._watcher, self._known = frame, watcher, known

    @classmethod
    def of(cls, frame: Frame) -> "Scene":
        """The scene of a picture that is judged alone."""
        return cls(frame, Watcher(), {})

    def _once(self, name: str, find: Callable[[], Fact]) -> Fact:
        if name not in self._known:
            self._known[name] = find()
        return self._known[name]

    @property
    def _break(self) -> Break:
        return self._once("break", lambda: self._watcher.breaks(self.frame.luma))

    @property
    def jump(self) -> bool:
        """Whether its levels are quite unlike the last frame's, through a cut or a lamp."""
        return self._break.jump

    @property
    def cut(self) -> bool:
        """Whether it shows something else than the last frame did, whatever the light."""
        return self._break.cut

    @property
    def field(self) -> Field:
        return self._once("field", lambda: self._watcher.fields(self.frame.whole, self.jump))

    @property
    def thumbnail(self) -> Thumbnail:
        """It shows levels, so it serves only until a filter changes the picture."""
        luma, thumbnail = self._known.get("thumbnail", (None, None))
        if luma is not self.frame.luma:
            thumbnail = Thumbnail.of(self.frame.whole)
            self.hand_on(self.frame, thumbnail)
        return thumbnail

    def hand_on(self, result: Frame, thumbnail: Thumbnail) -> None:
        """Give the filters that follow the thumbnail by which to judge `result`."""
        self._known["thumbnail"] = result.luma, thumbnail

    @property
    def people(self) -> People:
        """They are followed from frame to frame, so a filter that asks must ask for every frame.
        Measured data never goes through the models."""
        frame = self.frame
        if is_measured(frame) or frame.whole is not frame:
            return NOBODY
        return self._once("people", lambda: self._watcher.people(frame, self.thumbnail, self.cut))
