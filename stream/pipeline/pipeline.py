"""A run from a source's first frame to its last, with no window."""

import math
import queue
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from filters.chain import DEFAULT_CHAIN, Chain
from filters.engine.cores import release_threads
from filters.errors import LivelensError, UsageError
from filters.frame import Frame
from stream.messages import counted, log
from stream.pipeline.editor import Editor
from stream.pipeline.outputs import Outputs
from stream.pipeline.overlap import Overlap
from stream.pipeline.pace import Pace, forgiving, slow_advice
from stream.pipeline.preparation import open_for, resolve_auto, warn_of_changed_values
from stream.pipeline.remote import Edit, Remote
from stream.pipeline.workers import Feed, Worker
from stream.presets import load_chain
from stream.sinks import SinkLike
from stream.sinks.base import Context
from stream.sources import SourceLike

_LAST_SECONDS = 4
"""How long a stopped recording may take over the frames that still wait for the chain."""


@dataclass(frozen=True)
class Report:
    frames: int
    """How many were filtered."""
    dropped: int
    """How many live frames were lost: by the camera, to a slow chain, or to a slow sink."""
    damage: str
    """What was wrong with the source, if only part of it could be read."""
    written: tuple[Path, ...] = field(default=(), compare=False)
    """The true names of the files that were finished."""
    own_range: bool = field(default=False, compare=False)
    """Whether measured data was fitted to a range of its own, which no other file shares."""


def checked_span(start: float, duration: float | None) -> tuple[float, float]:
    if not (0 <= start < math.inf and (duration is None or 0 < duration < math.inf)):
        raise UsageError("the start must be 0 seconds or more, and the duration more than 0")
    return start, start + (duration or math.inf)


class Pipeline:
    """Use it as a context manager, or call `start`, then `wait`. It closes its source and sinks.

    `raw` sinks get the untouched frames. `start` and `duration` are in seconds. With `compare`,
    sinks get the input and the result side by side. `durable` files are written in place, and
    survive a crash; those of a live source always are.
    """

    backlog = 4
    """Frames that a live source may be ahead of the chain; more, to ride out a stall."""

    def __init__(
        self,
        source: SourceLike,
        chain: Chain | str = DEFAULT_CHAIN,
        sinks: SinkLike | Iterable[SinkLike] = (),
        *,
        raw: SinkLike | None = None,
        start: float = 0.0,
        duration: float | None = None,
        compare: bool = False,
        durable: bool = False,
    ) -> None:
        self.span = checked_span(start, duration)
        self.chain = load_chain(chain)
        self._outputs = Outputs(sinks, raw, compare)
        self.source = open_for(self.chain, source)
        self.frames = 0
        """How many have been filtered so far."""
        self.position = 0.0
        """The time of the last of them."""
        live = self.source.live
        self._remote = Remote(self.chain, self._edit)
        self._context = Context(
            self.source,
            "none",
            live or durable,
            0.0 if live else start,
            duration,
            remote=self._remote,
        )
        self._overlap = Overlap(self.chain)
        self._commands = queue.SimpleQueue[Callable[[Chain], object]]()
        self._stopping = threading.Event()
        self._error: BaseException | None = None
        self._worker: Worker | None = None
        self._feed: Feed | None = None

    def start(self) -> None:
        try:
            resolve_auto(self.chain, self.source, self.span)
            self._outputs.start(self._context, self.chain, self._fail)
            self.chain.packing_for = self._outputs.packing_for
        except BaseException as error:
            self._error = error
        self._worker = Worker("chain", self._run, self._fail)
        if self._error:
            self.wait()

    def submit(self, command: Callable[[Chain], object]) -> None:
        """Have `command(chain)` called between two frames. A LivelensError from it is logged."""
        self._commands.put(command)

    def _edit(self, edit: Edit) -> None:
        def command(chain: Chain) -> None:
            edit(editor := Editor(chain))
            editor.apply()

        self.submit(command)

    def stop(self) -> None:
        """Ask it to end early; recordings are finished properly."""
        self._stopping.set()
        if not self.source.live:  # A filter may be reading through all of it.
            self.source.interrupted.set()

    @property
    def stopping(self) -> bool:
        return self._stopping.is_set()

    @property
    def running(self) -> bool:
        return self._worker is not None and not self._worker.done.is_set()

    @property
    def dropped(self) -> int:
        return (self._feed.dropped if self._feed else 0) + self._outputs.dropped

    @property
    def share_done(self) -> float | None:
        """From 0 to 1, if the end is known."""
        source, (start, end) = self.source, self.span
        if source.live:
            return self._feed.share_done if self._feed else None
        if source.count and self.span == (0, math.inf):
            return min(self.frames / source.count, 1)
        end = min(end, source.duration or end)
        return (
            min(max(self.position - start, 0) / (end - start), 1)
            if start < end < math.inf
            else None
        )

    def wait(self, progress: Callable[[Self], object] | None = None) -> Report:
        """Wait for the end, calling `progress` now and then, and raise any thread's error.

        Ctrl-C stops the pipeline, and is raised once the recordings are finished.
        """
        while self._worker:
            try:
                if self._worker.join(0.1):
                    break
                if progress and not self._error:
                    progress(self)
            except BaseException as error:
                self._fail(error)
        if self._error:
            raise self._error
        adapted = self._outputs.rescales or any(x.adapts for x in self.chain.changing_values())
        own_range = bool(self.source.measured and adapted)
        return Report(
            self.frames, self.dropped, self.source.damage, self._outputs.written, own_range
        )

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self.wait()

    def _fail(self, error: BaseException) -> None:
        self._error = self._error or error
        self.stop()

    @property
    def _failed(self) -> bool:
        return self._error is not None and not isinstance(self._error, KeyboardInterrupt)

    def _run(self) -> None:
        try:
            if not self._error:
                capacity = self.backlog if self.source.live else 1
                self._feed = Feed(self.source, self.span, capacity, self._outputs.put_raw)
                if self.source.live:
                    self._run_live(self._feed)
                else:
                    self._filter_all(self._feed, lambda x: self._deliver(self._overlap.push(x)))
        except BaseException as error:
            self._fail(error)
        finally:
            self._shut_down()

    def _run_live(self, feed: Feed) -> None:
        def filter_now(frame: Frame) -> None:
            with pace.frame(self._outputs):
                self._deliver(self._overlap.push(frame))
                if not len(feed.queue):  # Overlapping is worth its delay only to catch up.
                    self._deliver(self._overlap.drain())

        pace = Pace(self.chain, feed, self.backlog)
        with forgiving(self.chain, hurried=True):
            self.chain.warm_up()  # A recording must not begin at the pace of the twins.
            pace.begin(lambda: self.stopping)
            feed.patient = True
            self._filter_all(feed, filter_now)
            if pace.governor.reserve and not self._failed:
                self._catch_up(feed)

    def _filter_all(self, feed: Feed, take: Callable[[Frame], None]) -> None:
        while True:
            ending = self.stopping or feed.exhausted
            while not self._commands.empty():
                self._deliver(self._overlap.drain())
                try:
                    self._commands.get()(self.chain)
                except LivelensError as error:
                    log.warning("%s", error)
            if ending:
                return self._deliver(self._overlap.drain())
            if (frame := feed.next()) is None:
                self._deliver(self._overlap.drain())
            else:
                take(frame)

    def _catch_up(self, feed: Feed) -> None:
        """What the camera gave before the stop belongs in the recording."""
        feed.queue.close()
        deadline = time.monotonic() + _LAST_SECONDS
        while time.monotonic() < deadline and (frame := feed.queue.get(0)):
            self._deliver([(frame, self.chain(frame))])

    def _deliver(self, pairs: Iterable[tuple[Frame, Frame]]) -> None:
        for frame, result in pairs:
            if not self.frames and self.source.measured and self._outputs.records_results:
                warn_of_changed_values(self.source, self.chain)
            self.frames, self.position = self.frames + 1, frame.time
            self._remote.see(frame, result)
            self._outputs.put(frame, result)

    def _shut_down(self) -> None:
        self._overlap.close()
        cut_short, durable = self.stopping, self._context.live
        if not (self.frames or cut_short):
            self._fail(
                LivelensError(f"{self.source.name} has no frames to use; check it, and --start")
            )
        complete = True if durable else None if self._failed else not cut_short
        self._outputs.finish(complete, bool(self.source.damage) and not durable)
        if self._feed is None or self._feed.stop():
            self.source.release()
        self._outputs.join()
        release_threads()
        self.chain.packing_for = None
        if self._feed and self._feed.lost:
            log.warning(
                "%s lost %s before they arrived",
                self.source.name,
                counted(self._feed.lost, "frame"),
            )
        if self._feed and (slow := self._feed.dropped - self._feed.lost):
            log.warning(
                "dropped %s: %s", counted(slow, "frame"), slow_advice(self.chain, self.source.rate)
            )


def run(
    source: SourceLike,
    chain: Chain | str = DEFAULT_CHAIN,
    sinks: SinkLike | Iterable[SinkLike] = (),
    *,
    raw: SinkLike | None = None,
    start: float = 0.0,
    duration: float | None = None,
    compare: bool = False,
    progress: Callable[[Pipeline], object] | None = None,
    durable: bool = False,
) -> Report:
    """Run a pipeline to its end."""
    pipeline = Pipeline(
        source,
        chain,
        sinks,
        raw=raw,
        start=start,
        duration=duration,
        compare=compare,
        durable=durable,
    )
    with pipeline:
        return pipeline.wait(progress)
