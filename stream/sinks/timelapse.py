"""Time-lapse: one shot per interval, the mean of all frames in it."""

import copy
from dataclasses import replace

from filters.errors import UsageError
from filters.frame import Frame
from filters.temporal.average import Average
from stream.sinks.base import Context, Sink
from stream.sinks.rounding import Rounding
from stream.sinks.tiff import TiffSink
from stream.source import DEFAULT_RATE


class TimeLapse(Sink):
    """A video plays the shots at the usual rate; a TIFF records their true times."""

    records = True

    def __init__(self, sink: Sink, interval: float) -> None:
        if not 0.001 <= interval <= 1e6:
            raise UsageError(f"the interval must be from 0.001 to 1000000 seconds, not {interval}")
        self._sink, self._interval, self.name = sink, interval, sink.name
        self._step = interval if isinstance(sink, TiffSink) else 1 / DEFAULT_RATE
        self._average = Average(mode="stack")
        self.holds_floats, self._rounding = sink.holds_floats, Rounding(sink)
        self.for_people = sink.for_people
        self._slot = 0
        self._shot: tuple[Frame, Frame] | None = None
        """The last frame, and the mean so far."""

    @property
    def replaces(self) -> bool:
        return self._sink.replaces

    def start(self, context: Context) -> None:
        super().start(context)
        if context.source.stack and len(context.source.stack.shape) > 1:
            raise UsageError(
                "a time-lapse would mix this stack's channels",
                "use another source",
                "leave out --interval",
            )
        source = copy.copy(context.source)
        source.rate, source.stack = 1 / self._step, None
        source.description = replace(source.description, timed=True, uneven=False, labels=())
        self._sink.start(replace(context, source=source, start=0.0, soundtrack=False))

    def retag(self, chain: str, keeps_values: bool) -> None:
        super().retag(chain, keeps_values)
        self._sink.retag(chain, keeps_values)

    def write(self, frame: Frame) -> None:
        slot = int((frame.time - self.context.start) / self._interval + 1e-6)
        if slot != self._slot:
            self._shoot()
            self._slot = slot
        self._shot = frame, self._average(replace(frame, gap=self._shot is None))

    def _shoot(self) -> None:
        shot, self._shot = self._shot, None
        if shot is not None:
            self._sink.write(
                replace(self._rounding(*shot), time=self._slot * self._step, taken=None)
            )

    def close(self, complete: bool = True) -> None:
        self._shoot()
        self._sink.close(complete)
        self.written = self._sink.written

    def abort(self) -> None:
        self._sink.abort()
