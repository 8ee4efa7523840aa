"""The window's handle on a run. It sends messages to the run loop, and reads its status."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from filters.frame import Frame
from stream.model import Model
from stream.pipeline.editor import Editor
from stream.pipeline.loop import RunLoop, Status
from stream.pipeline.outputs import Outputs
from stream.pipeline.playhead import Cue, Playback
from stream.sinks.base import Context
from stream.sources import Source
from stream.viewer.playing.preview import Observer, Preview
from stream.viewer.playing.shown import Shown
from stream.viewer.playing.timeline import Planes, Timeline
from stream.viewer.tasks import Tasks


class Player(Model):
    """Pausing a live source freezes only the picture: filtering and recording go on."""

    def __init__(
        self,
        source: Source,
        editor: Editor,
        tasks: Tasks,
        outputs: Outputs,
        span: tuple[float, float],
    ) -> None:
        super().__init__()
        self.source, self._start, self._has_outputs = source, span[0], bool(outputs)
        self.timeline, self.planes = Timeline(source), Planes.of(source)
        duration = span[1] - span[0] if span[1] < math.inf else None
        self.context = Context(source, live=True, duration=duration, edited=True)
        self.preview = Preview(source, editor.running, partial(tasks.post, editor.switch_off))
        self.loop = RunLoop(editor.running, outputs, self.context, span, self.preview)
        self._playback = Playback(waits_at_end=source.seekable and not (outputs or duration))
        self.play(watched=True)
        self._seek(self._start)
        for each in self.preview, self.timeline:
            each.listen(self.announce)
        if self.planes:
            self.planes.listen(self.show_again)
        if source.seekable:
            tasks.run(source.frame_times, self.timeline.set_times)

    def play(self, **options: bool | Callable[[Frame], Frame] | None) -> None:
        """With these changes to its `Playback`."""
        self._playback = replace(self._playback, **options)  # type: ignore[arg-type]
        self.loop.send(partial(setattr, self.loop.playhead, "playback", self._playback))
        self.announce()

    def watch(self, observer: Observer) -> None:
        """It will see every new picture, on the chain's thread."""
        self.loop.send(lambda: self.preview.observers.append(observer))

    def unwatch(self, observer: Observer) -> None:
        self.loop.send(lambda: self.preview.observers.remove(observer))

    def record(self, *recorders: Outputs) -> None:
        self.loop.send(partial(setattr, self.loop, "recorders", recorders))

    def gather(self, count: int, take: Callable[[Frame, int], object]) -> None:
        """Call `take` with each of the next inputs and its number from 1, on the chain's thread."""
        numbers = iter(range(1, count + 1))

        def observe(shown: Shown) -> None:
            if number := next(numbers, None):
                take(shown.inputs[0], number)
            if number == count:
                self.unwatch(observe)

        self.watch(observe)

    @property
    def status(self) -> Status:
        """As it will be once the last seek is made."""
        status = self.loop.status
        if status.cue is self._cue:
            return status
        return status._replace(position=self._cue.start, ended=False)

    @property
    def paused(self) -> bool:
        return self._playback.paused

    @property
    def rests(self) -> bool:
        return self.paused or self.status.ended

    @property
    def number(self) -> int:
        """Of the frame that is shown, or sought."""
        return self.timeline.number(self.status.position)

    def toggle_pause(self) -> None:
        ended = self.status.ended
        self.play(paused=not self.rests)
        if ended:
            self.go_to(0)

    def step(self, by: int) -> None:
        self.play(paused=True)
        if by < 0 or self.loop.status.cue is not self._cue:
            self.go_to(self.number + by)
        else:
            self.loop.send(self.loop.playhead.step)

    def go_to(self, number: int) -> None:
        if self.source.seekable:
            self._seek(self.timeline.time_of(number))

    def skip(self, direction: int) -> None:
        stride = direction * min(5, (self.source.duration or 50) / 5)
        self.go_to(self.timeline.number(self.status.position + stride))

    def show_again(self) -> None:
        """After a change to how the source is read."""
        if self.source.seekable:
            self._seek(self.status.position)
        self.announce()

    def _seek(self, to: float) -> None:
        cue = Cue(max(to, self._start))
        if self.planes and not self._has_outputs:  # Nothing needs the planes that are not shown.
            tracks = self.planes.tracks()
            cue = Cue(cue.start, tuple(range(len(tracks))), partial(self.planes.frames, tracks))
        elif self.planes and not self.source.is_still:
            cue = Cue(cue.start, tuple(self.planes.tracks()))
        self._cue = cue
        self.loop.send(partial(self.loop.playhead.seek, cue))
        self.announce()
