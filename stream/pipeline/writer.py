"""The output of a sink that is to get every frame."""

import copy
from dataclasses import replace
from enum import Enum, auto
from functools import partial

import psutil

from filters.chain import Chain
from filters.errors import LivelensError, Message
from filters.frame import Frame, with_facts
from filters.packing import Packing
from stream.convert.compare import Comparison
from stream.convert.composition import Composition
from stream.description import Description
from stream.messages import counted, log
from stream.pipeline.frame_queue import FrameQueue
from stream.pipeline.outputs import Ending, SinkOutput
from stream.pipeline.overlap import Filtered
from stream.pipeline.workers import ErrorHandler, weight
from stream.sinks.base import Context, Sink
from stream.sinks.rounding import Rounding
from stream.sources.selection import Selection

_LIVE_BACKLOG = 6
RECORDING_BYTES = min(2**31, psutil.virtual_memory().total // 4)
"""What a live recording may hold back while its disk stalls."""


class Takes(Enum):
    INPUTS = auto()
    RESULTS = auto()
    """Every plane, with its own values."""
    COMPARISONS = auto()
    """Likewise, each beside its input."""
    SHOWN_RESULTS = auto()
    """Only of the channel that is looked at."""
    PICTURES = auto()
    """As people see them."""


class Writer(SinkOutput):
    """A live recording starts at its first frame."""

    def __init__(self, sink: Sink, takes: Takes, on_error: ErrorHandler | None = None) -> None:
        super().__init__(sink, on_error)
        self.takes, self._rounding, self._compare = takes, Rounding(sink), Comparison()
        self.needs_all_planes = takes not in (Takes.SHOWN_RESULTS, Takes.PICTURES)
        self.records_results = sink.records and takes is not Takes.INPUTS
        self._count, self._length = 0, 0.0
        self._origin: float | None = None
        self._tag = "none", True
        """What is true of the filters so far, and whether they have kept the values."""
        self._first_chain = self._change = ""

    def start(self, context: Context, selection: Selection | None, on_error: ErrorHandler) -> None:
        if self.takes is Takes.INPUTS:
            context = replace(context, chain="none", keeps_values=True, every_frame=True)
        elif self.takes is Takes.PICTURES and selection:
            context = _of_pictures(context, selection)
        self._context, live = context, context.source.live
        budget = RECORDING_BYTES if live and (self.sink.records or context.every_frame) else 0
        self._jobs = FrameQueue(_LIVE_BACKLOG if live else 1, live, budget)
        self._written_tag = context.chain, context.keeps_values
        self.recording = 0.0 if self.sink.records else None
        super().start(context, selection, on_error)

    def tap(self, frame: Frame) -> None:
        if self.takes is Takes.INPUTS:
            self._put(frame)

    def take(self, filtered: Filtered) -> None:
        before, after, _ = filtered
        if self.takes is Takes.RESULTS:
            self._put(self._rounding(before, after))
        elif self.takes is Takes.COMPARISONS:
            self._put(self._rounding(before, self._compare(before, after)))

    def see(self, composition: Composition) -> None:
        if self.takes is Takes.SHOWN_RESULTS:
            self._put(self._rounding(composition.shown.inputs[0], composition.to_keep))
        elif self.takes is Takes.PICTURES:
            is_asked = composition.style.bar != "off" and not self._context.edited
            if is_asked and not (self._count or composition.shown.outputs[0].pixel_size):
                log.warning("%s gets no scale bar: the pixel size is not known", self.sink.name)
            self._put(composition.picture)

    def rechain(self, chain: Chain) -> None:
        if self.takes is Takes.INPUTS:
            return
        now = self._context.with_chain(chain)
        if not self._count:
            self._first_chain, self._tag = now.chain, (now.chain, now.keeps_values)
        elif self._change or now.chain != self._first_chain:
            self._change = self._change or f"changed after {self._length:.2f} s"
            words = f"{self._first_chain}; {self._change}, at last to {now.chain}"
            self._tag = words, self._tag[1] and now.keeps_values

    def packings(self, frame: Frame) -> set[Packing | None]:
        if self.takes is Takes.INPUTS:
            return set()
        return {self.sink.packing_for(frame) if self.takes is Takes.RESULTS else None}

    def _put(self, frame: Frame) -> None:
        source = self._context.source
        if source.live or self._context.edited:
            if self._origin is None:
                self._origin = self.sink.origin = frame.time
            elif frame.gap and not source.live:  # A seek or a loop leaves no hole.
                self._origin = frame.time - self._length - 1 / source.rate
            taken = frame.taken if source.stack else None
            frame = with_facts(frame, time=frame.time - self._origin, taken=taken)
        self._count, self._length = self._count + 1, frame.time - self._context.start
        self._jobs.put(partial(self._write, frame, self._tag), weight(frame))
        if self._jobs.dropped and not self.dropped and self._context.every_frame:
            log.warning("%s is losing frames: writing is too slow", self.sink.name)
        self.dropped, self.backlog = self._jobs.dropped, len(self._jobs) - 1
        self.recording = self._length if self.sink.records else None

    def _write(self, frame: Frame, tag: tuple[str, bool]) -> None:
        if tag != self._written_tag:
            self._written_tag = tag
            self.sink.retag(*tag)
        self.sink.write(frame)

    def _close(self, ending: Ending) -> None:
        if self._context.live or ending is Ending.PLAYED_OUT:
            self.sink.close(complete=True)
        elif ending is Ending.FAILED:
            self.sink.abort()
        else:  # What a damaged source gives is worth keeping, but not at the cost of an older file.
            self.sink.close(ending is Ending.DAMAGED and not self.sink.replaces)
        if self.dropped:
            cause = (
                f"{self.sink.name} dropped {counted(self.dropped, 'frame')}: writing was too slow"
            )
            loss = Message(cause, "try a smaller size or a faster disk")
            if self._context.every_frame:
                raise LivelensError(*loss)
            log.warning("%s", loss)


def _of_pictures(context: Context, selection: Selection) -> Context:
    """A stack's pictures are a plain series."""
    source, own = copy.copy(context.source), context.source.description
    source.count, source.stack = len(selection.pictures), None
    source.description = Description(own.timed and selection.keeps_time, created=own.created)
    return replace(context, source=source, start=context.start if selection.keeps_time else 0.0)
