"""Where the picture goes to be watched: video calls, and browsers."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import TypeVar

from stream.messages import log
from stream.model import Model
from stream.pipeline.editor import Editor
from stream.pipeline.outputs import Ending, Output, Relay
from stream.pipeline.remote import RemoteControl
from stream.sinks import Server, Sink
from stream.sinks.base import Context
from stream.sinks.remote import Presentation
from stream.sinks.server.access import PortInUse
from stream.sinks.virtual_camera import VirtualCamera
from stream.source import Source
from stream.viewer.notices import Notices
from stream.viewer.picture.display import Display
from stream.viewer.picture.scopes import Scopes
from stream.viewer.playing.player import Player
from stream.viewer.playing.session import Session
from stream.viewer.tasks import Tasks

Kind = TypeVar("Kind", bound=Sink)
_USUAL_PORT = 8080


class _Lasting(Relay):
    """It stays open from one source to the next, so that a change of camera ends no call."""

    def end(self, ending: Ending) -> None:
        pass

    def join(self) -> None:
        pass

    def close(self) -> Callable[[], None]:
        """Returns the way to wait until it is closed."""
        super().end(Ending.STOPPED)
        return super().join


class Sharing(Model):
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
        self._display, self._scopes, self._notices, self._tasks = display, scopes, notices, tasks
        self.presents = True
        """Whether the page shows the comparison, the scopes and the captions."""
        self.remote = RemoteControl(editor.running, lambda edit: tasks.post(edit, editor))
        self.relays: tuple[_Lasting, ...] = ()
        self.viewers, self.device = 0, ""
        """How many watch the page, and what calls list the camera as."""
        self._player: Player | None = None
        editor.listen(lambda: setattr(self.remote, "preset", editor.preset))
        tasks.watch(self._present, self, display, scopes, notices, session)

    def _first(self, kind: type[Kind]) -> Kind | None:
        return next((each.sink for each in self.relays if isinstance(each.sink, kind)), None)

    @property
    def call(self) -> VirtualCamera | None:
        return self._first(VirtualCamera)

    @property
    def server(self) -> Server | None:
        return self._first(Server)

    def poll(self) -> None:
        self.viewers = self.server.viewers if self.server else 0
        self.device = self.call.device if self.call else ""

    def begin(self, player: Player | None) -> None:
        self._player = player
        self._attach(self.remote, *self.relays)

    def _attach(self, *outputs: Output) -> None:
        if self._player:
            return self._player.loop.attach(*outputs)
        nothing = Source()
        nothing.live, nothing.status = True, "closed"
        for each in outputs:
            each.start(Context(nothing, edited=True, remote=self.remote), None, log.error)

    def start(self, sink: Sink, failed: Callable[[BaseException], object]) -> None:
        def give_up(error: BaseException) -> None:
            self.stop(sink)
            failed(error)

        self._tasks.finish("sharing")  # One that is closing may still hold the device.
        self._attach(relay := _Lasting(sink, partial(self._tasks.post, give_up)))
        self.relays += (relay,)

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
        for relay in (each for each in self.relays if each.sink is sink):
            self.relays = tuple(each for each in self.relays if each is not relay)
            if self._player:
                self._player.loop.detach(relay)
            self._tasks.run(relay.close(), lane="sharing")

    def close(self) -> None:
        for each in self.relays:
            self.stop(each.sink)

    def _present(self) -> None:
        if (server := self.server) is None:
            return
        player, display, caption = self._player, self._display, self._notices.caption
        is_last = bool(player and player.status.ended and player.timeline.count > 1)
        if not self.presents:
            return server.accompany(Presentation(is_last=is_last))
        wipe = {"wipe": display.wipe, "side by side": 0.5}.get(display.viewport.comparison)
        tallies, spectra, *_ = self._scopes.readings
        heights, words = [each.heights for each in tallies], caption.text if caption else ""
        server.accompany(Presentation(wipe, words, heights, spectra, is_last))
