"""The one run loop. It serves `process`, `record` and the window."""

import math
import queue
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import replace
from functools import cache, partial

from filters.base import Filter
from filters.chain import Chain
from filters.engine.cores import release_threads
from filters.errors import LivelensError
from filters.frame import Frame
from filters.packing import Packing
from stream.convert.composition import Composition, Recipe, recipe_of
from stream.convert.look import Style
from stream.messages import counted, log
from stream.pipeline.compiling import PREPARING, await_kernels
from stream.pipeline.composer import Composer
from stream.pipeline.outputs import Ending, Output, Status
from stream.pipeline.overlap import Filtered, Overlap
from stream.pipeline.pace import Manner, Pace, forgiving, slow_advice
from stream.pipeline.playhead import Cue, Playhead
from stream.pipeline.preparation import changed_values
from stream.pipeline.workers import Feed, Worker
from stream.sinks.base import Context

_LAST_SECONDS = 4
"""How long a stopped recording may take over the frames that still wait for the chain."""


class RunLoop:
    """Other threads read its `status`. They change it only by messages, and by `stop` or `fail`."""

    def __init__(
        self,
        chain: Chain,
        context: Context,
        span: tuple[float, float],
        composer: Composer,
        manner: Manner,
        blame: Callable[[Filter], object] = lambda culprit: None,
    ) -> None:
        """`blame` is told of a filter that has failed, and is switched off."""
        self._chain, self._source, self._context = chain, context.source, context
        self._composer, self._manner, self._blame = composer, manner, blame
        self.playhead = Playhead(self._source, span, manner.real_time, self._tap)
        self.playhead.cue = Cue(span[0], composer.selection)
        self.status = Status()
        self._outputs: dict[Output, float] = {}
        """Each with the time of its last frame. The capture thread reads it, so it is replaced."""
        self._newest: Composition | None = None
        self._recipe: Recipe | None = None
        self._said: object = None
        self._overlap = Overlap(chain)
        self._pace: Pace | None = None
        self._messages = queue.SimpleQueue[Callable[[], object]]()
        self._errors: list[BaseException] = []
        self._stop, self._attaching = threading.Event(), threading.Lock()
        self._is_closing = False
        self._worker: Worker | None = None

    def start(
        self, *outputs: Output, chain: Chain, backlog: int = 0, after: "RunLoop | None" = None
    ) -> None:
        """With those outputs attached. A live source may be `backlog` frames ahead. The run waits
        until the one that it comes `after` has let go of the chain."""
        try:
            self.attach(*outputs, chain=chain)
        except BaseException as error:
            self.fail(error)
        before = after._worker if after else None
        self._worker = Worker("chain", lambda: self._run(backlog, before), self.fail)

    def send(self, message: Callable[[], object]) -> None:
        """Have it called between two frames. A LivelensError from it is logged."""
        self._messages.put(message)

    def attach(self, *outputs: Output, chain: Chain | None = None) -> None:
        """From the next frame on. Sinks are told of that `chain`. If one refuses, all are ended."""
        context = self._context if chain is None else self._context.with_chain(chain)
        try:
            for each in () if self.error else outputs:
                each.start(context, self._composer.selection, self.fail)
        except BaseException:
            _finish(outputs, Ending.FAILED)
            raise
        with self._attaching:
            if not self._is_closing:
                return self.send(partial(self._add, outputs))
        _finish(outputs, Ending.STOPPED)

    def detach(self, *outputs: Output, after: float = -math.inf) -> None:
        """Once they have had every frame up to that time."""
        self.send(partial(self._release, dict.fromkeys(outputs, after)))

    @property
    def present(self) -> float:
        """The time of a live source's newest frame, which may still be waiting for the chain."""
        feed = self.playhead.feed
        return feed.newest if feed and self._source.live else -math.inf

    def restyle(self, style: Style) -> None:
        """A message. The picture that stands is shown anew."""
        self._composer.style = style
        if self._newest:
            self.show(replace(self._newest, style=style))

    def show(self, composition: Composition) -> None:
        """On the chain's thread."""
        self._newest = composition
        for each in self._outputs:
            each.show(composition)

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
        return (feed.dropped if feed else 0) + sum(each.dropped for each in self._outputs)

    @property
    def _failed(self) -> bool:
        return self.error is not None and not isinstance(self.error, KeyboardInterrupt)

    @property
    def _recorded(self) -> float | None:
        return max((x.recording for x in self._outputs if x.recording is not None), default=None)

    def _add(self, outputs: Iterable[Output]) -> None:
        self._outputs = self._outputs | dict.fromkeys(outputs, math.inf)
        self._recipe = self._said = None
        if self._newest:
            self.show(self._newest)

    def _release(self, last_times: dict[Output, float]) -> None:
        outputs = {each: last_times.get(each, last) for each, last in self._outputs.items()}
        self._outputs = {x: last for x, last in outputs.items() if last > self.status.position}
        for each in outputs.keys() - self._outputs:
            each.end(Ending.STOPPED)

    def _tap(self, frame: Frame) -> None:
        for each, last in self._outputs.items():
            if frame.time <= last:
                each.tap(frame)

    def _packing_for(self, frame: Frame) -> Packing | None:
        """If all that get the result store it alike."""
        packings = {packing for each in self._outputs for packing in each.packings(frame)}
        return packings.pop() if len(packings) == 1 else None

    def _run(self, backlog: int, before: Worker | None) -> None:
        try:
            if before:
                before.join()
            self._obey()
            if not self.error:
                self._play(backlog)
        except BaseException as error:
            self.fail(error)
        try:
            self._shut_down()
        finally:
            self._report(closed=True)

    def _play(self, backlog: int) -> None:
        chain, manner = self._chain, self._manner
        chain.packing_for, chain.is_live = self._packing_for, self._source.live
        with forgiving(chain, manner.hurried, self._blame) if manner.forgiving else nullcontext():
            feed = self._move()
            if self._source.live:
                self._warm_up()
                self._pace = Pace(chain, feed, backlog)
                self._pace.begin(self._stop.is_set)
            self._filter_all()
            if self._pace and self._pace.governor.reserve and not self._failed:
                self._catch_up(feed)

    def _warm_up(self) -> None:
        """A recording must not begin at the pace of the plain code."""
        if not self._manner.responsive:
            self._chain.warm_up()
        elif self._recorded is not None:  # Compiling in this process would freeze the window.
            await_kernels(self._chain, self._stop.is_set, cache(lambda: log.warning(PREPARING)))

    def _move(self) -> Feed:
        self._deliver(self._overlap.drain())
        cue = self.playhead.cue
        self._composer.restart(cue.selection)
        feed = self.playhead.move(whole=any(each.needs_all_planes for each in self._outputs))
        self.status = self.status._replace(cue=cue, position=self.playhead.position, ended=False)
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
            elif frame := self._next():
                with self._pace.frame(self._outputs) if self._pace else nullcontext():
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
        """Overlapping adds delay. A live run gets it only to catch up, and a file in the window
        never."""
        pace = self._pace
        if self._manner.responsive and not (pace and (pace.governor.reserve or pace.is_behind)):
            return self._filter_at_once(frame)
        self._deliver(self._overlap.push(frame))
        if pace and not pace.is_behind:
            self._deliver(self._overlap.drain())

    def _filter_at_once(self, frame: Frame) -> None:
        self._deliver(self._overlap.drain())
        if self._source.live:  # Its stages are not worth the memory.
            self._deliver([Filtered(frame, self._chain(frame))])
        else:
            stages = [(0, frame), *self._chain.stages(frame)]
            self._deliver([Filtered(frame, stages[-1][1], stages)])

    def _catch_up(self, feed: Feed) -> None:
        """What the camera gave before the stop belongs in the recording."""
        feed.queue.close()
        deadline = time.monotonic() + _LAST_SECONDS
        while time.monotonic() < deadline and (frame := feed.queue.get(0)):
            self._filter_at_once(frame)

    def _deliver(self, results: Iterable[Filtered]) -> None:
        for filtered in results:
            if (recipe := recipe_of(self._chain)) != self._recipe:
                self._rechain(recipe)
            self.status = self.status._replace(
                frames=self.status.frames + 1, position=filtered.before.time, heard=time.monotonic()
            )
            for each in self._outputs:
                each.take(filtered)
            if composition := self._composer.add(filtered, recipe):
                for each in self._outputs:
                    each.see(composition)
                self.show(composition)
            self._release({})

    def _rechain(self, recipe: Recipe) -> None:
        self._recipe, chain = recipe, self._chain
        if self._manner.responsive or chain.bypassed:  # A window keeps many that are switched off.
            chain = Chain(each for each, _, runs in recipe if runs)
        for each in self._outputs:
            each.rechain(chain)
        if self._source.measured and any(each.records_results for each in self._outputs):
            warning = changed_values(chain, "" if self._manner.responsive else self._source.name)
            if warning and warning.cause != self._said:
                log.warning("%s", warning)
            self._said = warning and warning.cause

    def _report(self, closed: bool = False) -> None:
        recorded = self._recorded
        if feed := self.playhead.feed:
            feed.patient = recorded is not None or not self._manner.responsive
        self.status = self.status._replace(
            ended=self.playhead.ended, dropped=self.dropped, recording=recorded, closed=closed
        )
        rests = self.playhead.rests and not (closed or self._composer.is_gathering)
        for each in self._outputs:
            each.note(self.status, rests)

    def _shut_down(self) -> None:
        source, feed = self._source, self.playhead.feed
        with self._attaching:
            self._is_closing = True
        self._overlap.close()
        self._obey()
        if not (self.status.frames or self.stopping):
            cause = f"{source.name} has no frames to use"
            self.fail(LivelensError(cause, "check it", "change --start"))
        ending = self._ending
        for each in self._outputs:
            each.end(ending)
        if feed is None or feed.stop():
            source.release()
        for each in self._outputs:
            each.join()
        release_threads()
        self._chain.packing_for, self._chain.is_live = None, False
        if feed and self._manner.reports_drops:
            self._warn_of_drops(feed)

    @property
    def _ending(self) -> Ending:
        if self.stopping:
            return Ending.FAILED if self._failed else Ending.STOPPED
        return Ending.DAMAGED if self._source.damage else Ending.PLAYED_OUT

    def _warn_of_drops(self, feed: Feed) -> None:
        name, rate = self._source.name, self._source.rate
        if feed.lost:
            log.warning("%s lost %s before they arrived", name, counted(feed.lost, "frame"))
        if slow := feed.dropped - feed.lost:
            log.warning("dropped %s: %s", counted(slow, "frame"), slow_advice(self._chain, rate))


def _finish(outputs: tuple[Output, ...], ending: Ending) -> None:
    for each in outputs:
        each.end(ending)
        each.join()
