"""What a sink's viewers may see of a running chain, and do to it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from filters.engine.buffers import Array


@dataclass(frozen=True, eq=False)
class Presentation:
    """What a window shows its audience besides the picture."""

    wipe: float | None = None
    """The share of the picture, from the left, that shows the input."""
    caption: str = ""
    histograms: Sequence[Array] = ()
    """Heights from 0 to 1, of the input and of the result."""
    spectra: Sequence[Array] = ()
    """Grey pictures, likewise."""
    is_last: bool = False
    """Whether it has played a file to its end."""


class Remote(Protocol):
    def state(self) -> dict[str, Any]: ...

    def switch(self, index: int, name: str, on: bool) -> None: ...

    def choose(self, preset: str, live: bool) -> str: ...
