"""The threads at either end of the pipeline."""

import threading
from collections.abc import Callable
from dataclasses import replace

import psutil

from filters.errors import LivelensError
from filters.frame import Frame
from stream.messages import counted, log
from stream.pipeline.frame_queue import FrameQueue
from stream.sinks.base import Context, Sink
from stream.sources.base import Source

ErrorHandler = Callable[[BaseException], None]

_CAPTURE_JOIN_SECONDS = 6  # Past every timeout of ours. Only a hung driver takes longer.
_LIVE_BACKLOG, _FILE_BACKLOG = 6, 1
RECORDING_BYTES = min(2**31, psutil.virtual_memory().total // 4)
"""What a live recording may hold back while its disk stalls: six seconds of 1080p."""


def weight(frame: Frame) -> int:
    arrays = (*frame.planes, frame.alpha, frame.samples)
    return 1024 + sum(each.nbytes for each in arrays if each is not None)


class Worker:
    """A thread whose error goes to `on_error`."""

    def __init__(self, name: str, work: Callable[[], None], on_error: ErrorHandler) -> None:
        self.done = threading.Event()

        def guarded() -> None:
            try:
                work()
            except BaseException as error:
                on_error(error)
            finally:
                self.done.set()

        self._thread = threading.Thread(target=guarded, name=f"livelens-{name}", daemon=True)
        self._thread.start()

    def join(self, timeout: float | None = None) -> bool:
        # Ctrl-C during Thread.join can make a running thread look finished; an event is safe.
        if self.done.wait(timeout):
            self._thread.join()
        return self.done.is_set()


class Feed:
    """The capture thread. It shows each frame to `tap`, then queues it."""

    def __init__(
        self,
        source: Source,
        span: tuple[float, float],
        capacity: int,
        tap: Callable[[Frame], None],
    ) -> None:
        self.queue = FrameQueue[Frame](capacity, leaky=source.live)
        self.error: BaseException | None = None
        self._source, self._span, self._tap = source, span, tap
        source.interrupted.clear()
        self._worker = Worker("capture", self._capture, lambda error: None)

    def _capture(self) -> None:
        (start, end), live, first = self._span, self._source.live, True
        try:
            for frame in self._source.frames(start):
                if not live and frame.time >= end - 1e-6 and not self._source.stack:
                    break
                if live or start - 1e-6 <= frame.time < end - 1e-6:
                    frame, first = replace(frame, gap=True) if first else frame, False
                    self._tap(frame)
                    if not self.queue.put(frame):
                        break
        except BaseException as error:
            self.error = error  # Raised once the frames before it are dealt with.
        finally:
            self.queue.close()

    def stop(self) -> bool:
        """False if the source hangs, and so must not be touched."""
        self._source.interrupted.set()
        self.queue.close()
        return self._worker.join(_CAPTURE_JOIN_SECONDS)


class Writer:
    """A sink on a thread of its own. A live recording starts at its first frame."""

    def __init__(self, sink: Sink, context: Context, on_error: ErrorHandler) -> None:
        sink.start(context)
        self.sink, self._context = sink, context
        live = context.source.live
        budget = RECORDING_BYTES if live and (sink.records or context.every_frame) else 0
        self.queue = FrameQueue[Frame](
            _LIVE_BACKLOG if live else _FILE_BACKLOG, live, budget, weight
        )
        self._complete: bool | None = None
        self._origin: float | None = None
        self._source, self.length = context.source, 0.0
        self.worker = Worker("writer", self._write, on_error)

    def put(self, frame: Frame) -> None:
        if self._source.live or self._context.edited:
            if self._origin is None:
                self._origin = frame.time
            elif frame.gap and not self._source.live:  # A seek or a loop leaves no hole.
                self._origin = frame.time - self.length - 1 / self._source.rate
            self.length = frame.time - self._origin
            frame = replace(frame, time=self.length)
        lost = self.queue.dropped
        self.queue.put(frame)
        if self.queue.dropped and not lost and self._context.every_frame:
            log.warning("%s is losing frames: writing is too slow", self.sink.name)

    def _write(self) -> None:
        try:
            while frame := self.queue.get():
                self.sink.write(frame)
            if self._complete is None:
                self.sink.abort()
            else:
                self.sink.close(self._complete)
        except BaseException:
            self.queue.close()
            self.sink.abort()
            raise
        if self.queue.dropped:
            lost = counted(self.queue.dropped, "frame")
            words = (
                f"{self.sink.name} dropped {lost}: writing was too slow; "
                "try a smaller size or a faster disk"
            )
            if self._context.every_frame:
                raise LivelensError(words)
            log.warning("%s", words)

    def finish(self, complete: bool | None) -> None:
        """Close the sink once it has caught up; with None, abort it."""
        self._complete = complete
        self.queue.close()
