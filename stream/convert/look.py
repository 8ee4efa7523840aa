"""A look says how results are to be seen, and `render` makes the picture of them.

The screen, snapshots, exports for people, the page and calls all get their pictures from here.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.errors import UsageError, suggest
from filters.frame import Frame
from filters.geometry.scalebar import COLORS, InkColor, draw_bar
from stream.convert.screen import to_bgra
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
            raise UsageError(f"{tint.lower()!r} is no colour; {suggest(tint.lower(), names)}")
        try:
            channel, levels = int(number) - 1, tuple(map(float, rest))
        except ValueError:
            channel, levels = -1, ()
        sound = not levels or (len(levels) == 2 and -math.inf < levels[0] < levels[1] < math.inf)
        if channel < 0 or not sound:
            raise UsageError(f"cannot show {text!r}; {_SHOW}")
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

    def __post_init__(self) -> None:
        show = [self.show] if isinstance(self.show, str) else self.show
        object.__setattr__(self, "show", tuple(str(ShownChannel.parse(str(each))) for each in show))
        object.__setattr__(self, "at", (self.at,) if isinstance(self.at, str) else tuple(self.at))
        if self.scale_bar not in (None, *COLORS):
            raise UsageError(
                f"a scale bar cannot be {self.scale_bar!r}; choose auto, white or black"
            )
        if self.height is not None and not 16 <= self.height <= _LARGEST_HEIGHT:
            raise UsageError(f"the height must be from 16 to {_LARGEST_HEIGHT}, not {self.height}")

    @property
    def places(self) -> dict[str, int]:
        """By the axes' letters, from 1."""
        found = {} if self.z_plane is None else {"Z": self.z_plane}
        for each in self.at:
            if not (match := re.fullmatch(r"([A-BD-SU-Z]):([0-9]{1,9})", each.upper())):
                raise UsageError(f"{each!r} is no place; give an axis and a number, as in R:2")
            found[match[1]] = int(match[2])
        return found

    def flags(self) -> list[str]:
        """For `livelens process`."""
        words = [word for each in self.show for word in ("--show", each)]
        words += [word for each in self.at for word in ("--at", each)]
        for name in "z_plane", "scale_bar", "height":
            if value := getattr(self, name):
                words += [f"--{name.replace('_', '-')}", str(value)]
        return words + ["--time-stamp"] * self.time_stamp


class Layer(NamedTuple):
    frame: Frame
    span: Span
    palette: Array | None


def palette_of(
    description: Description, channel: int, count: int, tint: str | None
) -> Array | None:
    """The chosen `tint`, or the file's own; among `count` channels, one that sets it apart."""
    channels = description.channels
    own = channels[channel].palette if channel < len(channels) else None
    all_alike = len({each.color for each in channels}) < 2
    if tint not in TINTS and count > 1 and (own is None or all_alike):
        tint = (_PAIR if count == 2 else list(TINTS))[channel % min(count, len(TINTS))]
    return Channel.tinted("", TINTS[tint]).palette if tint in TINTS else own


def render(layers: Sequence[Layer], shape: tuple[int, int]) -> Array:
    """BGRA, in which the layers' light adds up."""
    total = None
    for frame, span, palette in layers:
        pixels = to_bgra(frame, shape, span)
        if not frame.chroma and palette is not None:
            table = np.vstack([palette[::-1], np.full(256, 255)]).T.astype(np.uint8, order="C")
            pixels = cv2.LUT(pixels, table[None])
        total = pixels if total is None else cv2.add(total, pixels)
    return np.full((*shape, 4), (0, 0, 0, 255), np.uint8) if total is None else total


def add_bar(bgra: Array, pixel_size: float, color: str, ink: InkColor) -> None:
    """In place, at the bottom right."""
    cover, rows, columns = draw_bar((bgra.shape[0], bgra.shape[1]), pixel_size)
    area = bgra[rows, columns, :3]
    level = 255.0 * ink.is_white(color, float(area.mean()) / 255)
    area[:] = area + cover[..., None] * (level - area)


def add_caption(bgra: Array, words: str) -> None:
    """In place, at the top left. Its dark rim keeps it readable on any ground."""
    size, font = max(11, min(bgra.shape[:2]) // 32), cv2.FontFace("sans")
    cover = np.zeros((min(3 * size, len(bgra)), bgra.shape[1]), np.uint8)
    cv2.putText(cover, words, (size, 7 * size // 4), (255,) * 3, font, size, 400)
    rim = cv2.dilate(cover, np.ones((3, 3)))[..., None] / np.float32(255)
    area = bgra[: len(cover), :, :3]
    area[:] = np.maximum(area * (1 - rim), cover[..., None])
