"""Puts a network stream's own times on this computer's clock."""

import math

_RESTART, _LEAP = 0.5, 30
"""Seconds back, or ahead of all that has passed, at which a clock counts as another one."""
_SLEW = 5e-4


class StreamClock:
    """The stream's spacing is kept however its frames arrive: late, in bursts, or after a stall."""

    def __init__(self, step: float) -> None:
        self.offset: float | None = None
        self.last = -math.inf
        """The last time that was given out."""
        self._step, self._own, self._arrival = step, 0.0, 0.0
        self._promptest = math.inf

    def reconnected(self) -> None:
        self.offset = None

    def __call__(self, own: float, arrival: float, follow: bool = False) -> float:
        """With `follow`, it is slowly drawn to arrival times, to stay with a local microphone."""
        passed = own - self._own
        if self.offset is None or not -_RESTART < passed < arrival - self._arrival + _LEAP:
            begins = arrival if self.offset is None else self.last + arrival - self._arrival
            self.offset, self._promptest = max(begins, self.last + self._step) - own, math.inf
        elif follow:
            self._promptest = min(self._promptest + _SLEW * passed, arrival - own)
            self.offset += max(-_SLEW * passed, min(self._promptest - self.offset, _SLEW * passed))
        self._own, self._arrival = own, arrival
        self.last = max(own + self.offset, self.last + 1e-4)
        return self.last

    def has_passed(self, own: float) -> bool:
        """Whether a playlist that was opened again is repeating what has been seen."""
        return self.offset is not None and self._own - 4 * _LEAP < own <= self._own
