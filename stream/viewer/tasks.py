"""Runs slow work off the main thread, and brings results and announcements back to it."""

import queue
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from stream.libav import explained
from stream.messages import log
from stream.model import Announcer, Listener
from stream.pipeline.frame_queue import FrameQueue


def attempt(work: Callable[..., Any], *arguments: Any) -> Any:
    """A failure is a warning: it must not take the window, and a recording, down with it."""
    try:
        return work(*arguments)
    except Exception as error:
        log.warning("%s", explained(error))
        return None


class Tasks:
    """Each runs on a thread of its own. What follows one runs in `collect`, on the main thread."""

    def __init__(self) -> None:
        self.wake: Callable[[], object] = lambda: None
        """Called from any thread when there is something to collect."""
        self._done = queue.SimpleQueue[Callable[[], object]]()
        self._woken = threading.Event()
        self._due: set[Listener] = set()
        self._last: dict[str, threading.Thread] = {}

    def run(
        self,
        work: Callable[[], Any],
        then: Callable[[Any], object] | None = None,
        lane: str = "",
    ) -> None:
        """`then` gets the result, or None after a failure. Tasks in one `lane` take turns."""
        ahead = [self._last[lane]] if lane in self._last else []

        def go() -> None:
            while ahead:
                ahead.pop().join()
            result = attempt(work)
            if then:
                self.post(then, result)

        thread = threading.Thread(target=go, name="livelens-task", daemon=True)
        thread.start()
        if lane:
            self._last[lane] = thread

    def post(self, work: Callable[..., object], *arguments: Any) -> None:
        self._queue(partial(attempt, work, *arguments))

    def _queue(self, work: Listener) -> None:
        self._done.put(work)
        if not self._woken.is_set():
            self._woken.set()
            self.wake()

    def watch(self, listener: Listener, *announcers: Announcer) -> None:
        """It is called on the main thread: soon, and after each change. Changes that pile up count
        as one, so it never sees a model in the middle of a change."""

        def call() -> None:
            self._due.discard(listener)
            listener()

        def note() -> None:
            if listener not in self._due:
                self._due.add(listener)
                self._queue(call)

        for each in announcers:
            each.listen(note)
        note()

    def collect(self) -> None:
        """What arrives meanwhile waits for the next call, so that input gets its turn."""
        self._woken.clear()
        for _ in range(self._done.qsize()):
            if not self._done.empty():  # A dialog's own event loop may have collected too.
                self._done.get()()

    def busy(self, lane: str) -> bool:
        return lane in self._last and self._last[lane].is_alive()

    def finish(self, *lanes: str) -> None:
        for lane in self._last.keys() & lanes:
            self._last[lane].join()


class Routine:
    """A thread for jobs of one kind. Of those that pile up while it works or rests, it does the
    last."""

    def __init__(self, name: str, rest: float = 0) -> None:
        self._jobs, self._stop = FrameQueue[Listener](1, leaky=True), threading.Event()
        self.run = self._jobs.put

        def go() -> None:
            while not self._stop.is_set():
                attempt(self._jobs.get() or self._stop.set)
                self._stop.wait(rest)

        self._thread = threading.Thread(target=go, name=f"livelens-{name}", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stop.set()
        self._jobs.close()
        self._thread.join()
