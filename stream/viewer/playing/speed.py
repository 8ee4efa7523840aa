"""How well the picture keeps up, in figures that hold still long enough to be read."""

import time
from collections import deque

from filters.base import Filter
from filters.chain import Chain
from filters.engine.twins import standing_in
from filters.temporal.denoise import Denoise
from stream.model import Model
from stream.pipeline.editor import Editor
from stream.pipeline.loop import Status
from stream.pipeline.pace import costliest
from stream.viewer.playing.player import Player

_READING_SECONDS = 3
_STALL_SECONDS = 1.5
_COSTLY = 0.15
"""Of the time between frames."""


def _advice(costly: Filter | None) -> str:
    if costly is None:
        return "Too slow: the computer is too busy. Try a smaller picture."
    cost = f"{costly.plain_name()} takes {costly.cost * 1000:.0f} ms"
    return f"Too slow: {cost}. Try a smaller picture, or add Resize as the first filter."


class Speed(Model):
    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self._editor = editor
        self.restart()

    def restart(self) -> None:
        self.words = self.advice = self.stall = ""
        """How it is going, what to do if that is too slow, and for how long no frame has come."""
        self.recorded: int | None = None
        """Whole seconds."""
        self.findings: dict[Filter, str] = {}
        """What each filter has found in the picture."""
        self.costs: dict[Filter, str] = {}
        """Of the filters that take much of the time, while time is short."""
        self._history: deque[tuple[float, Status]] = deque(maxlen=8)
        self._due, self._cleans_less = 0.0, False

    def measure(self, player: Player | None) -> None:
        now = time.monotonic()
        if player is None or (self._history and now < self._history[-1][0] + 0.2):
            return
        source, status = player.source, player.status
        self._history.append((now, status))
        then, earlier = self._history[0]
        self._judge(player, now, has_dropped=status.dropped > earlier.dropped + 3)
        self.findings = {x.filter: x.filter.status for x in self._editor.steps if x.filter.cost}
        self.recorded = None if status.recording is None else int(status.recording)
        silence = now - status.heard if source.live and status.frames else 0
        cause = (source.status or "no new picture").capitalize()
        is_stalled = silence > max(_STALL_SECONDS, 3 / source.rate)
        self.stall = f"{cause} ({silence:.0f} s)" if is_stalled else ""
        words = []
        if status.frames and not player.rests:
            if standing_in():
                words.append("getting up to speed")
            elif self._cleans_less:
                words.append("cleaning less, to keep up")
            words.append(f"{(status.frames - earlier.frames) / max(now - then, 0.05):.0f} fps")
        if status.dropped:
            words.append(f"{status.dropped} dropped")
        self.words = "     ".join(words)

    def _judge(self, player: Player, now: float, has_dropped: bool) -> None:
        editor, rate = self._editor, player.source.rate
        settled = player.status.frames + player.status.dropped > 30
        playing = settled and not (player.rests or editor.bypassed)
        if now < self._due and playing:
            return
        self._due = now + _READING_SECONDS * playing
        chain = Chain(step.filter for step in editor.steps if step.enabled and playing)
        behind = player.source.live and playing and has_dropped  # A file loses nothing by waiting.
        self.advice = _advice(costliest(chain, rate)) if behind else ""
        self._cleans_less = any(isinstance(each, Denoise) and each.cleans_less for each in chain)
        self.costs = {
            each: f"{each.cost * 1000:.0f} ms"
            for each in chain
            if (behind or self._cleans_less) and each.cost * rate > _COSTLY
        }
