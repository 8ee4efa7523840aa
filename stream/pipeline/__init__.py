"""Runs a source through a chain into sinks.

source --capture thread--> queue --chain thread--> queue --writer thread--> sink
"""

import math
import os
import queue
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self, cast

from filters.base import Filter
from filters.chain import DEFAULT_CHAIN, Chain
from filters.engine import samples
from filters.engine.jit import release_threads
from filters.errors import LivelensError, UsageError
from filters.frame import Frame
from stream.advice import FRAMES, AutoChain
from stream.convert.compare import Comparison
from stream.libav import reason
from stream.messages import counted, log
from stream.pipeline.overlap import Overlap
from stream.pipeline.workers import Feed, Worker, Writer
from stream.presets import load_chain
from stream.sinks import SinkLike, open_sink
from stream.sinks.base import Context
from stream.sources import SourceLike, open_source

__all__ = ["Pipeline", "Report", "run"]

POLL_SECONDS = 0.02


@dataclass(frozen=True)
class Report:
    frames: int
    """How many were filtered."""
    dropped: int
    """How many live frames were lost, to a slow chain or a slow sink."""
    damage: str
    """What was wrong with the source, if only part of it could be read."""


class Pipeline:
    """Use it as a context manager, or call `start`, then `wait`. It closes its source and sinks.

    `raw` sinks get the untouched frames. `start` and `duration` are in seconds. With `compare`,
    sinks get the input and the result side by side. `durable` files are written in place,
    and survive a crash; those of a live source always are.
    """

    backlog = 4
    """Frames that a live source may be ahead of the chain."""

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
        if not (0 <= start < math.inf and (duration is None or 0 < duration < math.inf)):
            raise UsageError("the start must be 0 seconds or more, and the duration more than 0")
        self.chain = load_chain(chain)
        several = isinstance(sinks, Iterable) and not isinstance(sinks, str | os.PathLike)
        self._sinks = list(map(open_sink, cast(Iterable[SinkLike], sinks if several else [sinks])))
        self._raw_sink = None if raw is None else open_sink(raw)
        names = [os.path.realpath(each.name) for each in self._sinks if each.records]
        if self._raw_sink and os.path.realpath(self._raw_sink.name) in names:
            raise UsageError("the raw recording needs a file of its own; choose another name")
        self.source = open_source(source)
        self.frames = 0
        """How many have been filtered so far."""
        self.position = 0.0
        """The time of the last of them."""
        self.span = (start, start + (duration or math.inf))
        read = tuple(Path(path) for each in self.chain for path in each.files().values())
        self._context = Context(
            self.source, "none", self.source.live or durable, start, duration, references=read
        )
        self._overlap = Overlap(self.chain)
        self._compare = Comparison() if compare else None
        self._commands = queue.SimpleQueue[Callable[[Chain], object]]()
        self._stopping, self._ready = threading.Event(), threading.Event()
        self._deadline = math.inf
        self._error: BaseException | None = None
        self._writers: list[Writer] = []
        self._raw: Writer | None = None
        self._worker: Worker | None = None
        self._feed: Feed | None = None

    def start(self) -> None:
        try:
            if (
                isinstance(self.chain, AutoChain)
                and self.chain.pending
                and (first := self.source.preview(FRAMES, self.span[0]))
            ):
                log.info("auto chose the chain %s", self.chain.adapt(first).chain)
            if self.source.live or self._context.edited:
                self._context = replace(self._context, start=0.0)
                self.chain.on_error = self.chain.on_error or _report_bypass
            for sink in self._sinks:
                self._writers.append(
                    Writer(
                        sink,
                        replace(
                            self._context,
                            chain=str(self.chain),
                            keeps_values=self.chain.keeps_values,
                        ),
                        self._fail,
                    )
                )
            if self._raw_sink:
                self._raw = Writer(
                    self._raw_sink, replace(self._context, every_frame=True), self._fail
                )
        except BaseException as error:
            self._error = error
        self._worker = Worker("chain", self._run, self._fail)
        if self._error:
            self.wait()

    def submit(self, command: Callable[[Chain], object]) -> None:
        """Have `command(chain)` called between two frames. A LivelensError from it is logged."""
        self._commands.put(command)

    def stop(self) -> None:
        """Ask it to end early; recordings are finished properly."""
        self._stopping.set()

    @property
    def stopping(self) -> bool:
        return self._stopping.is_set()

    @property
    def running(self) -> bool:
        return self._worker is not None and not self._worker.done.is_set()

    @property
    def _all_writers(self) -> list[Writer]:
        return [*self._writers, *filter(None, [self._raw])]

    @property
    def dropped(self) -> int:
        ends = [self._feed, *self._all_writers] if self._ready.is_set() else []
        return sum(each.queue.dropped for each in ends if each)

    @property
    def share_done(self) -> float | None:
        """From 0 to 1, if the end is known."""
        source, (start, end) = self.source, self.span
        if source.live:
            left = self._deadline - time.monotonic()
            return min(1 - left / (end - start), 1) if left < math.inf else None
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
                self._error = self._error or error
                self.stop()
        if self._error:
            raise self._error
        return Report(self.frames, self.dropped, self.source.damage)

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self.wait()

    def _fail(self, error: BaseException) -> None:
        self._error = self._error or error
        self.stop()

    def _run(self) -> None:
        try:
            if not self._error:
                self._open_feed(self.span[0])
                self._prepare()
                self._filter_all()
        except BaseException as error:
            self._fail(error)
        finally:
            self._shut_down()

    def _open_feed(self, start: float) -> None:
        capacity = self.backlog if self.source.live else 1
        self._feed = Feed(self.source, (start, self.span[1]), capacity, self._tap)

    def _tap(self, frame: Frame) -> None:
        if self._raw and (self._ready.is_set() or not self.source.live):
            self._raw.put(frame)

    def _prepare(self) -> None:
        """Spend the time that a first frame costs before any live frame counts."""
        if self._context.live:
            self.chain.warm_up()
            samples.warm_up()
        if self.source.live and self._feed:
            while not (self._stopping.is_set() or self._feed.queue.finished):
                if trial := self._feed.queue.get(POLL_SECONDS):
                    with suppress(Exception):
                        self._rehearse(trial)
                    self._feed.queue.restart()
                    break
        self._ready.set()

    def _rehearse(self, trial: Frame) -> Frame:
        """Make the plans and buffers that this size needs, on a copy of the chain."""
        chain = self.chain.copy()
        chain(trial)
        return chain(replace(trial, gap=False))

    def _filter_all(self) -> None:
        duration = self._context.duration if self.source.live else None
        self._deadline = time.monotonic() + (duration or math.inf)
        while True:
            ending = self.stopping or time.monotonic() >= self._deadline
            while not self._commands.empty():
                self._deliver_all(self._overlap.drain())
                try:
                    self._commands.get()(self.chain)
                except LivelensError as error:
                    log.warning("%s", error)
            if ending or not self._step():
                return self._deliver_all(self._overlap.drain())

    def _step(self) -> bool:
        """Deal with the next frame, if one comes soon. False at the end."""
        captured = self._next()
        if captured is None:
            self._deliver_all(self._overlap.drain())
            return not self._exhausted
        if self._context.live:
            self._deliver(captured, self.chain(captured))
        else:
            self._deliver_all(self._overlap.push(captured))
        return True

    def _deliver_all(self, pairs: Iterable[tuple[Frame, Frame]]) -> None:
        for pair in pairs:
            self._deliver(*pair)

    def _next(self) -> Frame | None:
        assert self._feed
        captured = self._feed.queue.get(POLL_SECONDS)
        if captured is None and self._feed.error and self._feed.queue.finished:
            raise self._feed.error
        return captured

    @property
    def _exhausted(self) -> bool:
        return self._feed is not None and self._feed.queue.finished and not self._feed.error

    def _deliver(self, frame: Frame, result: Frame) -> None:
        self.frames, self.position = self.frames + 1, frame.time
        if self._compare and self._writers:
            result = self._compare(frame, result)
        for writer in self._writers:
            writer.put(result)

    def _shut_down(self) -> None:
        self._overlap.close()
        cut_short = self._stopping.is_set()
        if not (self.frames or cut_short):
            self._fail(
                LivelensError(f"{self.source.name} has no frames to use; check it, and --start")
            )
        failed = self._error is not None and not isinstance(self._error, KeyboardInterrupt)
        writers = self._all_writers
        for writer in writers:
            # What a damaged source gives is worth keeping, but not at the cost of an older file.
            replaces = self.source.damage and writer.sink.replaces
            complete = self._context.live or not (cut_short or replaces)
            writer.finish(None if failed and not self._context.live else complete)
        if self._feed is None or self._feed.stop():
            self.source.close()
        for writer in writers:
            writer.worker.join()
        release_threads()
        if self._feed and self._ready.is_set() and self._feed.queue.dropped:
            lost = counted(self._feed.queue.dropped, "frame")
            log.warning("dropped %s: %s", lost, slow_advice(self.chain))


def slow_advice(chain: Chain) -> str:
    """Which filter costs most, and what to try."""
    costly = max((each for each in chain if each.enabled), key=lambda each: each.cost, default=None)
    if costly is None:
        return "the computer is too busy; try a smaller size"
    remedy = f"{costly.cheaper}, or " if costly.cheaper else ""
    return f"{costly.name} takes {costly.cost * 1000:.0f} ms; try {remedy}scale=0.5 before it"


def _report_bypass(culprit: Filter, error: Exception) -> None:
    log.warning("%s failed and is switched off: %s", culprit.name, reason(error))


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
