"""The window's whole state, on the main thread: the source, and the parts that work on it."""

import math
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from filters.chain import Chain
from filters.engine.jit import release_threads
from stream.advice import AutoChain
from stream.messages import log
from stream.pipeline import Report
from stream.pipeline.outputs import Outputs
from stream.pipeline.preparation import reference_size, slow_advice
from stream.sources import Source, open_source
from stream.sources.demo import DemoSource
from stream.viewer.captures import Captures
from stream.viewer.devices import Devices
from stream.viewer.dialogs import Dialogs
from stream.viewer.display import Display
from stream.viewer.editor import Editor
from stream.viewer.errands import Errands
from stream.viewer.export import Export
from stream.viewer.memory import Memory
from stream.viewer.notices import Notices, printable
from stream.viewer.player import Player
from stream.viewer.presets import Presets
from stream.viewer.scopes import Scopes
from stream.viewer.tools import HINTS, Tools
from stream.viewer.tour import SCENES

_STALL_SECONDS = 1.5


class Viewer:
    """Call `tick` several times a second. As a context manager, it finishes everything."""

    dialogs: Dialogs

    def __init__(self, chain: Chain) -> None:
        self.errands, self.notices, self.memory = Errands(), Notices(), Memory()
        self.editor, self.display = Editor(chain, self.errands), Display()
        self.scopes = Scopes(self.display, self.editor)
        self.tools = Tools(self.display, self.editor)
        self.captures = Captures(self.editor, self.display, self.errands, self.notices)
        self.export = Export(self.errands, self.notices)
        self.devices = Devices(self.errands, self.notices)
        self.presets = Presets(self.editor, self.display, self.errands, self.notices)
        self.player: Player | None = None
        self.looping = self.full_screen = self.bare = self.finished = False
        self.scene: int | None = None
        self.opening = ""
        """The name of the source that is being opened."""
        self.rate, self.advice = 0.0, ""
        """Frames per second lately, and what to do if that is too few."""
        self._essential: Player | None = None
        self._last: Player | None = None
        self._request: object = None
        self._history: deque[tuple[float, int, int]] = deque(maxlen=20)

    def __enter__(self) -> Self:
        log.addHandler(self.notices)
        return self

    def __exit__(self, *_: object) -> None:
        self.export.cancel()
        self._let_go()
        self.errands.finish("recording", "disk", "export")
        if self._last:
            self._last.join()
        self.display.close()
        self.scopes.close()
        self.editor.apply()
        self.memory.save()
        release_threads()
        log.removeHandler(self.notices)

    def report(self) -> Report:
        """Once it is closed. Raises what spoiled the first source, or a recording."""
        player = self._essential or self._last
        if error := (self._essential and self._essential.error) or self.captures.error:
            raise error
        if player is None:
            return Report(0, 0, "")
        return Report(player.frames, player.dropped, player.source.damage)

    def tick(self) -> None:
        self.errands.collect()
        if (player := self.player) and player.join(0):
            if player is not self._essential:
                if player.error:
                    log.warning("%s", player.error)
                self._let_go()
            elif not self.export.order:
                self.finished = True
        elif player:
            player.looping = self.looping or self.scene is not None
            self._measure_pace(player)
        self.scopes.update(self.panels)
        self.devices.poll(controls="camera" in self.panels)

    def _measure_pace(self, player: Player) -> None:
        now = time.monotonic()
        if self._history and now < self._history[-1][0] + 0.09:
            return
        self._history.append((now, player.frames, player.dropped))
        then, frames, dropped = self._history[0]
        self.rate = (player.frames - frames) / max(now - then, 0.05)
        chain = Chain(step.filter for step in self.editor.steps if step.enabled)
        if player.source.live:
            behind = player.dropped > dropped + 3
        else:
            behind = sum(each.cost for each in chain) > 1.2 / player.source.rate
        playing = player.frames > 20 and not (player.ended or player.paused or self.editor.bypassed)
        self.advice = (
            f"Too slow: {slow_advice(chain, player.source.rate)}" if behind and playing else ""
        )

    @property
    def title(self) -> str:
        if self.player is None:
            return "livelens"
        source = self.player.source
        return printable(f"livelens - {Path(source.name).name if source.files else source.name}")

    @property
    def panels(self) -> set[str]:
        """Those that are in sight."""
        if self.full_screen or self.bare or not (self.player or self.opening):
            return set()
        source = self.player.source if self.player else None
        has_settings = source and source.live and not isinstance(source, DemoSource)
        return self.memory.panels - (set() if has_settings else {"camera"})

    def toggle_panel(self, name: str) -> None:
        if name in self.panels:
            self.memory.panels -= {name}
        else:
            self.memory.panels |= {name}
            self.bare = self.full_screen = False
        if name == "focus":
            self.scopes.restart_focus()

    @property
    def banner(self) -> tuple[str, bool]:
        """What must be said over the picture for as long as it holds, and whether it is bad."""
        player = self.player
        if self.opening:
            return f"Opening {self.opening}…", False
        if player is None:
            return "", False
        silence, source = time.monotonic() - player.heard, player.source
        if source.live and self.display.shown and silence > max(_STALL_SECONDS, 3 / source.rate):
            return f"{(source.status or 'no new picture').capitalize()} ({silence:.0f} s)", True
        if player.starting:
            return "Waiting for a picture…", False
        return self.captures.progress or HINTS.get(self.tools.active or "", ""), False

    def unless_recording(self, deed: str, then: Callable[[], object]) -> None:
        if self.captures.recording or (self.player and self.player.recording is not None):
            text = f"{deed} ends the recording. What is recorded so far is kept."
            self.dialogs.confirm("Stop recording?", text, "Stop recording", then, risky=True)
        else:
            then()

    def quit(self, by_key: bool = True) -> None:
        """Closing the window is no slip, so it finishes a recording without asking."""

        def finish() -> None:
            self.finished = True

        if self.export.order:
            text = "Quitting now leaves the export unfinished, and no file."
            self.dialogs.confirm("Cancel the export?", text, "Quit", finish, risky=True)
        elif by_key:
            self.unless_recording("Quitting", finish)
        else:
            finish()

    def back_out(self) -> None:
        if self.tools.active:
            self.tools.choose(None)
        elif self.full_screen:
            self.full_screen = False
        else:
            self.quit()

    def open(self, what: Any, name: str = "", exclusive: bool = False, **options: Any) -> None:
        """If it fails, the present source stays, unless the new one needs it `exclusive`ly."""

        def begin() -> None:
            request = self._request = object()
            old = self.player if exclusive else None
            options["usual_size"] = reference_size(self.editor.chain())
            if exclusive:
                self._let_go()
            self.opening = printable(name or what)

            def work() -> Source:
                if old:
                    old.join()
                return open_source(what, **options)

            def then(source: Source | None) -> None:
                if request is self._request:
                    self.opening = ""
                    if source:
                        self.scene = None
                        self.play(source)
                elif source:
                    self.errands.run(source.release)

            self.errands.run(work, then)

        self.unless_recording("Opening another source", begin)

    def open_camera(self, index: int, name: str) -> None:
        self.open(index, name, exclusive=self.devices.camera is not None)

    def change_mode(self, mode: dict[str, Any]) -> None:
        if camera := self.devices.camera:
            held = {name.replace("-", "_"): each for name, each in camera.settings.controls.items()}
            options = camera.opened_with | held | {"microphone": self.devices.microphone} | mode
            self.open(camera.opened_as, camera.name, exclusive=True, **options)

    def play(
        self,
        source: Source,
        outputs: Outputs | None = None,
        span: tuple[float, float] = (0.0, math.inf),
        essential: bool = False,
    ) -> None:
        """The window closes when an `essential` source ends or fails."""
        self._let_go()
        self.display.begin(source.description.channels)
        self.devices.begin(source)
        self.memory.note_source(source.opened_as)
        self.player = player = Player(
            source,
            self.editor,
            lambda shown: self.display.show(shown) if self.player is player else None,
            outputs or Outputs((), None),
            span,
        )
        player.looping = self.looping
        if self.scene is not None:
            player.spoil = SCENES[self.scene].spoiler()
        if source.seekable:
            self.errands.run(player.timeline.read_times)
        if essential:
            self._essential = player
        player.start(after=self._last)
        self._last = player
        if isinstance(chain := self.editor.running, AutoChain) and chain.pending:
            chain.pending = False
            self.presets.choose_auto(player)

    def _let_go(self) -> None:
        self.captures.stop_recording()
        self.captures.progress, self.advice = "", ""
        self.tools.choose(None)
        self.devices.begin(None)
        self._history.clear()
        if self.player:
            self.player.stop()
        self.player = None

    def start_tour(self) -> None:
        def begin() -> None:
            self._let_go()
            self.enter_scene(0)
            self.play(DemoSource(clean=True))

        self.unless_recording("The tour", begin)

    def enter_scene(self, number: int) -> None:
        self.scene = number % len(SCENES)
        scene = SCENES[self.scene]
        self.editor.replace_all(chain := Chain.parse(scene.chain))
        self.editor.select(chain[0] if scene.parameter else None, scene.parameter)
        self.display.compare("wipe")
        if player := self.player:
            player.spoil = scene.spoiler()
            if player.paused or player.ended:
                player.toggle_pause()
