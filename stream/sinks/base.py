"""What every sink provides."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from filters.chain import Chain
from filters.frame import Frame
from filters.packing import Packing
from stream.convert.composition import Composition
from stream.description import Description
from stream.messages import Provenance, version
from stream.sinks.remote import Remote
from stream.source import Source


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
    keeps_values: bool = True
    """Whether the chain leaves levels as measurements."""
    every_frame: bool = False
    """Whether no frame may be left out or repeated, even to keep time."""
    edited: bool = False
    """Whether the user can pause or seek, so that a file's sound would not follow."""
    remote: Remote | None = None
    """The way to the running chain, for a sink whose viewers may change it."""

    @property
    def description(self) -> Description:
        """The source's, less what the chain has made untrue."""
        own = self.source.description
        return own if self.keeps_values else own.with_new_values()

    def with_chain(self, chain: Chain) -> Self:
        pictures = tuple(Path(path) for each in chain for path in each.files().values())
        runs = Chain(filter(chain.runs, chain)) if chain.bypassed else chain
        return replace(self, chain=str(runs), keeps_values=runs.keeps_values, references=pictures)

    @classmethod
    def for_still(cls, chain: str, description: Description | None = None) -> Self:
        source = Source()
        source.count, source.description = 1, description or Description()
        return cls(source, chain)

    @property
    def provenance(self) -> Provenance:
        return Provenance(self.chain, version(), self.source.work)


class Sink:
    """Takes frames in order. Subclasses implement `write`, and usually `close`."""

    name = "output"
    records = False
    """Whether it keeps what it is given."""
    holds_floats = False
    for_people = False
    """Whether it is for looking at, so that it gets a stack's channels together, in colour."""
    rescales = False
    """Whether it has fitted the values to a range that it chose from the data."""
    is_watched = False
    """Whether people watch it as it goes. It gets the newest frame, and files in real time."""
    context = Context()
    origin = 0.0
    """When a live recording began, on its source's clock."""
    written: Sequence[Path] = ()
    """The true names of the files that it has finished."""

    @property
    def replaces(self) -> bool:
        """Whether finishing would replace an older output."""
        return False

    def start(self, context: Context) -> None:
        self.context = context

    def write(self, frame: Frame) -> None:
        raise NotImplementedError

    def present(self, composition: Composition) -> None:
        """In place of `write`, if it `is_watched`."""
        self.write(composition.picture)

    def retag(self, chain: str, keeps_values: bool) -> None:
        """The filters have been changed, and this is now what is true of them."""
        self.context = replace(self.context, chain=chain, keeps_values=keeps_values)

    def packing_for(self, frame: Frame) -> Packing | None:
        """How it is known to store such a frame, if that takes nothing but rounding to 8 bits."""
        return None

    def idle(self) -> None:
        """Called now and then while no frame comes."""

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
