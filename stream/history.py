"""What can be undone."""

import itertools
from typing import Generic, TypeVar

State = TypeVar("State")
_moments = itertools.count(1)


class History(Generic[State]):
    """All histories share one clock, so that one Undo can serve several."""

    def __init__(self) -> None:
        self._past: list[tuple[int, State]] = []
        self._future: list[tuple[int, State]] = []

    @property
    def last_done(self) -> int:
        """When; or 0 if there is nothing to undo."""
        return self._past[-1][0] if self._past else 0

    @property
    def last_undone(self) -> int:
        return self._future[-1][0] if self._future else 0

    def note(self, before: State) -> None:
        self._past.append((next(_moments), before))
        self._future.clear()

    def back(self, now: State) -> State:
        self._future.append((next(_moments), now))
        return self._past.pop()[1]

    def forward(self, now: State) -> State:
        self._past.append((next(_moments), now))
        return self._future.pop()[1]
