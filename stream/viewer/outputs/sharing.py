"""Where the picture goes to be watched: video calls, and browsers."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import TypeVar

from stream.messages import log
from stream.model import Model
from stream.pipeline.editor import Editor
from stream.pipeline.remote import RemoteControl
from stream.pipeline.workers import Writer
from stream.sinks import Server, Sink
from stream.sinks.base import Context
from stream.sinks.remote import Moment, Presentation
from stream.sinks.server.access import PortInUse
from stream.sinks.virtual_camera import VirtualCamera
from stream.source import Source
from stream.viewer.notices import Notices
from stream.viewer.picture.display import Display
from stream.viewer.picture.scopes import Scopes
from stream.viewer.playing.player import Player
from stream.viewer.playing.session import Session
from stream.viewer.tasks import Routine, Tasks

Kind = TypeVar("Kind", bound=Sink)
_USUAL_PORT = 8080


class Sharing(Model):
    """Its sinks stay open from one source to the next, so that a change of camera ends no call."""

    def __init__(
        self,
        editor: Editor,
        display: Display,
        scopes: Scopes,
        session: Session,
        notices: Notices,
        tasks: Tasks,
    ) -> None:
        super().__init__()
        self._display, self._scopes, self._session = display, scopes, session
        self._notices, self._tasks = notices, tasks
        self.presents = True
        """Whether the page shows the comparison, the scopes and the captions."""
        self._presentation = Presentation()
        self._remote = RemoteControl(editor.running, lambda edit: tasks.post(edit, editor))
        self.writers: tuple[Writer, ...] = ()
        self.viewers, self.device = 0, ""
        """How many watch the page, and what calls list the camera as."""
        self._routine = Routine("sharing")
        self.begin(None)
        editor.listen(lambda: setattr(self._remote, "preset", editor.preset))
        tasks.watch(self._send_still, display.painter, session)
        tasks.watch(self._present, self, display, scopes, notices)

    def _first(self, kind: type[Kind]) -> Kind | None:
        return next((each.sink for each in self.writers if isinstance(each.sink, kind)), None)

    @property
    def call(self) -> VirtualCamera | None:
        return self._first(VirtualCamera)

    @property
    def server(self) -> Server | None:
        return self._first(Server)

    @property
    def compares(self) -> bool:
        """Whether viewers may ask for the input."""
        return bool(self.server and self.server.allow_control)

    def poll(self) -> None:
        self.viewers = self.server.viewers if self.server else 0
        self.device = self.call.device if self.call else ""

    def begin(self, player: Player | None) -> None:
        source = player.source if player else Source()
        if player is None:
            source.live, source.status = True, "closed"
        elif source.live:  # A camera goes on being sent while the window is frozen.
            player.watch(lambda _: self._send_soon())
        self._context = Context(source, live=True, edited=True, remote=self._remote)
        for each in self.writers:
            each.sink.start(self._context)

    def start(self, sink: Sink, failed: Callable[[BaseException], object]) -> None:
        def give_up(error: BaseException) -> None:
            self.stop(sink)
            failed(error)

        self._tasks.finish("sharing")  # One that is closing may still hold the device.
        writer = Writer(sink, self._context, partial(self._tasks.post, give_up))
        self.writers += (writer,)
        self._send_soon()

    def prepare_sharing(self) -> None:
        """The server's library takes a moment to load, which the window must not wait for."""
        self._tasks.run(lambda: import_module("stream.sinks.server.site"))

    def share(self, with_network: bool, allow_control: bool) -> None:
        host = "0.0.0.0" if with_network else "127.0.0.1"
        self._tasks.finish("sharing")
        try:
            server = Server(f"{host}:{_USUAL_PORT}", allow_control=allow_control)
        except PortInUse:
            server = Server(f"{host}:0", allow_control=allow_control)
        self.start(server, lambda error: log.warning("sharing has stopped: %s", error))

    def stop(self, sink: Sink | None) -> None:
        for writer in (each for each in self.writers if each.sink is sink):
            self.writers = tuple(each for each in self.writers if each is not writer)
            writer.finish(complete=True)
            self._tasks.run(writer.worker.join, lane="sharing")

    def close(self) -> None:
        self._routine.stop()
        for each in self.writers:
            self.stop(each.sink)

    def _present(self) -> None:
        self._presentation = Presentation()
        if self.presents and self.server:
            display, caption = self._display, self._notices.caption
            wipe = {"wipe": display.wipe, "side by side": 0.5}.get(display.viewport.comparison)
            tallies, spectra, *_ = self._scopes.readings
            heights = [each.heights for each in tallies]
            self._presentation = Presentation(
                wipe, caption.text if caption else "", heights, spectra
            )
        self._send_still()

    def _send_still(self) -> None:
        """A file's picture is sent whenever it is drawn anew, as after a change of its look."""
        if not self._context.source.live:
            self._send_soon()

    def _send_soon(self) -> None:
        if self.writers:
            self._routine.run(self._send)

    def _send(self) -> None:
        if (player := self._session.player) is None:
            return
        shown = player.preview.newest if player.source.live else player.preview.shown
        if shown:
            seen = self._display.compose(shown)
            is_last = player.status.ended and player.timeline.count > 1
            moment = Moment(lambda: seen.before, seen.after, is_last, self._presentation)
            self._remote.see(shown.inputs[0], moment)
            for each in self.writers:
                each.put(seen.after)
