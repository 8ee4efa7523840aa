"""Where the picture goes to be watched: video calls, and browsers."""

from collections.abc import Callable
from importlib import import_module
from typing import TypeVar

from filters.frame import Frame
from stream.messages import log
from stream.pipeline.editor import Editor
from stream.pipeline.remote import Remote
from stream.pipeline.workers import Writer
from stream.sinks import Server, Sink
from stream.sinks.base import Context
from stream.sinks.server.access import PortInUse
from stream.sinks.virtual_camera import VirtualCamera
from stream.source import Source
from stream.viewer.display import Display
from stream.viewer.errands import Errands
from stream.viewer.shown import Shown

Kind = TypeVar("Kind", bound=Sink)
_USUAL_PORT = 8080


class Outlets:
    """They stay open from one source to the next, so that a change of camera ends no call."""

    def __init__(self, editor: Editor, display: Display, errands: Errands) -> None:
        self._editor, self._display, self._errands = editor, display, errands
        self._remote = Remote(editor.running, lambda edit: errands.post(lambda: edit(editor)))
        self._writers: tuple[Writer, ...] = ()
        self._look: object = None
        self.follow(None)

    def _first(self, kind: type[Kind]) -> Kind | None:
        return next((each.sink for each in self._writers if isinstance(each.sink, kind)), None)

    @property
    def call(self) -> VirtualCamera | None:
        return self._first(VirtualCamera)

    @property
    def server(self) -> Server | None:
        return self._first(Server)

    def follow(self, source: Source | None) -> None:
        if source is None:
            source = Source()
            source.live, source.status = True, "closed"
        self._context = Context(source, live=True, edited=True, remote=self._remote)
        for each in self._writers:
            each.sink.start(self._context)

    def start(self, sink: Sink, failed: Callable[[BaseException], object]) -> None:
        def give_up(error: BaseException) -> None:
            self.stop(sink)
            failed(error)

        self._errands.finish("outlets")  # One that is closing may still hold the device.
        writer = Writer(sink, self._context, lambda x: self._errands.post(lambda: give_up(x)))
        self._writers += (writer,)
        if shown := self._display.shown:
            self.put(shown)

    def prepare_sharing(self) -> None:
        """The server's library takes a moment to load, which the window must not wait for."""
        self._errands.run(lambda: import_module("stream.sinks.server.site"))

    def share(self, with_network: bool, allow_control: bool) -> None:
        host = "0.0.0.0" if with_network else "127.0.0.1"
        self._errands.finish("outlets")
        try:
            server = Server(f"{host}:{_USUAL_PORT}", allow_control=allow_control)
        except PortInUse:
            server = Server(f"{host}:0", allow_control=allow_control)
        self.start(server, lambda error: log.warning("sharing has stopped: %s", error))

    def stop(self, sink: Sink | None) -> None:
        for writer in (each for each in self._writers if each.sink is sink):
            self._writers = tuple(each for each in self._writers if each is not writer)
            writer.finish(complete=True)
            self._errands.run(writer.worker.join, lane="outlets")

    def close(self) -> None:
        for each in self._writers:
            self.stop(each.sink)

    def update(self, at_end: bool) -> None:
        """A picture that stands still is sent again whenever its look changes."""
        self._remote.at_end = at_end
        self._remote.preset, self._remote.bypassed = self._editor.preset, self._editor.bypassed
        display, shown = self._display, self._display.shown
        if self._writers and shown and not self._context.source.live:
            look = display.look, [display.span(1, each) for each in shown.outputs]
            if look != self._look:
                self._look = look
                self.put(shown)

    def put(self, shown: Shown) -> None:
        """From any thread."""
        if writers := self._writers:
            frame = self._display.for_others(shown)
            self._remote.see(shown.inputs[0], frame, lambda: self._before(shown))
            for each in writers:
                each.put(frame)

    def _before(self, shown: Shown) -> Frame:
        for each in shown.aligned:
            self._display.follow(0, each)
        return self._display.for_others(shown, 0)
