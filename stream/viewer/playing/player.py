"""The window's handle on a run. It sends messages to the run loop, and reads its status."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from filters.frame import Frame
from stream.convert.composition import Shown
from stream.convert.levels import FollowingLevels
from stream.convert.look import Style
from stream.model import Model
from stream.pipeline.composer import Composer
from stream.pipeline.editor import Editor
from stream.pipeline.loop import RunLoop
from stream.pipeline.outputs import Observer, Status
from stream.pipeline.pace import Manner
from stream.pipeline.playhead import Cue, Playback
from stream.sinks.base import Context
from stream.sinks.remote import Remote
from stream.sources import Source
from stream.viewer.playing.preview import Preview
from stream.viewer.playing.timeline import Planes, Timeline
from stream.viewer.tasks import Tasks


class Player(Model):
    """Pausing a live source freezes only the picture: filtering and recording go on."""

    def __init__(
        self,
        source: Source,
        editor: Editor,
        tasks: Tasks,
        span: tuple[float, float],
        has_sinks: bool = False,
        remote: Remote | None = None,
    ) -> None:
        super().__init__()
        self.source, self._start, self._tasks = source, span[0], tasks
        self.options = source.options
        """The source's, as they will be once the loop has changed them."""
        self.timeline, self.planes = Timeline(source), Planes.of(source)
        duration = span[1] - span[0] if span[1] < math.inf else None
        context = Context(source, live=True, duration=duration, edited=True, remote=remote)
        self._style = Style(source.description, source.channels)
        selection = self.planes.selection() if self.planes else None
        composer = Composer(source, self._style, FollowingLevels(self._survey), selection)
        manner = Manner(
            real_time=True,
            responsive=True,
            # A still, and whatever is written from a file, is worth the wait.
            hurried=source.live or not (source.is_still or has_sinks),
            forgiving=True,
            reports_drops=has_sinks,
        )
        blame = partial(tasks.post, editor.switch_off)
        self.loop = RunLoop(editor.running, context, span, composer, manner, blame)
        self.preview = Preview(source, editor.running, self.loop.show)
        self.loop.attach(self.preview)
        self._playback = Playback(waits_at_end=source.seekable and not (has_sinks or duration))
        self.play()
        self._seek(self._start)
        for each in self.preview, self.timeline:
            each.listen(self.announce)
        if self.planes:
            self.planes.listen(self.show_again)
        if source.seekable:
            tasks.run(source.frame_times, self.timeline.set_times)

    def _survey(self, job: Callable[[], None]) -> None:
        self._tasks.run(job, lambda _: self.restyle(self._style), "levels")

    def restyle(self, style: Style) -> None:
        self._style = style
        self.loop.send(partial(self.loop.restyle, style))

    def play(self, **options: bool | Callable[[Frame], Frame] | None) -> None:
        """With these changes to its `Playback`."""
        self._playback = replace(self._playback, **options)  # type: ignore[arg-type]
        self.loop.send(partial(setattr, self.loop.playhead, "playback", self._playback))
        self.announce()

    def gather(self, count: int, take: Callable[[Frame, int], object]) -> None:
        """Call `take` with each of the next inputs and its number from 1, on the chain's thread."""
        numbers = iter(range(1, count + 1))

        def observe(shown: Shown) -> None:
            if number := next(numbers, None):
                take(shown.inputs[0], number)
            if number == count:
                self.loop.detach(observer)

        self.loop.attach(observer := Observer(observe))

    @property
    def status(self) -> Status:
        """As it will be once the last seek or step is made."""
        status = self.loop.status
        if status.cue is self._cue:
            return status._replace(position=max(status.position, self._stepped_to))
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
        self._stepped_to = 0.0
        if ended:
            self.go_to(0)

    def step(self, by: int) -> None:
        self.play(paused=True)
        number = self.number + by
        if by < 0 or self.loop.status.cue is not self._cue:
            self.go_to(number)
        else:
            is_inside = number < self.timeline.count
            self._stepped_to = self.timeline.time_of(number) if is_inside else 0.0
            self.loop.send(self.loop.playhead.step)

    def go_to(self, number: int) -> None:
        if self.source.seekable:
            self._seek(self.timeline.time_of(number))

    def skip(self, direction: int) -> None:
        stride = direction * min(5, (self.source.duration or 50) / 5)
        self.go_to(self.timeline.number(self.status.position + stride))

    def change_options(self, **changes: Any) -> None:
        self.options = replace(self.options, **changes)
        self.loop.send(partial(self.source.change, **changes))
        self.show_again()

    @property
    def is_measured(self) -> bool:
        said = self.options.measured
        return bool(self.source.measured if said is None else said)

    @property
    def is_deinterlaced(self) -> bool:
        how = self.source.is_video and self.options.deinterlace
        return how == "all" or bool(how and self.source.interlaced)

    def show_again(self) -> None:
        """After a change to how the source is read."""
        if self.source.seekable:
            self._seek(self.status.position)
        self.announce()

    def _seek(self, to: float) -> None:
        selection = self.planes.selection() if self.planes else None
        self._cue = cue = Cue(max(to, self._start), selection)
        self._stepped_to = 0.0
        self.loop.send(partial(self.loop.playhead.seek, cue))
        self.announce()
