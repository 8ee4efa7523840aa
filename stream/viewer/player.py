"""Plays one source through the chain, on a thread of its own: paced, pausable and seekable."""

import math
import queue
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import nullcontext
from functools import cache

from filters.base import Filter
from filters.frame import Frame
from stream.messages import log
from stream.pipeline.compiling import PREPARING, await_kernels
from stream.pipeline.editor import Editor
from stream.pipeline.outputs import Outputs
from stream.pipeline.pace import Pace, forgiving
from stream.pipeline.workers import POLL_SECONDS, Feed, Worker
from stream.sinks.base import Context
from stream.sources import Source
from stream.sources.stack import StackSource
from stream.viewer.shown import Replay, Shown, recipe_of
from stream.viewer.timeline import Planes, Timeline


class Player:
    """Its methods return at once, but for `join`. It closes its source and its outputs.

    Pausing a live source freezes only the picture: filtering and recording go on.
    """

    def __init__(
        self,
        source: Source,
        editor: Editor,
        publish: Callable[[Shown], object],
        outputs: Outputs,
        span: tuple[float, float],
    ) -> None:
        self.source, self.outputs, self._span = source, outputs, span
        self._editor, self._chain, self._publish = editor, editor.running, publish
        self.timeline = Timeline(source)
        many = isinstance(source, StackSource) and (
            source.stack.tracks > 1 or (source.stack.time_axis is None and source.count > 1)
        )
        self.planes = Planes(source) if many and isinstance(source, StackSource) else None
        duration = span[1] - span[0] if span[1] < math.inf else None
        self.context = Context(source, live=True, duration=duration, edited=True)
        self.paused = self.looping = self.ended = self.stopping = False
        self.starting = True
        """Until a first frame has come."""
        self.frames, self.position = 0, span[0]
        self.heard = time.monotonic()
        """When the last frame came."""
        self.error: BaseException | None = None
        self.spoil: Callable[[Frame], Frame] = lambda frame: frame
        """What the tour does to each frame first."""
        self._observers: list[Callable[[Shown], object]] = []
        self.recorder: Outputs | None = None
        """A recording besides `outputs`, which an observer feeds."""
        self._commands = queue.SimpleQueue[Callable[[], object]]()
        self._pace: Pace | None = None
        self._feed: Feed | None = None
        self._worker: Worker | None = None
        self._sought: list[float] = []
        self._held: Frame | None = None
        self._clock: float | None = None
        self._advance = 0
        """Frames to show although paused."""
        self._tracks = [0]
        self._replays: dict[int, Replay] = defaultdict(Replay)
        self._gathered: dict[int, tuple[Frame, Frame]] = {}
        self._shown: Shown | None = None

    def start(self, after: "Player | None") -> None:
        """Once the player that had the chain before has let go of it."""
        self._worker = Worker("chain", lambda: self._run(after), self._fail)

    def stop(self) -> None:
        self.stopping = True

    def join(self, timeout: float | None = None) -> bool:
        return self._worker is None or self._worker.join(timeout)

    def submit(self, command: Callable[[], object]) -> None:
        """Have it called between two frames."""
        self._commands.put(command)

    def watch(self, observer: Callable[[Shown], object]) -> None:
        """It will see every new picture, on the chain's thread."""
        self.submit(lambda: self._observers.append(observer))

    def unwatch(self, observer: Callable[[Shown], object]) -> None:
        self.submit(lambda: self._observers.remove(observer))

    @property
    def dropped(self) -> int:
        unwritten = self.outputs.dropped + (self.recorder.dropped if self.recorder else 0)
        return (self._feed.dropped if self._feed else 0) + unwritten

    @property
    def recording(self) -> float | None:
        """The length of the recording in progress."""
        lengths = (each.recording for each in (self.outputs, self.recorder) if each)
        return max((each for each in lengths if each is not None), default=None)

    @property
    def number(self) -> int:
        """Of the frame that is shown, or sought."""
        return self.timeline.number(self.position)

    def toggle_pause(self) -> None:
        self.paused = not (self.paused or self.ended)
        if self.ended:
            self.seek(0)

    def step(self, by: int) -> None:
        self.paused = True
        if by < 0 or self._sought:
            self.go_to(self.number + by)
        else:
            self.submit(lambda: setattr(self, "_advance", self._advance + (not self.ended)))

    def go_to(self, number: int) -> None:
        self.seek(self.timeline.time_of(number))

    def skip(self, direction: int) -> None:
        stride = direction * min(5, (self.source.duration or 50) / 5)
        self.go_to(self.timeline.number(self.position + stride))

    def seek(self, to: float) -> None:
        """Of several that pile up, only the last is made."""
        if self.source.seekable:
            self.position = max(to, self._span[0])
            self._sought.append(self.position)

    def _fail(self, error: BaseException) -> None:
        self.error, self.stopping = self.error or error, True

    def _run(self, previous: "Player | None") -> None:
        if previous:
            previous.join()
        source = self.source
        # A still, and whatever is written from a file, is worth the wait.
        hurried = source.live or (self.timeline.count > 1 and not self.outputs)
        try:
            with forgiving(self._chain, hurried, self._switch_off):
                self._play()
        except BaseException as error:
            self._fail(error)
        finally:
            self.outputs.finish(complete=True)
            if self._feed is None or self._feed.stop():
                source.release()
            self.outputs.join()

    def _switch_off(self, failed: Filter) -> None:
        if not self.stopping:  # The chain may by now be the next source's.
            self._editor.switch_off(failed)

    def _play(self) -> None:
        self._editor.apply()
        self._chain.reset()
        self.outputs.start(self.context, self._editor.effective(), self._fail)
        feed = self._open_feed(self._span[0])
        if self.source.live:
            if self.outputs.records:
                warn = cache(lambda: log.warning(PREPARING))
                await_kernels(self._chain, lambda: self.stopping, warn)
            self._pace = Pace(self._chain, feed)
            self._pace.begin(lambda: self.stopping)
            self.heard = time.monotonic()
        while not self.stopping:
            self._editor.apply()
            while not self._commands.empty():
                self._commands.get()()
            self._step()

    def _put_raw(self, frame: Frame) -> None:
        for each in filter(None, (self.outputs, self.recorder)):
            each.put_raw(frame)

    def _open_feed(self, start: float) -> Feed:
        source, frames = self.source, None
        self._tracks = self.planes.tracks() if self.planes else [0]
        if self.planes and not self.outputs:  # Nothing needs the planes that are not shown.
            frames = self.planes.frames(start, self._tracks)
            self._tracks = list(range(len(self._tracks)))
        elif source.stack and source.stack.time_axis is None:
            self._tracks = [0]
        self._feed = Feed(source, (start, self._span[1]), 1, self._put_raw, frames)
        self._held, self._clock, self._advance, self.ended = None, None, 1, False
        self._gathered.clear()
        self._replays.clear()
        return self._feed

    def _step(self) -> None:
        assert self._feed
        if sought := len(self._sought):
            if self._feed.stop():
                self._open_feed(self._sought[sought - 1])
                self._chain.reset()
            del self._sought[:sought]
        waiting = self.ended or (self.paused and not self._advance)
        if waiting and self._shown and self._shown.recipe != recipe_of(self._chain):
            self._show_again(self._shown)
        if waiting and not self.source.live:
            self._clock = None
            return time.sleep(POLL_SECONDS)
        self._feed.patient = self.recording is not None
        self._held = self._held or self._feed.next()
        if self._held and self._is_due(self._held):
            captured, self._held = self._held, None
            with self._pace.frame(self.outputs, self.recorder) if self._pace else nullcontext():
                self._filter(captured, frozen=waiting)
        elif not self._held and self._feed.exhausted:
            if self.looping and self.timeline.count > 1 and self.source.seekable:
                self.seek(0)
            else:
                self.ended, self.starting = True, False
                if not self.source.seekable or self.outputs or self.context.duration:
                    self.stop()

    def _is_due(self, frame: Frame) -> bool:
        """Files play at their own speed, or as fast as the chain allows."""
        now = time.monotonic()
        if self.source.live or self._advance or self._clock is None:
            self._clock = now - frame.time
            return True
        early = self._clock + frame.time - now
        if early < -0.1:
            self._clock -= early
        time.sleep(min(max(early, 0), POLL_SECONDS))
        return early <= POLL_SECONDS

    def _filter(self, captured: Frame, frozen: bool) -> None:
        self.heard, self.starting, live = time.monotonic(), False, self.source.live
        frame = self.spoil(captured)
        if frozen or frame.track not in self._tracks:
            result = self._chain(frame)
        else:
            result = self._replays[frame.track].run(self._chain, frame, keep=not live)
        self.frames += 1
        self.outputs.put(frame, result)
        if frame.track in self._tracks:
            self._gathered[frame.track] = frame, result
        if len(self._gathered) == len(self._tracks):
            inputs, outputs = zip(*(self._gathered.pop(track) for track in self._tracks))
            shown = Shown(inputs, outputs, recipe_of(self._chain))
            if not frozen:
                self._advance, self._shown = max(self._advance - 1, 0), shown
                self.position = self.position if self._sought else frame.time
                self._publish(shown)
            for observer in self._observers:
                observer(shown)

    def _show_again(self, shown: Shown) -> None:
        if len(self._replays) == len(self._tracks):
            # The chosen channel goes last, so that the filters tell what they found in it.
            replays = (self._replays[track] for track in reversed(self._tracks))
            outputs = [each.again(self._chain, apart=self.source.live) for each in replays]
            self._shown = Shown(shown.inputs, tuple(outputs[::-1]), recipe_of(self._chain))
            self._publish(self._shown)
