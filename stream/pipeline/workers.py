"""The capture thread, and what all of a run's threads have in common."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable

from filters.frame import Frame, with_facts
from stream.pipeline.frame_queue import FrameQueue
from stream.source import Source

ErrorHandler = Callable[[BaseException], None]

POLL_SECONDS = 0.02
_CATCHING_UP = 2
"""Seconds by which a chain may fall further behind a stream before frames are dropped."""
_MEASURED_GAPS, _FEWEST_GAPS = 32, 4
_MOST_HASTE = 2
"""Frames that come faster than so many times their stated rate have only piled up."""
_RECENT_FRAMES, _HASTE = 12, 1.2
_RESERVE_BYTES = 2**28
"""What may wait for the chain, for the sake of a recording."""


def weight(frame: Frame) -> int:
    packed = frame.packed
    arrays = (*(packed.rows if packed else frame.planes), frame.alpha, frame.samples)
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
    """The capture thread. It shows each frame to `tap`, then queues it.

    A live source's frames count, and its span runs, only from `begin` on.
    """

    def __init__(
        self,
        source: Source,
        span: tuple[float, float],
        tap: Callable[[Frame], None],
        frames: Iterable[Frame] | None = None,
    ) -> None:
        self.queue = FrameQueue[Frame](1, leaky=source.live)
        self.patient = False
        """Whether a burst from a stream with its own clock is kept whole, rather than skipped."""
        self.newest = -math.inf
        """The time of the last frame that was queued."""
        self._source, self._span, self._tap = source, span, tap
        self._error: BaseException | None = None
        self._began: float | None = None if source.live else 0.0
        self._first: float | None = None
        self._lost_before, self._allowed_lag = 0, float(_CATCHING_UP)
        self._waiting_weight = 1
        self._arrivals = deque[float](maxlen=_RECENT_FRAMES)
        self._gaps = deque[float](maxlen=_MEASURED_GAPS)
        self._lost_so_far = source.lost
        source.interrupted.clear()
        self._worker = Worker("capture", lambda: self._capture(frames), lambda error: None)

    def begin(self) -> None:
        self.queue.restart()
        self._began, self._lost_before = time.monotonic(), self._source.lost

    def allow(self, backlog: int, reserve: float = 0) -> None:
        """So many live frames may wait; or a `reserve` of them, as far as memory allows."""
        affordable = _RESERVE_BYTES // self._waiting_weight
        self.queue.capacity = max(backlog, min(int(reserve), affordable))

    @property
    def interval(self) -> float:
        """Seconds between frames. In dim light most webcams halve their rate, and still state the
        old one. It is believed only while it lies among the middle half of the recent gaps."""
        stated, gaps = 1 / self._source.rate, sorted(self._gaps.copy())
        if len(gaps) < _FEWEST_GAPS:
            return stated
        quarter = len(gaps) // 4
        return max(min(max(stated, gaps[quarter]), gaps[-1 - quarter]), stated / _MOST_HASTE)

    @property
    def is_stale(self) -> bool:
        """Whether frames come faster than they are taken, since they piled up while nobody read
        them. A stream with its own clock can be worked through; these would only be dropped."""
        arrivals = list(self._arrivals)
        if self._source.clocked or len(arrivals) < 2:
            return False
        return _HASTE * (time.monotonic() - arrivals[0]) < len(arrivals) / self._source.rate

    @property
    def lost(self) -> int:
        """Frames that the source itself has missed."""
        return 0 if self._began is None else self._source.lost - self._lost_before

    @property
    def dropped(self) -> int:
        return 0 if self._began is None else self.queue.dropped + self.lost

    @property
    def share_done(self) -> float | None:
        """Of a live source's duration."""
        length = self._span[1] - self._span[0]
        return (
            min((time.monotonic() - self._began) / length, 1)
            if self._began and length < math.inf
            else None
        )

    def next(self) -> Frame | None:
        """If one comes soon. The source's error is raised once the frames before it are taken."""
        frame = self.queue.get(POLL_SECONDS)
        if frame is None and self._error and self.queue.finished:
            raise self._error
        if (
            frame is None
            and self._began
            and time.monotonic() > self._began + self._span[1] - self._span[0] + self._grace
        ):
            self.queue.close()  # The time is up, though no frame has come to say so.
        return frame

    @property
    def _grace(self) -> float:
        return 5 if self._source.clocked and not self._source.status else 0

    @property
    def exhausted(self) -> bool:
        return self.queue.finished and not self._error

    def _capture(self, frames: Iterable[Frame] | None) -> None:
        (start, end), source, first = self._span, self._source, True
        try:
            asked = time.monotonic()
            for frame in source.frames(start) if frames is None else frames:
                if source.live:
                    if not self._admit(frame, time.monotonic() - asked):
                        break
                elif frame.time >= end - 1e-6 and not source.stack:
                    break
                elif not start - 1e-6 <= frame.time < end - 1e-6:
                    continue
                frame = source.labelled(with_facts(frame, gap=True) if first else frame)
                first = False
                self._tap(frame)
                self._waiting_weight = weight(frame)
                if not (source.live and len(self.queue)):  # One that must wait stays small.
                    frame.unpack()
                if not self.queue.put(frame):
                    break
                self.newest = frame.time
                asked = time.monotonic()
        except BaseException as error:
            self._error = error
        finally:
            self.queue.close()

    def _admit(self, frame: Frame, waited: float) -> bool:
        """False once a live source's time is up."""
        missed, self._lost_so_far = self._source.lost - self._lost_so_far, self._source.lost
        if self.newest > -math.inf and not frame.gap:
            self._gaps.append((frame.time - self.newest) / (1 + missed))
        if self._began is None:
            self._arrivals.append(time.monotonic())
            return True
        now, clocked = time.monotonic(), self._source.clocked
        self._first = frame.time if self._first is None else self._first
        # The lag that a stall leaves is worked off. Lag that a slow chain adds is not.
        lag = now - frame.time + _CATCHING_UP
        self._allowed_lag = lag if waited > 0.2 else min(self._allowed_lag, lag)
        self.queue.leaky = not (
            self.patient and clocked and now - frame.time < max(self._allowed_lag, _CATCHING_UP)
        )
        passed = max(frame.time - self._first + 1e-6, 0 if clocked else now - self._began)
        return passed < self._span[1] - self._span[0]

    def stop(self) -> bool:
        """False if the source hangs, and so must not be touched."""
        self._source.interrupted.set()
        self.queue.close()
        return self._worker.join(self._source.patience)
