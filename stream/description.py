"""What a source says about its pictures, beside their samples. It travels to the sink whole.

Whatever is None or empty is unknown, and no sink makes it up. A pixel's size and a plane's time
are on each frame instead, since filters and trims change them.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Self

import numpy as np

from filters.base import Filter
from filters.engine.buffers import Array

Rgb = tuple[int, int, int]
TIME_PREFIX = "time="
"""Starts the description of each page of a live recording; seconds follow."""


@dataclass(frozen=True)
class Stack:
    """How a file's planes are arranged: its axes but for Y, X and samples, slowest first."""

    axes: str
    shape: tuple[int, ...]
    ome: bool = False
    interval: float | None = None
    """Seconds between time points."""
    spacing: float | None = None
    """Micrometres between Z planes."""

    @property
    def sizes(self) -> dict[str, int]:
        return dict(zip(self.axes, self.shape))

    @property
    def channels(self) -> int:
        return self.sizes.get("C", 1)

    @property
    def time_axis(self) -> int | None:
        """Time, or else one of the two kinds of axis that nobody has named."""
        return next((self.axes.index(name) for name in "TIQ" if name in self.axes), None)

    @property
    def tracks(self) -> int:
        """How many planes each time point has."""
        return 1 if self.time_axis is None else math.prod(self.shape) // self.shape[self.time_axis]

    def place(self, index: int) -> dict[str, int]:
        """Where a plane lies along each axis."""
        return dict(zip(self.axes, map(int, np.unravel_index(index, self.shape))))


@dataclass(frozen=True, eq=False)
class Channel:
    name: str = ""
    palette: Array | None = None
    """(3, 256): the colour of each displayed level."""
    shown: tuple[float, float] | None = None
    """The levels that its viewer last had for black and white."""

    @classmethod
    def tinted(cls, name: str, color: Rgb | None) -> Self:
        ramp = np.arange(256) / 255
        return cls(name, np.rint(np.outer(color, ramp)).astype(np.uint8) if color else None)

    @property
    def color(self) -> Rgb | None:
        return None if self.palette is None else tuple(self.palette[:, -1].tolist())

    @property
    def is_tint(self) -> bool:
        """Whether `color` says all that `palette` does."""
        plain = self.tinted("", self.color).palette
        return self.palette is None or np.abs(self.palette.astype(int) - plain).max() <= 2


@dataclass(frozen=True)
class Description:
    timed: bool = False
    """Whether the frames' times, and the rate, are real rather than only a pace to play at."""
    uneven: bool = False
    """Whether the planes are known to have times that one interval does not give."""
    channels: tuple[Channel, ...] = ()
    display: str = ""
    """ImageJ's mode: composite or color."""
    values: dict[str, Any] = field(default_factory=dict)
    """From samples to measured values, as ImageJ's cf, c0, c1... and vunit."""
    scale: tuple[float, float, str] | None = None
    """A pixel's width and height, in a unit that is no length."""
    labels: tuple[str, ...] = ()
    notes: str = ""
    profile: bytes | None = None
    """ICC."""
    created: datetime | None = None

    def facts(self) -> set[str]:
        """What it holds, in the words of a warning."""
        held = {
            "channel names": any(each.name for each in self.channels),
            "channel colours": any(each.color not in (None, (255,) * 3) for each in self.channels),
            "colour tables": not all(each.is_tint for each in self.channels),
            "the composite mode": self.display == "composite",
            "the calibration of values": self.values,
            "the scale": self.scale,
            "plane labels": self.labels,
            "notes": self.notes,
            "the colour profile": self.profile,
            "the creation time": self.created,
        }
        return {name for name, value in held.items() if value}

    def channel_name(self, channel: int) -> str:
        """Its own name, with its number if it has none or shares it."""
        names = [each.name for each in self.channels]
        own = names[channel] if channel < len(names) else ""
        return own if own and names.count(own) == 1 else f"{own or 'channel'} {channel + 1}"

    def after(self, filters: Iterable[Filter]) -> Self:
        """With no `scale` if they resize or turn the picture, since that does not follow them."""
        resampled = any(each.enabled and each.name in ("scale", "rotate") for each in filters)
        return replace(self, scale=None) if resampled else self

    def with_new_values(self) -> Self:
        """For samples that no longer measure what they did."""
        channels = tuple(replace(each, shown=None) for each in self.channels)
        return replace(self, values={}, channels=channels)


def parse_date(text: object) -> datetime | None:
    """ISO 8601, or EXIF's form with colons in the date."""
    words = str(text or "").strip(" \0")
    try:
        return datetime.fromisoformat(words.replace(":", "-", 2) if words[4:5] == ":" else words)
    except ValueError:
        return None


def is_even(times: Array | list[float], tolerance: float = 0.0) -> bool:
    """Whether one interval gives them all, to a hundredth of it or to `tolerance`."""
    if len(times) < 3:
        return True
    line = np.linspace(times[0], times[-1], len(times))
    return bool(np.abs(times - line).max() <= max(0.01 * (line[1] - line[0]), tolerance))


def clock(seconds: float, decimals: int = 3) -> str:
    minutes, rest = divmod(round(max(seconds, 0), decimals), 60)
    hours, minutes = divmod(int(minutes), 60)
    ahead = f"{hours}:{minutes:02}" if hours else minutes
    return f"{ahead}:{rest:0{2 + bool(decimals) + decimals}.{decimals}f}"
