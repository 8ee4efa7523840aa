"""The pipeline behind the window: paced, pausable, seekable, and able to start a recording."""

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from filters.chain import Chain
from filters.frame import Frame
from stream.messages import log
from stream.pipeline import POLL_SECONDS, Pipeline
from stream.pipeline.workers import Writer
from stream.sinks import Sink

_REPLAY_FRAMES, _REPLAY_BYTES = 8, 2**26


@dataclass(frozen=True)
class Shown:
    before: Frame
    after: Frame


class Player(Pipeline):
    """Everything here but the attributes belongs to the chain thread; use `submit` to call it.

    Pausing a live source freezes only the picture: filtering and recording go on.
    """

    backlog = 2

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.latest: Shown | None = None
        self.fresh, self.drawn = threading.Event(), threading.Event()
        self.paused = self.looping = self.ended = False
        self.track = 0
        self.heard = time.monotonic()
        """When the last frame came."""
        self.prepare_input: Callable[[Frame], Frame] = lambda frame: frame
        self.observers: list[Callable[[Frame], bool]] = []
        """Each sees every input frame, until it returns False."""
        self.recorder: Writer | None = None
        self._stays_open = self.source.seekable and not (
            self._sinks or self._raw_sink or self._context.duration
        )
        self._context = replace(self._context, live=True, edited=True)
        self._finishing: list[Writer] = []
        self._late_error: BaseException | None = None
        self._held: Frame | None = None
        self._clock: float | None = None
        self._advance = 0
        """Frames to show although paused."""
        self._recent: deque[Frame] = deque()
        self._stages: list[tuple[list[Any], Frame]] = []
        self._previewed: list[Any] = []

    @property
    def recording(self) -> float | None:
        """The length of the recording in progress."""
        return max((each.length for each in self._all_writers if each.sink.records), default=None)

    def toggle_pause(self) -> None:
        self.paused = not (self.paused or self.ended)
        if self.ended:
            self.seek(0)

    def step(self, frames: int) -> None:
        self.paused = True
        if frames > 0:
            self._advance += not self.ended
        else:
            earlier = self._recent[-2].time if len(self._recent) > 1 else None
            self.seek(self.position - 1.25 / self.source.rate if earlier is None else earlier)

    def seek(self, to: float) -> None:
        if self.source.seekable and self._feed and self._feed.stop():
            last = (self.source.duration or float("inf")) - 1.5 / self.source.rate
            self._open_feed(max(min(to, last), self.span[0]))
            self._held, self._clock, self._advance, self.ended = None, None, 1, False

    def start_recording(self, sink: Sink) -> None:
        def failed(error: BaseException) -> None:
            log.error("%s", error)
            self._late_error = error
            self.submit(lambda _: self.stop_recording() if self.recorder is writer else None)

        writer = Writer(sink, replace(self._context, chain=str(self.chain)), failed)
        self.recorder, self._writers = writer, [*self._writers, writer]

    def stop_recording(self) -> None:
        if writer := self.recorder:
            writer.finish(complete=True)
            self._finishing.append(writer)
            self.recorder, self._writers = (
                None,
                [each for each in self._writers if each is not writer],
            )

    def _rehearse(self, trial: Frame) -> Frame:
        """Sizing the window and drawing its first picture take time too."""
        result = super()._rehearse(trial)
        self._publish(Shown(trial, result))
        self.heard = time.monotonic()
        self.drawn.wait(0.5)
        return result

    def _step(self) -> bool:
        if (self.paused or self.ended) and self._recipe() != self._previewed:
            self._preview()
        if not self.source.live and (self.ended or (self.paused and not self._advance)):
            self._clock = None
            time.sleep(POLL_SECONDS)
            return True
        self._held = self._held or self._next()
        if self._held and self._is_due(self._held):
            captured, self._held = self._held, None
            self._show(captured)
        elif not self._held and self._exhausted:
            if self.looping and self.source.seekable and self.source.count != 1:
                self.seek(0)
            else:
                self.ended = True
                return self._stays_open
        return True

    def _is_due(self, frame: Frame) -> bool:
        """Files play at their own speed, or as fast as the chain allows."""
        now = time.monotonic()
        if self.source.live or self._advance or self._clock is None:
            self._clock = now - frame.time
        early = self._clock + frame.time - now
        if early < -0.1:
            self._clock -= early
        time.sleep(min(max(early, 0), POLL_SECONDS))
        return early <= POLL_SECONDS

    def _show(self, captured: Frame) -> None:
        self.heard = time.monotonic()
        self.observers = [each for each in self.observers if each(captured)]
        frame, recipe = self.prepare_input(captured), self._recipe()
        stages = [
            ([], frame),
            *((recipe[:done], result) for done, result in self.chain.stages(frame)),
        ]
        self._deliver(frame, stages[-1][1])
        if frame.track != self.track or (self.paused and self.source.live and self._stages):
            return
        self._advance, self._stages, self._previewed = max(self._advance - 1, 0), stages, recipe
        if frame.gap:
            self._recent.clear()
        self._recent.append(frame)
        room = min(_REPLAY_FRAMES, _REPLAY_BYTES // sum(plane.nbytes for plane in frame.planes))
        while len(self._recent) > max(room, 1):
            self._recent.popleft()
        self._publish(Shown(frame, stages[-1][1]))

    def _publish(self, shown: Shown) -> None:
        self.latest = shown
        self.fresh.set()

    def _recipe(self) -> list[Any]:
        """What decides the result, filter by filter."""
        return [
            (each, each.values, each.enabled and not self.chain.bypassed) for each in self.chain
        ]

    def _preview(self) -> None:
        """Show a change on the held frame, without disturbing the running filters' history.

        Stages ahead of the change are reused. If a later filter needs the past, the last few
        frames are replayed through a copy of the chain instead.
        """
        self._previewed = recipe = self._recipe()
        if self.latest is None or not self._stages:
            return
        done, frame = next(
            each for each in reversed(self._stages) if recipe[: len(each[0])] == each[0]
        )
        rest = [each for each, _, runs in recipe[len(done) :] if runs]
        frames = [frame]
        if any(each.temporal for each in rest):
            rest, frames = [each for each, _, runs in recipe if runs], list(self._recent)
        chain = Chain(each.copy() for each in rest)
        chain.on_error = self.chain.on_error
        for each in frames:
            result = chain(replace(each, track=0))
        self._publish(replace(self.latest, after=result))

    def _shut_down(self) -> None:
        super()._shut_down()
        for writer in self._finishing:
            writer.worker.join()
        self._error = self._error or self._late_error
