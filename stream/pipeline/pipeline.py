"""A run from a source's first frame to its last, with no window."""

import math
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Self

from filters.chain import DEFAULT_CHAIN, Chain
from filters.errors import UsageError
from stream.convert.levels import FollowingLevels, Levels
from stream.convert.look import Look, Style
from stream.pipeline.composer import Composer
from stream.pipeline.editor import Editor
from stream.pipeline.loop import RunLoop
from stream.pipeline.outputs import Relay
from stream.pipeline.pace import Manner
from stream.pipeline.plugging import opening_sinks, output_for
from stream.pipeline.preparation import check_ready, open_for, resolve_auto
from stream.pipeline.remote import Edit, RemoteControl
from stream.pipeline.writer import Takes, Writer
from stream.presets import load_chain
from stream.sinks import SinkLike
from stream.sinks.base import Context
from stream.sources import SourceLike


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
    survive a crash; those of a live source always are. With a `look`, sinks get 8-bit colour
    pictures for people to see, in place of the data.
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
        look: Look | None = None,
    ) -> None:
        with opening_sinks(sinks, raw) as (opened, raws), ExitStack() as closing:
            self.span = checked_span(start, duration)
            self.chain = load_chain(chain)
            check_ready(self.chain)
            self.source = open_for(self.chain, source)
            closing.callback(self.source.release)
            self._outputs = [output_for(x, self.source, bool(look), compare) for x in opened] + raws
            self._composer = self._make_composer(look, compare)
            closing.pop_all()
        self._remote = RemoteControl(self.chain, self._edit)
        live = self.source.live
        context = Context(
            self.source,
            live=live or durable,
            start=0.0 if live else start,
            duration=duration,
            remote=self._remote,
        )
        manner = Manner(hurried=live, forgiving=live)
        self._loop = RunLoop(self.chain, context, self.span, self._composer, manner)

    def _make_composer(self, look: Look | None, compare: bool) -> Composer:
        """Pictures that are only watched look as they do in the window."""
        writers = (each for each in self._outputs if isinstance(each, Writer))
        if any(each.takes is Takes.PICTURES for each in writers):
            return Composer.with_look(self.source, look or Look(), Levels(), compare)
        if any(isinstance(each, Relay) for each in self._outputs):
            look = look or Look(scale_bar="auto")
            return Composer.with_look(self.source, look, FollowingLevels(), compare)
        return Composer(self.source, Style(), Levels())

    def start(self) -> None:
        try:
            resolve_auto(self.chain, self.source, self.span)
        except BaseException as error:
            self._loop.fail(error)
        self._loop.start(self._remote, *self._outputs, chain=self.chain, backlog=self.backlog)
        if self._loop.error:
            self.wait()

    def submit(self, command: Callable[[Chain], object]) -> None:
        """Have `command(chain)` called between two frames. A LivelensError from it is logged."""
        self._loop.send(partial(command, self.chain))

    def _edit(self, edit: Edit) -> None:
        def command(chain: Chain) -> None:
            edit(editor := Editor(chain))
            editor.settings.apply_to(chain)
            self._remote.preset = editor.preset

        self.submit(command)

    def stop(self) -> None:
        """Ask it to end early; recordings are finished properly."""
        self._loop.stop()

    @property
    def stopping(self) -> bool:
        return self._loop.stopping

    @property
    def running(self) -> bool:
        return self._loop.running

    @property
    def frames(self) -> int:
        """How many have been filtered so far."""
        return self._loop.status.frames

    @property
    def position(self) -> float:
        """The time of the last of them."""
        return self._loop.status.position

    @property
    def dropped(self) -> int:
        return self._loop.dropped

    @property
    def share_done(self) -> float | None:
        """From 0 to 1, if the end is known."""
        source, (start, end) = self.source, self.span
        if source.live:
            feed = self._loop.playhead.feed
            return feed.share_done if feed else None
        if (count := self._loop.playhead.count) and self.span == (0, math.inf):
            return min(self.frames / count, 1)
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
        while True:
            try:
                if self._loop.join(0.1):
                    break
                if progress and not self._loop.error:
                    progress(self)
            except BaseException as error:
                self._loop.fail(error)
        if self._loop.error:
            raise self._loop.error
        sinks = [each.sink for each in self._outputs]
        rescaled = self._composer.levels.stretches or any(each.rescales for each in sinks)
        adapted = rescaled or any(each.adapts for each in self.chain.changing_values())
        written = tuple(path for each in sinks for path in each.written)
        own_range = bool(self.source.measured and adapted)
        return Report(self.frames, self.dropped, self.source.damage, written, own_range)

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self.wait()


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
    look: Look | None = None,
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
        look=look,
    )
    with pipeline:
        return pipeline.wait(progress)
