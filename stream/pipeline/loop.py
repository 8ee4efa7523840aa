"""The one run loop. It serves `process`, `record` and the window."""

import math
import queue
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from functools import cache
from typing import NamedTuple

from filters.base import Filter
from filters.chain import Chain
from filters.engine.cores import release_threads
from filters.errors import LivelensError
from filters.frame import Frame
from stream.messages import counted, log
from stream.pipeline.compiling import PREPARING, await_kernels
from stream.pipeline.outputs import Outputs
from stream.pipeline.overlap import Filtered, Overlap
from stream.pipeline.pace import Pace, forgiving, slow_advice
from stream.pipeline.playhead import Cue, Playhead
from stream.pipeline.preparation import warn_of_changed_values
from stream.pipeline.workers import POLL_SECONDS, Feed, Worker
from stream.sinks.base import Context

_LAST_SECONDS = 4
"""How long a stopped recording may take over the frames that still wait for the chain."""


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


class Watcher:
    """Is told how a run goes, on the run's own threads."""

    wants_stages = False

    def restart(self, cue: Cue) -> None:
        """The frames that follow are from there."""

    def see(self, filtered: Filtered) -> None:
        """Each frame, once the outputs have it."""

    def note(self, status: Status, rests: bool) -> None:
        """Between frames, and often while none comes."""

    def blame(self, culprit: Filter) -> None:
        """A filter has failed, and is switched off."""

    def finish(self) -> None:
        """The source and the outputs are closed."""


class RunLoop:
    """Other threads read its `status`, and change it only through `send`, `stop` and `fail`."""

    def __init__(
        self,
        chain: Chain,
        outputs: Outputs,
        context: Context,
        span: tuple[float, float],
        watcher: Watcher,
    ) -> None:
        self._chain, self._source, self._context = chain, context.source, context
        self._outputs, self._watcher = outputs, watcher
        self.playhead = Playhead(self._source, span, self._put_raw)
        self.recorders: tuple[Outputs, ...] = ()
        """Recordings that begin and end during the run. The watcher gives them their results."""
        self.status = Status()
        self._overlap = Overlap(chain)
        self._pace: Pace | None = None
        self._messages = queue.SimpleQueue[Callable[[], object]]()
        self._errors: list[BaseException] = []
        self._stop = threading.Event()
        self._worker: Worker | None = None

    def start(self, described: Chain, backlog: int = 0, after: "RunLoop | None" = None) -> None:
        """The outputs are told of the `described` chain. A live source may be `backlog` frames
        ahead. The run waits until the one that it comes `after` has let go of the chain."""
        try:
            if not self.error:
                self._outputs.start(self._context, described, self.fail)
        except BaseException as error:
            self.fail(error)
        before = after._worker if after else None
        self._worker = Worker("chain", lambda: self._run(backlog, before), self.fail)

    def send(self, message: Callable[[], object]) -> None:
        """Have it called between two frames. A LivelensError from it is logged."""
        self._messages.put(message)

    @property
    def present(self) -> float:
        """The time of a live source's newest frame, which may still be waiting for the chain."""
        feed = self.playhead.feed
        return feed.newest if feed and self._source.live else -math.inf

    def reach(self, frame_time: float) -> None:
        """Wait until the outputs and the watcher have had every frame up to that time, or the run
        has ended."""
        between_frames = threading.Event()
        while self.running and self.status.position < frame_time:
            time.sleep(POLL_SECONDS)
        self.send(between_frames.set)
        while self.running and not between_frames.wait(POLL_SECONDS):
            pass

    def stop(self) -> None:
        self._stop.set()
        if not self._source.live:  # A filter may be reading through all of it.
            self._source.interrupted.set()

    def fail(self, error: BaseException) -> None:
        self._errors.append(error)
        self.stop()

    def join(self, timeout: float | None = None) -> bool:
        return self._worker is None or self._worker.join(timeout)

    @property
    def stopping(self) -> bool:
        return self._stop.is_set()

    @property
    def running(self) -> bool:
        return self._worker is not None and not self._worker.done.is_set()

    @property
    def error(self) -> BaseException | None:
        """The first."""
        return next(iter(self._errors), None)

    @property
    def dropped(self) -> int:
        feed = self.playhead.feed
        return (feed.dropped if feed else 0) + sum(each.dropped for each in self._all_outputs)

    @property
    def _all_outputs(self) -> tuple[Outputs, ...]:
        return self._outputs, *self.recorders

    @property
    def _failed(self) -> bool:
        return self.error is not None and not isinstance(self.error, KeyboardInterrupt)

    def _put_raw(self, frame: Frame) -> None:
        for each in self._all_outputs:
            each.put_raw(frame)

    def _run(self, backlog: int, before: Worker | None) -> None:
        try:
            if before:
                before.join()
            if not self.error:
                self._play(backlog)
        except BaseException as error:
            self.fail(error)
        try:
            self._shut_down()
        finally:
            self._watcher.finish()

    def _play(self, backlog: int) -> None:
        self._obey()
        source, watched = self._source, self.playhead.playback.watched
        if not watched:  # Whoever watches needs the result unrounded.
            self._chain.packing_for = self._outputs.packing_for
        # A still, and whatever is written from a file, is worth the wait.
        hurried = source.live or (watched and not (source.is_still or self._outputs))
        forgives = source.live or watched
        with forgiving(self._chain, hurried, self._watcher.blame) if forgives else nullcontext():
            feed = self._move()
            if source.live:
                self._warm_up(watched)
                self._pace = Pace(self._chain, feed, backlog)
                self._pace.begin(self._stop.is_set)
            self._filter_all()
            if self._pace and self._pace.governor.reserve and not self._failed:
                self._catch_up(feed)

    def _warm_up(self, watched: bool) -> None:
        """A recording must not begin at the pace of the plain code."""
        if not watched:
            self._chain.warm_up()
        elif self._outputs.records:  # Compiling in this process would freeze the window.
            await_kernels(self._chain, self._stop.is_set, cache(lambda: log.warning(PREPARING)))

    def _move(self) -> Feed:
        self._deliver(self._overlap.drain())
        feed = self.playhead.move()
        self._watcher.restart(self.playhead.cue)
        cue, position = self.playhead.cue, self.playhead.position
        self.status = self.status._replace(cue=cue, position=position, ended=False)
        return feed

    def _obey(self) -> None:
        while not self._messages.empty():
            self._deliver(self._overlap.drain())
            try:
                self._messages.get()()
            except LivelensError as error:
                log.warning("%s", error)

    def _filter_all(self) -> None:
        playhead = self.playhead
        while True:
            self._report()
            ending = self.stopping or playhead.is_over
            self._obey()
            if ending:
                return self._deliver(self._overlap.drain())
            if playhead.sought is not None:
                self._move()
                self._chain.reset()
            if frame := self._next():
                with self._pace.frame(*self._all_outputs) if self._pace else nullcontext():
                    self._filter(frame)
            else:
                self._deliver(self._overlap.drain())

    def _next(self) -> Frame | None:
        try:
            return self.playhead.next()
        except Exception:  # What the source gave before it failed is still good.
            self._deliver(self._overlap.drain())
            raise

    def _filter(self, frame: Frame) -> None:
        """Overlapping adds delay. Whoever watches gets it only for the sake of a recording, and a
        live run only to catch up."""
        pace = self._pace
        if self.playhead.playback.watched and not (pace and pace.governor.reserve):
            return self._filter_at_once(frame)
        self._deliver(self._overlap.push(frame))
        if pace and not pace.is_behind:
            self._deliver(self._overlap.drain())

    def _filter_at_once(self, frame: Frame) -> None:
        self._deliver(self._overlap.drain())
        if self._watcher.wants_stages:
            stages = [(0, frame), *self._chain.stages(frame)]
            self._deliver([Filtered(frame, stages[-1][1], stages)])
        else:
            self._deliver([Filtered(frame, self._chain(frame))])

    def _catch_up(self, feed: Feed) -> None:
        """What the camera gave before the stop belongs in the recording."""
        feed.queue.close()
        deadline = time.monotonic() + _LAST_SECONDS
        while time.monotonic() < deadline and (frame := feed.queue.get(0)):
            self._filter_at_once(frame)

    def _deliver(self, results: Iterable[Filtered]) -> None:
        for each in results:
            count = self.status.frames
            if not count and self._source.measured and self._outputs.records_results:
                warn_of_changed_values(self._source, self._chain)
            self.status = self.status._replace(
                frames=count + 1, position=each.before.time, heard=time.monotonic()
            )
            self._outputs.put(each.before, each.after)
            self._watcher.see(each)

    def _report(self) -> None:
        lengths = [x.recording for x in self._all_outputs if x.recording is not None]
        if feed := self.playhead.feed:
            feed.patient = bool(lengths) or not self.playhead.playback.watched
        self.status = self.status._replace(
            ended=self.playhead.ended, dropped=self.dropped, recording=max(lengths, default=None)
        )
        self._watcher.note(self.status, self.playhead.rests)

    def _shut_down(self) -> None:
        source, feed, durable = self._source, self.playhead.feed, self._context.live
        self._overlap.close()
        cut_short = self.stopping
        if not (self.status.frames or cut_short):
            self.fail(LivelensError(f"{source.name} has no frames to use; check it, and --start"))
        if self._failed and not durable:
            self._outputs.finish(None)
        else:
            self._outputs.finish(durable or not cut_short, bool(source.damage) and not durable)
        if feed is None or feed.stop():
            source.release()
        self._outputs.join()
        release_threads()
        self._chain.packing_for = None
        if feed and (self._outputs or not self.playhead.playback.watched):
            self._warn_of_drops(feed)

    def _warn_of_drops(self, feed: Feed) -> None:
        name, rate = self._source.name, self._source.rate
        if feed.lost:
            log.warning("%s lost %s before they arrived", name, counted(feed.lost, "frame"))
        if slow := feed.dropped - feed.lost:
            log.warning("dropped %s: %s", counted(slow, "frame"), slow_advice(self._chain, rate))
