"""Auto in the window, and the offers that go with it."""

from collections.abc import Callable
from functools import partial

from filters.chain import Chain
from filters.frame import Frame
from filters.scene.models import are_installed
from stream.advice import AUTO, RUN, Advice, AutoChain, advice_for
from stream.advice.findings import WITHOUT_MODELS, Kind
from stream.messages import as_sentence
from stream.model import Model
from stream.models import install
from stream.pipeline.editor import Editor, Steps
from stream.pipeline.pipeline import checked_span
from stream.sources import open_with
from stream.viewer.notices import Notices
from stream.viewer.picture.display import Display
from stream.viewer.playing.player import Player
from stream.viewer.settings.memory import Memory
from stream.viewer.settings.recall import is_ordinary_camera
from stream.viewer.tasks import Tasks

_SETTLING = 24
"""Frames in which a camera may still be finding its exposure."""
_REMINDER = f"{as_sentence(WITHOUT_MODELS.plain)} They are in the Filters menu."


class Auto(Model):
    def __init__(
        self, editor: Editor, display: Display, tasks: Tasks, notices: Notices, memory: Memory
    ) -> None:
        super().__init__()
        self._editor, self._display, self._tasks, self._notices = editor, display, tasks, notices
        self._memory = memory
        self.looking_at: Player | None = None
        """While it is at work."""
        self.offer = ""
        """It is "models" or "steady" while that waits for an answer."""
        self._player: Player | None = None
        """The one that it last began to look at."""
        self._wants_models = False
        self._asked_for: Player | None = None

    def begin(self, player: Player, is_fresh: bool) -> None:
        """A source `is_fresh` if the window is to choose its filters, and remembers none."""
        self.offer, self._wants_models = "", False
        if isinstance(chain := self._editor.running, AutoChain) and chain.pending:
            chain.pending = False
            self.choose(player)
        elif is_fresh and is_ordinary_camera(player.source):
            self.choose(player, unasked=True)

    def choose(self, player: Player, unasked: bool = False) -> None:
        """From all over a file or its marked range, or else from the frames that come next. If it
        is `unasked`, it lets the camera settle first, and gives way to any edit."""
        source, shown, frames = player.source, self._display.shown, list[Frame]()
        options = player.options
        start, duration = player.timeline.marked or (0.0, None)
        steps, skipped = (self._editor.steps, _SETTLING) if unasked else (None, 0)

        def run(work: Callable[[], Advice | None]) -> None:
            self._tasks.run(work, partial(self._use, player, steps))

        def read_through() -> Advice | None:
            with open_with(source.opened_as, options) as copy:
                return advice_for(copy, checked_span(start, duration), self._editor.advise)

        def take(frame: Frame, number: int) -> None:
            if number > skipped:
                frames.append(frame)
            if len(frames) == RUN:
                run(lambda: self._editor.advise(frames))

        self.looking_at = None if unasked else player
        self._player = player
        if source.is_rereadable:
            run(read_through)
        elif shown and not source.live:
            run(lambda: self._editor.advise(shown.inputs))
        else:
            player.gather(skipped + RUN, take)

    def end(self) -> None:
        self.offer, self.looking_at, self._player = "", None, None

    def _use(self, player: Player, untouched: Steps | None, advised: Advice | None) -> None:
        if player is not self._player:  # Another source has its own filters.
            return
        if untouched is None:
            self.looking_at = None
        elif untouched != self._editor.steps or self._editor.bypassed or self.looking_at:
            return
        if advised is None:
            return
        self._editor.replace_look(Chain.parse(advised.chain), AUTO)
        self._wants_models = advised.lacks_models
        reminds = advised.lacks_models and self._memory.offered_models and not self.offer
        self._notices.say(f"{advised.summary} {_REMINDER}" if reminds else advised.summary)
        if self.offer != "models":
            self.offer = "steady" if advised.shaky else ""
        if advised.has(Kind.DEINTERLACED):
            player.change_options(deinterlace="all")

    def notice_need(self, player: Player | None) -> None:
        """Offer the models once, when the light of an ordinary picture is first being judged."""
        if self._editor.hiding and self._asked_for is not player and not are_installed():
            self._asked_for = player  # Without them there is only a card, so it always asks.
            self.offer_models()
        if self._memory.offered_models or self.offer or not (player and self._display.shown):
            return
        if player.source.measured or player.source.opened_as == "demo":
            return
        step = self._editor.first("relight")
        if (self._wants_models or (step and step.enabled)) and not are_installed():
            self.offer_models()

    def offer_models(self, again: bool = False) -> None:
        if again and are_installed():
            self._notices.say("The models are installed already.")
        else:
            self.offer, self._memory.offered_models = "models", True
            self._tasks.run(self._memory.save, lane="memory")

    def answer(self, agrees: bool) -> None:
        offer, self.offer = self.offer, ""
        if offer == "steady" and agrees:
            self._editor.insert(Chain.parse("stabilize"), len(self._editor.steps))
        elif offer == "models" and agrees:
            self._notices.say("Downloading the models…")
            self._tasks.run(install, self._installed, lane="models")

    def _installed(self, models: object) -> None:
        if models is not None:
            self._notices.say("The models are installed, so people are now found.")
