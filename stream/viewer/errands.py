"""Work that the interface must not wait for."""

import queue
import threading
from collections.abc import Callable
from typing import Any

from filters.errors import LivelensError
from stream.libav import reason
from stream.messages import log


def attempt(work: Callable[..., Any], *arguments: Any) -> Any:
    """A failure is a warning: it must not take the window, and a recording, down with it."""
    try:
        return work(*arguments)
    except Exception as error:
        log.warning("%s", error if isinstance(error, LivelensError) else reason(error))
        return None


class Errands:
    """Each runs on a thread of its own. What follows one runs in `collect`, on the main thread."""

    def __init__(self) -> None:
        self.wake: Callable[[], object] = lambda: None
        """Called from any thread when there is something to collect."""
        self._done = queue.SimpleQueue[Callable[[], object]]()
        self._last: dict[str, threading.Thread] = {}

    def run(
        self,
        work: Callable[[], Any],
        then: Callable[[Any], object] | None = None,
        lane: str = "",
    ) -> None:
        """`then` gets the result, or None after a failure. Errands in one `lane` take turns."""
        ahead = [self._last[lane]] if lane in self._last else []

        def go() -> None:
            while ahead:
                ahead.pop().join()
            result = attempt(work)
            if then:
                self.post(lambda: then(result))

        thread = threading.Thread(target=go, name="livelens-errand", daemon=True)
        thread.start()
        if lane:
            self._last[lane] = thread

    def post(self, work: Callable[[], object]) -> None:
        self._done.put(work)
        self.wake()

    def collect(self) -> None:
        while not self._done.empty():
            attempt(self._done.get())

    def busy(self, lane: str) -> bool:
        return lane in self._last and self._last[lane].is_alive()

    def finish(self, *lanes: str) -> None:
        for lane in self._last.keys() & lanes:
            self._last[lane].join()


class Routine:
    """Does `work` on its own thread whenever it is woken. Wakes that pile up count as one."""

    def __init__(self, name: str, work: Callable[[], object]) -> None:
        self._due, self._stopping = threading.Event(), False
        self.wake = self._due.set

        def go() -> None:
            while self._due.wait() and not self._stopping:
                self._due.clear()
                attempt(work)

        self._thread = threading.Thread(target=go, name=f"livelens-{name}", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping = True
        while self._thread.is_alive():
            self.wake()
            self._thread.join(0.05)
