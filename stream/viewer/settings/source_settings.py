"""Remembers each source's settings, and brings them back."""

from pathlib import Path

from filters.chain import Chain
from filters.errors import LivelensError
from filters.gathering.base import Gatherer
from filters.parameters import Reference
from filters.registry import catalogue, create
from stream.advice import AUTO
from stream.messages import log
from stream.pipeline.editor import Editor, Steps
from stream.source_options import MODE, SourceOptions
from stream.viewer.measuring.scale import Scale
from stream.viewer.measuring.shapes import Shapes
from stream.viewer.picture.display import Display
from stream.viewer.picture.panels import Panels
from stream.viewer.playing.devices import Devices
from stream.viewer.playing.player import Player
from stream.viewer.settings.memory import CAMERA_PREFIXES, Memory, Setup
from stream.viewer.settings.recall import chain_of, key_of, setup_of, usual_chain
from stream.viewer.tasks import Tasks


def _as_text(steps: Steps) -> str | None:
    """With whole paths. None if it holds a picture that is in no file."""
    chain = Chain(step.copy() for step in steps)
    for each in chain:
        if any(each.values[name] and not each.values[name].path for name in each.pictures()):
            return None
        each.set(**{name: Reference(str(Path(x).absolute())) for name, x in each.files().items()})
    return str(chain)


class SourceSettings:
    """Only changes are noted, so a flag overrules for one run, and erases nothing."""

    def __init__(
        self,
        memory: Memory,
        editor: Editor,
        display: Display,
        devices: Devices,
        tasks: Tasks,
        shapes: Shapes,
        panels: Panels,
        scale: Scale,
    ) -> None:
        self._memory, self._editor, self._display = memory, editor, display
        self._devices, self._tasks = devices, tasks
        self._shapes, self._panels, self._scale = shapes, panels, scale
        self._player: Player | None = None
        self._usual: str | None = None
        """The usual chain, for as long as that is what the source has."""
        self.recalls_chains = False
        self.key: str | None = None
        self._active = self._unsaved = False
        self._before: Setup = {}
        self._chain: tuple[Steps | None, str | None] = None, None

    def begin(self, player: Player | None) -> bool:
        """Bring back what it had. Returns whether it got the usual filters, for want of its own."""
        self._player, source = player, player.source if player else None
        key = key_of(source.opened_as, source.options.backend) if source else None
        setup, again = setup_of(self._memory, key), key is not None and key == self.key
        self.key, self._active = key, key is not None
        is_camera = bool(key and key.startswith(CAMERA_PREFIXES))
        self._display.adopt(setup or {})
        self._shapes.adopt((setup or {}).get("boxes"))
        self._scale.adopt((setup or {}).get("calibrations"))
        self._panels.camera = bool((setup or {}).get("camera_panel", is_camera))
        if source and self.recalls_chains and not again:
            try:
                self._editor.replace_all(chain_of(setup, source))
            except LivelensError as error:
                log.warning("the filters that it last had cannot be used: %s", error)
                hiders = (name for name, kind in catalogue().items() if kind.hides)
                hiding = [create(x) for x in hiders if x in str((setup or {}).get("chain"))]
                self._editor.replace_all(Chain([*chain_of(None, source), *hiding]))
        recalled = (setup or {}).get("chain")
        self._usual = usual_chain(source) if self.recalls_chains and not recalled else None
        if not again:  # With nothing to erase, what the flags ask for is kept too.
            self._before = self._state() | ({"chain": usual_chain(source)} if setup is None else {})
            self._before |= dict.fromkeys(self._devices.options()) if setup is None else {}
        # An address that needs a password cannot be opened from its key.
        if key and (is_camera or (source and source.live and source.opened_as == key)):
            self._memory.camera = key
            self._store(key, setup or {})
        return self._usual is not None and not again

    def _state(self) -> Setup:
        steps = self._editor.steps
        is_passing = any(isinstance(each.filter, Gatherer) for each in steps)
        if self._chain[0] is None or not (self._chain[0] is steps or is_passing):
            self._chain = steps, _as_text(steps)
        own: Setup = {"chain": self._chain[1], "camera_panel": self._panels.camera}
        asked = self._player.options if self._player else SourceOptions()
        own |= {"measured": asked.measured, "deinterlace": asked.deinterlace}
        own |= {"boxes": self._shapes.drawn.stored, "calibrations": self._scale.stored}
        own |= {"frame_interval": asked.frame_interval, "double_rate": asked.double_rate}
        return own | self._display.stored | self._devices.options()

    def _usual_chain(self) -> str:
        return usual_chain(self._player.source if self._player else None)

    def _store(self, key: str, setup: Setup) -> None:
        self._memory.note_setup(key, setup)
        self._unsaved = True

    def note(self) -> None:
        """Call it often, so that a crash loses little."""
        self._follow_the_kind()
        if self._usual and self._editor.preset == AUTO:  # Its choice is kept, even if it is usual.
            self._usual, self._before["chain"] = None, None
        if self.key and self._active:
            now = self._state()
            if changed := {name for name, each in now.items() if each != self._before.get(name)}:
                changed |= now.keys() & MODE if changed & set(MODE) else set()
                setup = setup_of(self._memory, self.key) or {}
                self._store(self.key, setup | {name: now[name] for name in changed})
            self._before = now
        if self._unsaved and not self._tasks.busy("memory"):
            self._unsaved = False
            self._tasks.run(self._memory.save, lane="memory")

    def _follow_the_kind(self) -> None:
        """A camera shows only with its first frame whether it gives measured data, and the user
        may overrule the guess. Filters that nobody has touched then follow."""
        if self._usual and self._usual != (usual := self._usual_chain()):
            untouched, self._usual = self._state()["chain"] == self._usual, usual
            if untouched:
                self._editor.start_with(Chain.parse(usual))
                self._before["chain"] = usual

    def end(self) -> None:
        self.note()
        self._active, self._usual = False, None

    def forget(self) -> None:
        if self.key:
            self._store(self.key, {})

    def keeps_chain(self) -> bool:
        """Whether the chain, as it stands, is now on the disk."""
        self.note()
        self._tasks.finish("memory")
        stored = (setup_of(self._memory, self.key) or {}).get("chain") or self._usual_chain()
        return stored == self._state()["chain"] and self._memory.save()
