"""Which source is open, and what becomes of the window when it ends."""

from collections.abc import Sequence
from pathlib import Path

from stream.messages import log
from stream.model import Model
from stream.pipeline import Report
from stream.pipeline.editor import Editor
from stream.pipeline.outputs import Output
from stream.viewer.notices import printable
from stream.viewer.playing.player import Player


class Session(Model):
    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self._editor = editor
        self.player: Player | None = None
        self.opening = ""
        """The name of the source that is being opened."""
        self.request: object = None
        """Stands for the latest wish to open one. Earlier ones are void."""
        self.looping = self.finished = False
        self.error: BaseException | None = None
        self._essential: Player | None = None
        self._last: Player | None = None
        editor.listen(self._pass_on_edits)

    def _pass_on_edits(self) -> None:
        settings, chain = self._editor.settings, self._editor.running
        if self.player:
            self.player.loop.send(lambda: settings.apply_to(chain))

    def begin(self, player: Player, outputs: Sequence[Output], essential: bool) -> None:
        """The window closes when an `essential` source ends or fails."""
        player.listen(self.announce)
        self.player = player
        self._essential = player if essential else self._essential
        self._pass_on_edits()
        player.loop.send(self._editor.running.reset)
        before = self._last.loop if self._last else None
        player.loop.start(*outputs, chain=self._editor.effective(), after=before)
        self._last = player

    def end(self) -> None:
        if self.player:
            self.player.loop.stop()
        self.player = None

    def close(self) -> None:
        """Wait for the last run, and leave the chain as the user has set it."""
        if self._last:
            self._last.loop.join()
        self._editor.settings.apply_to(self._editor.running)

    def must_let_go(self, is_exporting: bool) -> bool:
        """Of a source that has ended or failed."""
        if not (self.player and self.player.status.closed):
            return False
        if self.player is self._essential:
            self.finished |= not is_exporting
            return False
        if error := self.player.loop.error:
            log.warning("%s", error)
        return True

    def fail(self, error: BaseException) -> None:
        """Close, and have `report` raise it."""
        self.error, self.finished = error, True

    def report(self) -> Report:
        """Once it is closed. Raises what spoiled the first source, or a recording."""
        if error := self.error or (self._essential and self._essential.loop.error):
            raise error
        if (player := self._essential or self._last) is None:
            return Report(0, 0, "")
        return Report(player.status.frames, player.loop.dropped, player.source.damage)

    @property
    def title(self) -> str:
        if self.player is None:
            return "livelens"
        source = self.player.source
        return printable(f"livelens - {Path(source.name).name if source.files else source.name}")
