"""How well the picture keeps up, in figures that hold still long enough to be read."""

import time
from collections import deque

from filters.base import Filter
from filters.chain import Chain
from filters.temporal.denoise import Denoise
from stream.pipeline.editor import Editor
from stream.pipeline.pace import slow_advice
from stream.viewer.player import Player

_READING_SECONDS = 3
_COSTLY = 0.15
"""Of the time between frames."""


class Speed:
    def __init__(self, editor: Editor) -> None:
        self._editor = editor
        self.restart()

    def restart(self) -> None:
        self.rate, self.advice = 0.0, ""
        """Frames per second lately, and what to do if that is too few."""
        self.cleans_less = False
        self.costs: dict[Filter, str] = {}
        """Of the filters that take much of the time, while time is short."""
        self._history: deque[tuple[float, int, int]] = deque(maxlen=20)
        self._due = 0.0

    def measure(self, player: Player) -> None:
        now, editor, rate = time.monotonic(), self._editor, player.source.rate
        if self._history and now < self._history[-1][0] + 0.09:
            return
        self._history.append((now, player.frames, player.dropped))
        then, frames, dropped = self._history[0]
        self.rate = (player.frames - frames) / max(now - then, 0.05)
        settled = player.frames + player.dropped > 30
        playing = settled and not (player.ended or player.paused or editor.bypassed)
        if now < self._due and playing:
            return
        self._due = now + _READING_SECONDS * playing
        chain = Chain(step.filter for step in editor.steps if step.enabled and playing)
        if player.source.live:
            behind = playing and player.dropped > dropped + 3
        else:
            behind = sum(each.cost for each in chain) > 1.2 / rate
        self.advice = f"Too slow: {slow_advice(chain, rate, for_window=True)}" if behind else ""
        self.cleans_less = any(isinstance(each, Denoise) and each.cleans_less for each in chain)
        self.costs = {
            each: f"{each.cost * 1000:.0f} ms"
            for each in chain
            if (behind or self.cleans_less) and each.cost * rate > _COSTLY
        }
