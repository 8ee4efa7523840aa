"""Makes outputs of the sinks that a caller names."""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import cast

from filters.errors import UsageError
from stream.pipeline.outputs import Relay, SinkOutput
from stream.pipeline.writer import Takes, Writer
from stream.sinks import Sink, SinkLike, open_sink
from stream.source import Source
from stream.storage.names import name_key

_COLOURS = {"channel colours", "colour tables"}


@contextmanager
def opening_sinks(
    sinks: SinkLike | Iterable[SinkLike], raw: SinkLike | None
) -> Iterator[tuple[list[Sink], list[Writer]]]:
    """Gives the sinks, and the writer for `raw`, if any. After an error, all of them are closed."""
    several = isinstance(sinks, Iterable) and not isinstance(sinks, str | os.PathLike)
    named = list(cast(Iterable[SinkLike], sinks if several else [sinks]))
    with ExitStack() as aborting:
        for each in (*named, raw):
            if isinstance(each, Sink):  # One that is opened from a name holds nothing yet.
                aborting.callback(each.abort)
        opened = list(map(open_sink, named))
        raws = [] if raw is None else [Writer(open_sink(raw), Takes.INPUTS)]
        names = [name_key(Path(each.name)) for each in opened if each.records]
        if any(name_key(Path(each.sink.name)) in names for each in raws):
            raise UsageError("the raw recording needs a file of its own", "choose another name")
        yield opened, raws
        aborting.pop_all()


def output_for(
    sink: Sink, source: Source, styled: bool = False, compare: bool = False
) -> SinkOutput:
    """A movie of one plain channel gets the results themselves, and so keeps HDR. Unless a look
    has `styled` them, so does every format that is for measuring."""
    if sink.is_watched:
        return Relay(sink)
    is_coloured = source.channels > 1 or bool(source.description.facts() & _COLOURS)
    if styled or (sink.for_people and is_coloured):
        return Writer(sink, Takes.PICTURES)
    return Writer(sink, Takes.COMPARISONS if compare else Takes.RESULTS)
