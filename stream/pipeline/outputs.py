"""What can be attached to a run: the screen, observers, and sinks on threads of their own."""

import time
from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

from filters.chain import Chain
from filters.frame import Frame
from filters.packing import Packing
from stream.convert.composition import Composition, Shown
from stream.pipeline.frame_queue import FrameQueue
from stream.pipeline.overlap import Filtered
from stream.pipeline.playhead import Cue
from stream.pipeline.workers import ErrorHandler, Worker
from stream.sinks.base import Context, Sink
from stream.sources.selection import Selection

_IDLE_SECONDS = 0.25
_LONGEST_WAIT = 2


class Status(NamedTuple):
    cue: Cue | None = None
    """The last seek that has been made."""
    position: float = 0.0
    ended: bool = False
    frames: int = 0
    dropped: int = 0
    heard: float = 0.0
    """When the last frame came, on the monotonic clock."""
    recording: float | None = None
    """The length of the recording in progress."""
    closed: bool = False
    """Whether the source and the sinks are closed, so that nothing follows."""


class Ending(Enum):
    PLAYED_OUT = auto()
    DAMAGED = auto()
    STOPPED = auto()
    FAILED = auto()


class Output:
    """The run loop calls each of these between two frames, unless it says otherwise."""

    needs_all_planes = False
    """Whether it takes the planes of a stack that nobody looks at, too."""
    records_results = False
    dropped = backlog = 0
    recording: float | None = None
    """The length of what it has kept so far, if it keeps anything."""

    def start(self, context: Context, selection: Selection | None, on_error: ErrorHandler) -> None:
        """On the thread that attaches it."""

    def tap(self, frame: Frame) -> None:
        """Each untouched frame, on the capture thread."""

    def rechain(self, chain: Chain) -> None:
        """The results that follow are made by these filters."""

    def take(self, filtered: Filtered) -> None:
        """Each plane."""

    def see(self, composition: Composition) -> None:
        """Each new picture."""

    def show(self, composition: Composition) -> None:
        """Each new picture, and the last one again whenever it is to look different."""

    def packings(self, frame: Frame) -> set[Packing | None]:
        """How it would store such a result. None stands for one that must not be rounded."""
        return {None}

    def note(self, status: Status, rests: bool) -> None:
        """Also often while no frame comes."""

    def end(self, ending: Ending) -> None:
        """It is detached."""

    def join(self) -> None:
        """Wait until it has finished. Any thread may."""


class Observer(Output):
    def __init__(self, observe: Callable[[Shown], object]) -> None:
        self._observe = observe

    def see(self, composition: Composition) -> None:
        self._observe(composition.shown)


class SinkOutput(Output):
    """A sink, with a queue of jobs and a thread that does them."""

    def __init__(self, sink: Sink, on_error: ErrorHandler | None = None) -> None:
        """Without `on_error`, an error ends the run."""
        self.sink, self._on_error = sink, on_error
        self._jobs = FrameQueue[Callable[[], object]](1, leaky=True)
        self._worker: Worker | None = None
        self._ending = Ending.STOPPED

    def start(self, context: Context, selection: Selection | None, on_error: ErrorHandler) -> None:
        self.sink.start(context)
        self._worker = self._worker or Worker("writer", self._work, self._on_error or on_error)

    def _work(self) -> None:
        try:
            while not self._jobs.finished:
                job = self._jobs.get(_IDLE_SECONDS) or self.sink.idle
                job()
            self._close(self._ending)
        except BaseException:
            self._jobs.close()
            self.sink.abort()
            raise

    def _close(self, ending: Ending) -> None:
        self.sink.close(ending is Ending.PLAYED_OUT)

    def end(self, ending: Ending) -> None:
        """The sink is closed once it has caught up."""
        self._ending = ending
        self._jobs.close()
        if self._worker is None:
            self.sink.abort()

    def join(self) -> None:
        if self._worker:
            self._worker.join()


class Relay(SinkOutput):
    """To a sink that people watch. It gets only the newest picture, and a file in real time."""

    _clock: float | None = None

    def start(self, context: Context, selection: Selection | None, on_error: ErrorHandler) -> None:
        self._jobs.leaky = context.source.live or context.edited
        super().start(context, selection, on_error)

    def show(self, composition: Composition) -> None:
        self._jobs.put(partial(self._present, composition))

    def _present(self, composition: Composition) -> None:
        if not self._jobs.leaky:
            start = time.monotonic() - composition.shown.time
            self._clock = start if self._clock is None else max(self._clock, start - 0.1)
            time.sleep(min(max(self._clock - start, 0), _LONGEST_WAIT))
        self.sink.present(composition)
