"""Keeps a live chain within the camera's pace."""

from filters.base import MOST_ECONOMY
from filters.chain import Chain

_WORTH_TRYING, _DESPERATE, _BEARABLE, _FULL, _ROOMY = 1.05, 0.95, 0.92, 0.8, 0.66
"""Shares of the time between frames."""
_SETTLING, _FIRST_WAIT, _LONGEST_WAIT = 0.3, 1.5, 120.0
_STARTING = 1
_USUAL_SAVING = 1.25
_LAST_UNSEEN = MOST_ECONOMY - 1
"""The step after this one shows, so it is taken only when frames are about to drop."""
_STARTING_LOADS = _ROOMY, 1
"""For each step, the load of a trial at full effort from which a run begins with it."""
_DEEP_QUEUE, _SHALLOW_QUEUE = 6, 2
_RESERVE, _WORKING_OFF = 1.5, 10.0
"""In seconds: how far a recording may fall behind, and how long it has to catch up."""


class Governor:
    """Asks the filters to economize before frames drop, and lets up when there is room.

    Each step up that has to be taken back makes the next one wait far longer, so it cannot hunt.
    """

    def __init__(self, chain: Chain) -> None:
        self.chain, self._load = chain, 0.0
        self._clock = self._changed = self._busy = 0.0
        self._raised, self._wait = -_LONGEST_WAIT, _FIRST_WAIT
        self._load_before: float | None = None
        self.reserve = 0.0
        """How many frames may wait for a recording, to which delay matters less than a gap. It
        is earned by keeping up, so a chain that is simply too slow has none."""
        self._savings = dict.fromkeys(range(1, MOST_ECONOMY + 1), _USUAL_SAVING)
        """How much more the step above each one costs."""

    def begin(self, spent: float, interval: float) -> None:
        """From a trial frame. If in doubt it starts low: frames lost at the start stay lost."""
        self.chain.economy = sum(spent > load * interval for load in _STARTING_LOADS)

    @property
    def backlog(self) -> int:
        """How many frames may wait. A queue rides out a stall, but for a chain that is simply
        too slow it only adds delay."""
        if self._clock < 2:  # The first frames cost most.
            return _DEEP_QUEUE + 2
        hopeless = self.chain.economy == MOST_ECONOMY and self._load > 1.05
        return _SHALLOW_QUEUE if hopeless else _DEEP_QUEUE

    def __call__(
        self, spent: float, interval: float, waiting: int, unwritten: int, recording: bool = False
    ) -> None:
        """After each frame: the seconds that it took, those between frames, and how many frames
        wait for the chain and for the encoder."""
        self._clock += max(interval, spent)
        earned = -max(spent / interval, 1) * _RESERVE / _WORKING_OFF if waiting else 1
        self.reserve = min(max(self.reserve + earned, 0), _RESERVE / interval) if recording else 0
        self._load += 0.15 * (min(spent / interval, 1.6) - self._load)
        level, since = self.chain.economy, self._clock - self._changed
        if self._load_before and since > 1:
            self._savings[level] = min(max(self._load_before / self._load, 1.05), 2.5)
            self._load_before = None
        # A step that was measured during a stall looks dearer than it is, so that fades.
        self._savings = {
            n: s + (_USUAL_SAVING - s) * interval / 15 for n, s in self._savings.items()
        }
        behind = waiting > (1 if self._load > _ROOMY else 4)
        pressed = (
            behind or unwritten > 4 or self._load > (_FULL if level < _LAST_UNSEEN else _DESPERATE)
        )
        if level == _LAST_UNSEEN and max(waiting, unwritten) < self.reserve / 3:
            pressed = False  # A recording can afford to see whether the trouble passes.
        if self._clock < _STARTING and max(waiting, unwritten) < _DEEP_QUEUE - 1:
            pressed = False  # The first frames cost most, and a window is still being built.
        room = _ROOMY if level < MOST_ECONOMY else _WORTH_TRYING if self.reserve else _BEARABLE
        if pressed or (level and self._load * self._savings[level] > room):
            self._busy = self._clock
        if pressed and level < MOST_ECONOMY and since > (0.1 if behind else _SETTLING):
            if self._clock - self._raised < 20:
                self._wait, self._raised = min(5 * self._wait, _LONGEST_WAIT), -_LONGEST_WAIT
            self._load_before = self._load if self._clock > 2 * _STARTING else None
            self._changed = self._clock
            self.chain.economy += 1
        elif level and self._clock - max(self._busy, self._changed) > self._wait:
            self._load_before, self._changed, self._raised = None, self._clock, self._clock
            self.chain.economy -= 1
