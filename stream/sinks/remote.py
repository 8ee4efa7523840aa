"""What a sink's viewers may see of a running chain, and do to it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from filters.frame import Frame


@dataclass(frozen=True)
class Moment:
    """What goes with the newest frame."""

    before: Callable[[], Frame]
    """Gives the input, cropped and turned as its result is."""
    after: Frame
    is_last: bool = False
    """Whether a window has played a file to its end."""


class Remote(Protocol):
    moment: Moment | None

    def state(self) -> dict[str, Any]: ...

    def switch(self, index: int, name: str, on: bool) -> None: ...

    def choose(self, preset: str, live: bool) -> str: ...
