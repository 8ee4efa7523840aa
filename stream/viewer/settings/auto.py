"""Auto in the window, and the offers that go with it."""

from collections.abc import Callable
from functools import partial

from filters.chain import Chain
from filters.frame import Frame
from stream.advice import AUTO, RUN, Advice, AutoChain, advice_for
from stream.model import Model
from stream.pipeline.editor import Editor
from stream.pipeline.pipeline import checked_span
from stream.sources import open_source
from stream.viewer.notices import Notices
from stream.viewer.picture.display import Display
from stream.viewer.playing.player import Player
from stream.viewer.tasks import Tasks

Found = tuple[Advice | None, bool]
"""The advice, and whether it is for the source once that is deinterlaced."""


class Auto(Model):
    def __init__(self, editor: Editor, display: Display, tasks: Tasks, notices: Notices) -> None:
        super().__init__()
        self._editor, self._display, self._tasks, self._notices = editor, display, tasks, notices
        self.looking_at: Player | None = None
        """While it is at work."""
        self.offer = ""
        """For a new camera: "auto" until that is tried, and then "verdict". Or "steady"."""

    def begin(self, player: Player, offer: bool) -> None:
        self.offer = "auto" if offer else ""
        if isinstance(chain := self._editor.running, AutoChain) and chain.pending:
            chain.pending = False
            self.choose(player)

    def choose(self, player: Player, verdict: bool = False) -> None:
        """From all over a file or its marked range, or else from the frames that come next. With
        `verdict`, the user is then asked whether to keep the choice."""
        source, shown, frames = player.source, self._display.shown, list[Frame]()
        start, duration = player.timeline.marked or (0.0, None)

        def run(work: Callable[[], Found]) -> None:
            self._tasks.run(work, partial(self._use, player, verdict))

        def read_through() -> Found:
            with open_source(source.opened_as, **source.opened_with) as copy:
                advised = advice_for(copy, checked_span(start, duration), self._editor.advise)
                return advised, copy.opened_with["deinterlace"] != source.opened_with["deinterlace"]

        def take(frame: Frame, number: int) -> None:
            frames.append(frame)
            if number == RUN:
                run(lambda: (self._editor.advise(frames), False))

        self.looking_at, self.offer = player, ""
        if source.is_rereadable:
            run(read_through)
        elif shown and not source.live:
            run(lambda: (self._editor.advise(shown.inputs), False))
        else:
            player.gather(RUN, take)

    def _use(self, player: Player, verdict: bool, found: Found | None) -> None:
        if player is not self.looking_at:  # Another source has its own filters.
            return
        self.looking_at = None
        advised, combed = found or (None, False)
        if advised is None:
            return
        self._editor.replace_look(Chain.parse(advised.chain), AUTO)
        self._notices.say(advised.summary)
        self.offer = "verdict" if verdict else "steady" if advised.shaky else ""
        if verdict:
            self._display.compare("wipe")
        if combed:
            player.source.set_deinterlacing("all")
            player.show_again()

    def answer(self, player: Player, agrees: bool) -> None:
        offer, self.offer = self.offer, ""
        if offer == "auto" and agrees:
            self.choose(player, verdict=True)
        elif offer == "steady" and agrees:
            self._editor.insert(Chain.parse("stabilize"), len(self._editor.steps))
        elif offer == "verdict":
            self._display.compare("off")
            if not agrees and self._editor.preset == AUTO:
                self._editor.undo()
