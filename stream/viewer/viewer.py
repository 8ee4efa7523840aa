"""The window's models, and how they follow one another."""

import math
from collections.abc import Sequence
from typing import Self

from filters.chain import Chain
from filters.engine.cores import release_threads
from stream.messages import log
from stream.pipeline.editor import Editor
from stream.pipeline.outputs import Output
from stream.sources import Source
from stream.viewer.dialogs import Dialogs
from stream.viewer.measuring.measurements import Measurements
from stream.viewer.measuring.scale import Scale
from stream.viewer.measuring.tools import Tools
from stream.viewer.notices import Notices
from stream.viewer.outputs.captures import Captures
from stream.viewer.outputs.export import Export
from stream.viewer.outputs.gathering import Gathering
from stream.viewer.outputs.recording import Recording
from stream.viewer.outputs.sharing import Sharing
from stream.viewer.picture.display import Display
from stream.viewer.picture.panels import Panels
from stream.viewer.picture.pointer import Pointer
from stream.viewer.picture.presence import Presence
from stream.viewer.picture.scopes import Scopes
from stream.viewer.playing.devices import Devices
from stream.viewer.playing.file_list import FileList
from stream.viewer.playing.player import Player
from stream.viewer.playing.session import Session
from stream.viewer.playing.speed import Speed
from stream.viewer.playing.tour import Tour
from stream.viewer.settings.auto import Auto
from stream.viewer.settings.memory import Memory
from stream.viewer.settings.presets import Presets
from stream.viewer.settings.source_settings import SourceSettings
from stream.viewer.tasks import Tasks


class Viewer:
    """It has no state of its own. As a context manager, it finishes everything."""

    dialogs: Dialogs

    def __init__(self, chain: Chain) -> None:
        self.tasks = tasks = Tasks()
        self.notices = notices = Notices(tasks)
        self.memory = memory = Memory()
        self.editor = editor = Editor(chain, tasks.run)
        self.session = session = Session(editor)
        self.files, self.speed = FileList(), Speed(editor)
        self.tour = Tour(session, editor.chain())
        self.devices = Devices(tasks, notices)
        self.display = display = Display(tasks)
        self.panels, self.pointer = Panels(session, memory), Pointer(display, tasks)
        self.presence = Presence(display, tasks)
        self.scopes = Scopes(display, editor, self.panels, tasks)
        self.measurements = Measurements(display, editor, session, tasks)
        self.scale = Scale(display, editor, tasks)
        self.tools = Tools(display, editor, self.measurements)
        self.captures = Captures(editor, display, tasks, notices, memory)
        self.gathering = Gathering(editor, display, self.tour, tasks, notices, memory)
        self.recording = Recording(editor, tasks, notices, memory)
        self.export = Export(tasks, notices)
        self.sharing = Sharing(editor, display, self.scopes, session, notices, tasks)
        self.presets = Presets(editor, tasks, notices, memory)
        self.auto = Auto(editor, display, tasks, notices, memory)
        self.source_settings = SourceSettings(
            memory,
            editor,
            display,
            self.devices,
            tasks,
            self.measurements.shapes,
            self.panels,
            self.scale,
        )
        tasks.watch(self._follow, session, self.export, self.panels)

    def __enter__(self) -> Self:
        log.addHandler(self.notices.handler)
        if self.memory.warning:
            log.warning("%s", self.memory.warning)
        return self

    def __exit__(self, *_: object) -> None:
        self.export.cancel()
        self.let_go()
        self.sharing.close()
        self.tasks.finish("recording", "disk", "export", "sharing", "memory", "levels", "presence")
        self.session.close()
        for each in self.display.painter, self.pointer, self.scopes, self.measurements:
            each.routine.stop()
        self.session.error = self.session.error or next(iter(self.recording.errors), None)
        self.memory.save()
        release_threads()
        log.removeHandler(self.notices.handler)

    @property
    def player(self) -> Player | None:
        return self.session.player

    @property
    def playing(self) -> Player:
        assert self.player, "the table of actions allows this only with a source"
        return self.player

    def tick(self) -> None:
        """Call it a few times a second, for what changes with time alone."""
        self.speed.measure(self.player)
        self.notices.expire()
        self.sharing.poll()
        self.tools.cropping.call_shape = call.shape if (call := self.sharing.call) else None
        self.gathering.poll()
        self.presence.poll(self.player)
        self.devices.poll(controls="camera" in self.panels.in_sight)
        self.measurements.update()
        self.auto.notice_need(self.player if self.tour.scene is None else None)
        self.source_settings.note()
        self.tasks.collect()

    def _follow(self) -> None:
        if self.session.must_let_go(is_exporting=self.export.order is not None):
            self.let_go()
        self.source_settings.note()

    def play(
        self,
        source: Source,
        outputs: Sequence[Output] = (),
        span: tuple[float, float] = (0.0, math.inf),
        essential: bool = False,
    ) -> None:
        hiding = self.editor.hiding if self.sharing.relays and source.live else ()
        self.let_go()
        player = Player(source, self.editor, self.tasks, span, bool(outputs), self.sharing.remote)
        self.display.begin(player)
        self.devices.begin(source)
        self.sharing.begin(player)
        self.memory.note_source(source.opened_as)
        is_fresh = self.source_settings.begin(player if self.tour.scene is None else None)
        self.editor.keep_hiding(hiding)  # Or a change of camera would show its room to a call.
        self.measurements.begin(player)
        self.scale.begin(player)
        if player.planes and (together := self.display.together) is not None:
            player.planes.together = together and player.planes.channels > 1
        self.tour.apply_to(player)
        self.session.begin(player, outputs, essential)
        self.auto.begin(player, is_fresh)

    def let_go(self) -> None:
        """Of the present source."""
        self.gathering.end()
        self.source_settings.end()
        self.recording.stop()
        self.captures.progress = ""
        self.auto.end()
        self.tools.choose(None)
        self.measurements.end()
        self.devices.begin(None)
        self.sharing.begin(None)
        self.speed.restart()
        self.session.end()
