"""The sinks of one run, each on a thread of its own."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import cast

from filters.chain import Chain
from filters.errors import UsageError
from filters.frame import Frame
from filters.packing import Packing
from stream.convert.compare import Comparison
from stream.convert.look import Look
from stream.pipeline.workers import ErrorHandler, Writer
from stream.sinks import SinkLike, open_sink
from stream.sinks.as_seen import AsSeen, channel_count
from stream.sinks.base import Context, Sink
from stream.sinks.rounding import Rounding
from stream.storage.names import name_key


def open_sinks(sinks: SinkLike | Iterable[SinkLike]) -> list[Sink]:
    several = isinstance(sinks, Iterable) and not isinstance(sinks, str | os.PathLike)
    return list(map(open_sink, cast(Iterable[SinkLike], sinks if several else [sinks])))


class Outputs:
    """`raw` gets the untouched frames. With `compare`, the others get input and result."""

    def __init__(
        self, sinks: SinkLike | Iterable[SinkLike], raw: SinkLike | None, compare: bool = False
    ) -> None:
        self._sinks = open_sinks(sinks)
        self._raw_sink = None if raw is None else open_sink(raw)
        names = [name_key(Path(each.name)) for each in self._sinks if each.records]
        if self._raw_sink and name_key(Path(self._raw_sink.name)) in names:
            raise UsageError("the raw recording needs a file of its own; choose another name")
        self._compare = Comparison() if compare else None
        self._roundings = list(map(Rounding, self._sinks))
        self._writers: list[Writer] = []
        self._raw: list[Writer] = []

    def __bool__(self) -> bool:
        return bool(self._sinks or self._raw_sink)

    @property
    def records(self) -> bool:
        return bool(self._raw_sink) or self.records_results

    @property
    def records_results(self) -> bool:
        return any(each.records for each in self._sinks)

    @property
    def rescales(self) -> bool:
        return any(each.rescales for each in self._sinks)

    def start(self, context: Context, chain: Chain, on_error: ErrorHandler) -> None:
        context = replace(context, references=_references(chain))
        text = "none" if chain.bypassed else str(chain)
        filtered = replace(context, chain=text, keeps_values=chain.keeps_values)
        if channel_count(context.source) > 1 and not context.edited:
            self._sinks = [_in_colour(each) for each in self._sinks]
        for sink in self._sinks:
            self._writers.append(Writer(sink, filtered, on_error))
        if self._raw_sink:
            self._raw = [Writer(self._raw_sink, replace(context, every_frame=True), on_error)]

    @property
    def writers(self) -> list[Writer]:
        return [*self._writers, *self._raw]

    @property
    def written(self) -> tuple[Path, ...]:
        return tuple(path for each in self.writers for path in each.sink.written)

    @property
    def recording(self) -> float | None:
        """The length of the longest recording in progress."""
        return max((each.length for each in self.writers if each.sink.records), default=None)

    @property
    def dropped(self) -> int:
        return sum(each.dropped for each in self.writers)

    @property
    def backlog(self) -> int:
        """Frames that wait for the slowest."""
        return max((len(each.queue) for each in self.writers), default=0)

    def packing_for(self, frame: Frame) -> Packing | None:
        """If all that get the result store it alike."""
        packings = {writer.sink.packing_for(frame) for writer in self._writers}
        return packings.pop() if len(packings) == 1 and not self._compare else None

    def put_raw(self, frame: Frame) -> None:
        for writer in self._raw:
            writer.put(frame)

    def put(self, frame: Frame, result: Frame) -> None:
        """The `result` that the chain made of `frame`."""
        if self._compare and self._writers:
            result = self._compare(frame, result)
        for writer, rounding in zip(self._writers, self._roundings):
            writer.put(rounding(frame, result))

    def finish(self, complete: bool | None, damaged: bool = False) -> None:
        """With None, the sinks are aborted."""
        for writer in self.writers:
            # What a damaged source gives is worth keeping, but not at the cost of an older file.
            writer.finish(complete and not (damaged and writer.sink.replaces))

    def join(self) -> None:
        for writer in self.writers:
            writer.worker.join()


def _in_colour(sink: Sink) -> Sink:
    return AsSeen(sink, Look()) if sink.for_people and not isinstance(sink, AsSeen) else sink


def _references(chain: Chain) -> tuple[Path, ...]:
    return tuple(Path(path) for each in chain for path in each.files().values())
