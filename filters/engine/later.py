"""Work that is put off."""

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

Result = TypeVar("Result")


class Later(Generic[Result]):
    """Whichever thread first calls it does the work, and later calls give the same result."""

    _result: Result

    def __init__(self, work: Callable[[], Result]) -> None:
        self._work: Callable[[], Result] | None = work
        self._lock = threading.Lock()

    def __call__(self) -> Result:
        with self._lock:
            if self._work:
                self._result = self._work()
                self._work = None  # It holds on to all that it needed.
        return self._result
