"""Which panels and controls are in sight."""

from stream.model import Model
from stream.viewer.playing.session import Session
from stream.viewer.settings.memory import Memory

_SCOPES = "histogram", "spectrum", "focus"


class Panels(Model):
    def __init__(self, session: Session, memory: Memory) -> None:
        super().__init__()
        self._session, self._memory = session, memory
        self.full_screen = self.bare = self.in_tray = False
        self.camera = False
        """Whether that panel is open. Each source remembers this for itself."""
        self.presented: set[str] = set()
        """The scopes that are in sight in full screen."""
        memory.listen(self.announce)
        session.listen(self.announce)

    @property
    def hides_controls(self) -> bool:
        return self.full_screen or self.bare

    @property
    def in_sight(self) -> set[str]:
        if self.in_tray:
            return set()
        if self.full_screen and self._session.player:
            return self.presented
        if self.hides_controls or not (self._session.player or self._session.opening):
            return set()
        return self._memory.panels - {"camera"} | ({"camera"} if self.camera else set())

    def toggle(self, name: str) -> None:
        if self.full_screen and name in _SCOPES:
            self.presented = self.presented ^ {name}
            return
        if wanted := name not in self.in_sight:
            self.bare = self.full_screen = False
        if name == "camera":
            self.camera = wanted
        else:
            self._memory.panels = self._memory.panels - {name} | ({name} if wanted else set())
