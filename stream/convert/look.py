"""How results are to be seen. A `Look` is what a user asks for, and a `Style` what is rendered."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from filters.engine.buffers import Array
from filters.errors import UsageError, suggest
from filters.frame import Frame
from filters.geometry.scalebar import COLORS, InkColor
from stream.convert.marks import Mark
from stream.description import Channel, Description, Rgb

TINTS: dict[str, Rgb] = {
    "Red": (255, 0, 0), "Green": (0, 255, 0), "Blue": (0, 90, 255), "Grey": (255, 255, 255),
    "Cyan": (0, 255, 255), "Magenta": (255, 0, 255), "Yellow": (255, 255, 0),
    "Orange": (255, 140, 0),
}  # fmt: skip
_PAIR = "Green", "Magenta"
"""For two channels with no colour of their own. It suits colour-blind eyes too."""
_SHOW = "give a channel's number, and perhaps its colour and levels, as in 2:green:100:4000"
_LARGEST_HEIGHT = 4320
Span = tuple[float, float]


class ShownChannel(NamedTuple):
    channel: int
    """From 0."""
    tint: str | None = None
    levels: Span | None = None
    """Those of black and of white. Without them, they are chosen from the whole file."""

    @classmethod
    def parse(cls, text: str) -> Self:
        """From `NUMBER[:COLOUR][:BLACK:WHITE]`, where channels count from 1."""
        number, *rest = (each.strip() for each in text.split(":"))
        tint = rest.pop(0).capitalize().replace("Gray", "Grey") if len(rest) % 2 else None
        if tint is not None and tint not in TINTS:
            names = [each.lower() for each in TINTS]
            raise UsageError(f"{tint.lower()!r} is no colour", suggest(tint.lower(), names))
        try:
            channel, levels = int(number) - 1, tuple(map(float, rest))
        except ValueError:
            channel, levels = -1, ()
        sound = not levels or (len(levels) == 2 and -math.inf < levels[0] < levels[1] < math.inf)
        if channel < 0 or not sound:
            raise UsageError(f"cannot show {text!r}", _SHOW)
        return cls(channel, tint, (levels[0], levels[1]) if levels else None)

    def __str__(self) -> str:
        parts = [self.channel + 1, *filter(None, [self.tint]), *(self.levels or ())]
        return ":".join(map(str, parts)).lower()


@dataclass(frozen=True)
class Look:
    """How a file is to be written for people to see."""

    show: tuple[str, ...] = ()
    """The channels, each like `2`, `2:green` or `2:green:100:4000`. By default, all of them."""
    z_plane: int | None = None
    """From 1. By default, each follows the last."""
    scale_bar: str | None = None
    """Its colour: auto, white or black."""
    time_stamp: bool = False
    height: int | None = None
    """Of the picture, in pixels."""
    at: tuple[str, ...] = ()
    """Places along any further axes, each like `R:2`. By default, each follows the last."""
    shapes: tuple[str, ...] = field(default=(), repr=False)  # Released digests hold the repr.
    """Each like `line:10,20,90,40:yellow:Gap`: a box, an oval or a line, between two places in the
    filtered picture."""

    def __post_init__(self) -> None:
        show = [self.show] if isinstance(self.show, str) else self.show
        object.__setattr__(self, "show", tuple(str(ShownChannel.parse(str(each))) for each in show))
        object.__setattr__(self, "at", (self.at,) if isinstance(self.at, str) else tuple(self.at))
        shapes = [self.shapes] if isinstance(self.shapes, str) else self.shapes
        object.__setattr__(self, "shapes", tuple(str(Mark.parse(str(each))) for each in shapes))
        if self.scale_bar not in (None, *COLORS):
            raise UsageError(
                f"a scale bar cannot be {self.scale_bar!r}", "choose auto, white or black"
            )
        if self.height is not None and not 16 <= self.height <= _LARGEST_HEIGHT:
            raise UsageError(f"the height must be from 16 to {_LARGEST_HEIGHT}, not {self.height}")

    @property
    def places(self) -> dict[str, int]:
        """By the axes' letters, from 1."""
        found = {} if self.z_plane is None else {"Z": self.z_plane}
        for each in self.at:
            if not (match := re.fullmatch(r"([A-BD-SU-Z]):([0-9]{1,9})", each.upper())):
                raise UsageError(f"{each!r} is no place", "give an axis and a number, as in R:2")
            found[match[1]] = int(match[2])
        return found

    def flags(self) -> list[str]:
        """For `livelens process`."""
        words = [word for each in self.show for word in ("--show", each)]
        words += [word for each in self.at for word in ("--at", each)]
        words += [word for each in self.shapes for word in ("--shape", each)]
        for name in "z_plane", "scale_bar", "height":
            if value := getattr(self, name):
                words += [f"--{name.replace('_', '-')}", str(value)]
        return words + ["--time-stamp"] * self.time_stamp


@dataclass(frozen=True)
class Style:
    """Nothing here changes the data."""

    description: Description = field(default_factory=Description)
    channel_count: int = 1
    bar: str = "auto"
    """The scale bar's colour, or "off"."""
    tints: Mapping[str, str] = field(default_factory=dict)
    """By the channel's number, as text."""
    hidden: Sequence[int] = field(default_factory=list)
    levels: Mapping[tuple[int, int], Span] = field(default_factory=dict)
    """Those that the user has set, by side and channel."""
    height: int | None = None
    caption: Callable[[Frame], str] | None = None
    side_by_side: bool = False
    marks: Sequence[Mark] = ()
    ink: InkColor = field(default_factory=InkColor, compare=False)

    def tint_of(self, channel: int) -> str | None:
        chosen = self.tints.get(str(channel))
        return chosen if isinstance(chosen, str) and chosen in TINTS else None

    def palette(self, channel: int, together: bool) -> Array | None:
        """The chosen tint, or the file's own; `together` with others, one that sets it apart."""
        channels, count, tint = self.description.channels, self.channel_count, self.tint_of(channel)
        own = channels[channel].palette if channel < len(channels) else None
        all_alike = len({each.color for each in channels}) < 2
        if tint is None and together and (own is None or all_alike):
            tint = (_PAIR if count == 2 else list(TINTS))[channel % min(count, len(TINTS))]
        return Channel.tinted("", TINTS[tint]).palette if tint else own
