"""Whether a person has been in view, so that the tool bar can offer what is for calls."""

import time

from filters.frame import Frame
from filters.scene import models
from filters.scene.shared import Scene
from stream.model import Model
from stream.viewer.picture.display import Display
from stream.viewer.playing.player import Player
from stream.viewer.settings.recall import is_ordinary_camera
from stream.viewer.tasks import Tasks

_LOOK_SECONDS = 2


class Presence(Model):
    """Once it has seen someone it stays so for that source, or the buttons would come and go."""

    def __init__(self, display: Display, tasks: Tasks) -> None:
        super().__init__()
        self._display, self._tasks = display, tasks
        self.seen_in: Player | None = None
        self.is_sure = False
        self._due = 0.0

    def poll(self, player: Player | None) -> None:
        def look(player: Player, frame: Frame) -> None:
            # With no models nobody can be found, and a webcam most likely shows someone.
            is_assumed = is_ordinary_camera(player.source) and not models.are_installed()
            if is_assumed or Scene.of(frame).people.faces:
                self._tasks.post(setattr, self, "is_sure", not is_assumed)
                self._tasks.post(setattr, self, "seen_in", player)

        shown, is_due = self._display.shown, time.monotonic() > self._due
        if player and shown and is_due and self.seen_in is not player and not player.is_measured:
            self._due = time.monotonic() + _LOOK_SECONDS
            self._tasks.run(lambda: look(player, shown.outputs[0]), lane="presence")
