"""The window's whole state, on the main thread: the source, and the parts that work on it."""

import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from filters.chain import Chain
from filters.engine.cores import release_threads
from stream.advice import Advice, AutoChain
from stream.messages import log
from stream.pipeline import Report
from stream.pipeline.editor import Editor
from stream.pipeline.outputs import Outputs
from stream.pipeline.preparation import reference_size
from stream.sources import Source, open_source
from stream.sources.decoding import Deinterlacing
from stream.sources.demo import DemoSource
from stream.viewer.captures import Captures
from stream.viewer.devices import Devices
from stream.viewer.dialogs import Dialogs
from stream.viewer.display import Display
from stream.viewer.errands import Errands
from stream.viewer.export import Export
from stream.viewer.file_list import FileList
from stream.viewer.measurements import Measurements
from stream.viewer.memory import Memory
from stream.viewer.notices import Notices, printable
from stream.viewer.outlets import Outlets
from stream.viewer.player import Player
from stream.viewer.presets import Presets
from stream.viewer.recall import glance_at, open_as_left
from stream.viewer.scopes import Scopes
from stream.viewer.setups import Setups
from stream.viewer.shown import Shown
from stream.viewer.speed import Speed
from stream.viewer.tools import HINTS, Tools
from stream.viewer.tour import SCENES

_STALL_SECONDS = 1.5
_SCOPES = "histogram", "spectrum", "focus"


class Viewer:
    """Call `tick` several times a second. As a context manager, it finishes everything."""

    dialogs: Dialogs

    def __init__(self, chain: Chain) -> None:
        self.errands, self.notices, self.memory = errands, notices, memory = (
            Errands(), Notices(), Memory()
        )  # fmt: skip
        self.editor, self.display = editor, display = Editor(chain, errands.run), Display()
        self.scopes, self.speed = Scopes(display, editor), Speed(editor)
        self.measurements = Measurements(display, editor)
        self.tools = Tools(display, editor, self.measurements)
        self.captures = Captures(editor, display, errands, notices, memory)
        self.export, self.devices = Export(errands, notices), Devices(errands, notices)
        self.presets = Presets(editor, display, errands, notices, memory)
        self.setups = Setups(
            memory, editor, display, self.devices, errands, self.measurements.boxes
        )
        self.outlets = Outlets(editor, display, errands)
        self.player: Player | None = None
        self.files = FileList([])
        self._presented: set[str] = set()
        """The scopes that are in sight in full screen."""
        self.looping = self.full_screen = self.bare = self.finished = False
        self.scene: int | None = None
        self.offer = ""
        """For a new camera: "auto" until that is tried, and then "verdict". Or "steady"."""
        self.opening = ""
        """The name of the source that is being opened."""
        self._before_tour: tuple[Chain, Source | None] = editor.chain(), None
        self._essential: Player | None = None
        self._last: Player | None = None
        self._request: object = None
        self._error: BaseException | None = None

    def __enter__(self) -> Self:
        log.addHandler(self.notices)
        if self.memory.warning:
            log.warning("%s", self.memory.warning)
        return self

    def __exit__(self, *_: object) -> None:
        self.export.cancel()
        self._let_go()
        self.outlets.close()
        self.errands.finish("recording", "disk", "export", "outlets", "memory")
        if self._last:
            self._last.join()
        for each in self.display, self.scopes, self.measurements:
            each.close()
        self.editor.apply()
        self.memory.save()
        release_threads()
        log.removeHandler(self.notices)

    def fail(self, error: BaseException) -> None:
        """Close, and have `report` raise it."""
        self._error, self.finished = error, True

    def report(self) -> Report:
        """Once it is closed. Raises what spoiled the first source, or a recording."""
        player = self._essential or self._last
        if (
            error := self._error
            or (self._essential and self._essential.error)
            or self.captures.error
        ):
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
            self.speed.measure(player)
        self.scopes.update(self.panels)
        self.measurements.update()
        self.outlets.update(at_end=bool(player and player.ended and player.timeline.count > 1))
        self.devices.poll(controls="camera" in self.panels)
        self.setups.note()

    @property
    def playing(self) -> Player:
        assert self.player, "the table of actions allows this only with a source"
        return self.player

    @property
    def title(self) -> str:
        if self.player is None:
            return "livelens"
        source = self.player.source
        return printable(f"livelens - {Path(source.name).name if source.files else source.name}")

    @property
    def hides_controls(self) -> bool:
        return self.full_screen or self.bare

    @property
    def panels(self) -> set[str]:
        """Those that are in sight."""
        if self.full_screen and self.player:
            return self._presented
        if self.hides_controls or not (self.player or self.opening):
            return set()
        return self.memory.panels - {"camera"} | ({"camera"} if self.setups.camera_panel else set())

    def toggle_panel(self, name: str) -> None:
        wanted = name not in self.panels
        is_presented = self.full_screen and name in _SCOPES
        if wanted and not is_presented:
            self.bare = self.full_screen = False
        if is_presented:
            self._presented = self._presented ^ {name}
        elif name == "camera":
            self.setups.camera_panel = wanted
        else:
            self.memory.panels = self.memory.panels - {name} | ({name} if wanted else set())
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
        if self.is_looking:
            return "Auto is looking at the picture…", False
        hint = (
            "" if self.tools.ends or self.tools.outlines else HINTS.get(self.tools.active or "", "")
        )
        return self.captures.progress or hint, False

    def unless_recording(self, deed: str, then: Callable[[], object]) -> None:
        if self.captures.recording or (self.player and self.player.recording is not None):
            text = f"{deed} ends the recording. What is recorded so far is kept."
            self.dialogs.confirm("Stop recording?", text, "Stop recording", then, risky=True)
        else:
            then()

    def open(
        self,
        what: Any,
        name: str = "",
        exclusive: bool = False,
        as_left: bool = True,
        **options: Any,
    ) -> None:
        """If it fails, the present source stays, unless the new one needs it `exclusive`ly."""

        def begin() -> None:
            request = self._request = object()
            old, chain = self.player if exclusive else None, self.editor.chain()
            self.setups.note()
            if exclusive:
                self._let_go()
            self.opening = printable(name or what)

            def work() -> Source:
                if old:
                    old.join()
                if not as_left:
                    options["usual_size"] = reference_size(chain)
                    source = open_source(what, **options)
                else:
                    own = None if self.setups.recalls_chains else chain
                    source = open_as_left(self.memory, what, own, options)
                glance_at(source)
                return source

            def then(source: Source | None) -> None:
                if request is self._request:
                    self.opening = ""
                    if source:
                        self._leave_scenes()
                        self.play(source)
                elif source:
                    self.errands.run(source.release)

            self.errands.run(work, then)

        self.unless_recording("Opening another source", begin)

    def open_camera(self, index: int, name: str) -> None:
        self.open(index, name, exclusive=self.devices.camera is not None)

    def reopen(self, **changes: Any) -> None:
        """The present source, in another mode or as a projection."""
        if player := self.player:
            source = player.source
            options = source.opened_with | self.devices.options() | changes
            self.open(source.opened_as, Path(source.name).name, source.live, False, **options)

    def play(
        self,
        source: Source,
        outputs: Outputs | None = None,
        span: tuple[float, float] = (0.0, math.inf),
        essential: bool = False,
    ) -> None:
        """The window closes when an `essential` source ends or fails."""

        def publish(shown: Shown) -> None:
            if self.player is player:
                self.display.show(shown)
                if not source.live:  # A camera goes on being sent while the window is frozen.
                    self.outlets.put(shown)

        self._let_go()
        self.display.begin(source.description)
        self.devices.begin(source)
        self.outlets.follow(source)
        self.memory.note_source(source.opened_as)
        is_new = self.setups.begin(source if self.scene is None else None)
        self.offer = "auto" if is_new and self.setups.recalls_chains else ""
        self.player = player = Player(
            source, self.editor, publish, outputs or Outputs((), None), span
        )
        player.looping = self.looping
        self.measurements.begin(player)
        player.watch(self.measurements.see)
        if source.live:
            player.watch(self.outlets.put)
        if player.planes and self.display.look.get("together") is not None:
            player.planes.together = player.planes.channels > 1 and self.display.look["together"]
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
            self.choose_auto()

    def choose_auto(self, verdict: bool = False) -> None:
        """With `verdict`, the user is then asked whether to keep it."""

        def follow_up(advised: Advice) -> None:
            self.offer = "steady" if advised.shaky else ""
            if verdict:
                self.offer = "verdict"
                self.display.compare("wipe")
            if self.presets.combed:
                self.deinterlace("all")

        self.offer = ""
        self.presets.choose_auto(self.playing, follow_up)

    @property
    def is_looking(self) -> bool:
        """Whether Auto is at work."""
        return self.player is not None and self.presets.looking_at is self.player

    def deinterlace(self, how: Deinterlacing) -> None:
        player = self.playing
        player.source.set_deinterlacing(how)
        player.seek(player.position)

    def _let_go(self) -> None:
        self.setups.end()
        self.captures.stop_recording()
        self.captures.progress = self.offer = ""
        self.tools.choose(None)
        self.measurements.end()
        self.devices.begin(None)
        self.outlets.follow(None)
        self.speed.restart()
        if self.player:
            self.player.stop()
        self.player = None

    def start_tour(self) -> None:
        def begin() -> None:
            if self.scene is None:
                self._before_tour = self.editor.chain(), self.player.source if self.player else None
            self._let_go()
            self.enter_scene(0)
            self.play(DemoSource(clean=True))

        self.unless_recording("The tour", begin)

    def enter_scene(self, number: int) -> None:
        self.scene = number % len(SCENES)
        scene = SCENES[self.scene]
        self.editor.replace_all(Chain.parse(scene.chain))
        self.editor.select(
            self.editor.steps[0].filter if scene.parameter else None, scene.parameter
        )
        self.display.compare("wipe")
        if player := self.player:
            player.spoil = scene.spoiler()
            if player.paused or player.ended:
                player.toggle_pause()

    def _leave_scenes(self) -> None:
        if self.scene is not None:
            self.scene = None
            self.editor.replace_all(self._before_tour[0])
            self.display.compare("off")

    def close_tour(self) -> None:
        """Back to the source and the filters from before it."""

        def close() -> None:
            self._let_go()
            self._leave_scenes()
            if (source := self._before_tour[1]) and source.opened_as is not None:
                self.open(source.opened_as, Path(source.name).name)

        self.unless_recording("Closing the tour", close)
