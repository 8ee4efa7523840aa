"""What every sink provides."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from filters.frame import Frame
from stream.messages import Provenance, version
from stream.sources.base import Source


@dataclass(frozen=True)
class Context:
    """What a sink is told before its first frame."""

    source: Source = field(default_factory=Source)
    chain: str = "none"
    live: bool = False
    """Whether frames cannot be had again, so that whatever was written must survive a crash."""
    start: float = 0.0
    """The time in the source that is time zero in the output."""
    duration: float | None = None
    soundtrack: bool = True
    references: tuple[Path, ...] = ()
    """Pictures that the chain reads, which are inputs too."""

    @classmethod
    def for_still(cls, chain: str) -> Self:
        source = Source()
        source.count = 1
        return cls(source, chain)

    @property
    def provenance(self) -> Provenance:
        return Provenance(self.chain, version())


class Sink:
    """Takes frames in order. Subclasses implement `write`, and usually `close`."""

    name = "output"
    records = False
    """Whether it keeps what it is given."""
    context = Context()

    def start(self, context: Context) -> None:
        self.context = context

    def write(self, frame: Frame) -> None:
        raise NotImplementedError

    def close(self, complete: bool = True) -> None:
        """Finish. Unless `complete`, the job was cut short and must not pass for a whole one."""

    def abort(self) -> None:
        """Give up after a failure."""
        self.close(complete=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self.close() if kind is None else self.abort()


class CallbackSink(Sink):
    def __init__(self, receive: Callable[[Frame], object]) -> None:
        self._receive = receive

    def write(self, frame: Frame) -> None:
        self._receive(frame)
