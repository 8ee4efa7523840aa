"""Drawing on the window's picture, in units that follow its size."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from filters.engine.buffers import Array, empty

Color = tuple[int, int, int]
WHITE, GREY, DIM = (245, 245, 245), (190, 190, 190), (125, 125, 125)
ACCENT, GOOD, WARNING, RED = (255, 200, 90), (130, 225, 120), (70, 200, 255), (70, 70, 255)

_FONT = cv2.FontFace("sans")
_WEIGHT = 420


class Box(NamedTuple):
    x: int
    y: int
    width: int
    height: int

    @property
    def right(self) -> int:
        return self.x + self.width

    @property
    def bottom(self) -> int:
        return self.y + self.height

    def holds(self, x: float, y: float) -> bool:
        return self.x <= x < self.right and self.y <= y < self.bottom

    def share(self, x: float, y: float) -> tuple[float, float]:
        """A point as shares of the width and height, kept within the box."""
        across, down = (x - self.x) / max(self.width - 1, 1), (y - self.y) / max(self.height - 1, 1)
        return min(max(across, 0), 1), min(max(down, 0), 1)


class Target(NamedTuple):
    """An area that takes clicks. If it `drags`, it is also told of movement after one."""

    box: Box
    act: Callable[[int, int], object]
    drags: bool = False


@lru_cache(maxsize=512)
def _width(text: str, size: int) -> int:
    return int(cv2.getTextSize((0, 0), text, (0, 0), _FONT, size, _WEIGHT)[2])


class Canvas:
    def __init__(self, width: int, height: int) -> None:
        self.pixels: Array = empty((height, width, 3), np.uint8)
        self.pixels.fill(18)
        self.box = Box(0, 0, width, height)
        self.em = max(12, round(min(height / 44, width / 52)))
        """The size of text."""
        self.line, self.pad = round(1.4 * self.em), self.em // 2
        self.targets: list[Target] = []
        """Later ones lie on top."""

    def area(self, box: Box) -> Array:
        return self.pixels[max(box.y, 0) : max(box.bottom, 0), max(box.x, 0) : max(box.right, 0)]

    def paste(self, picture: Array, x: int, y: int) -> None:
        area = self.area(Box(x, y, picture.shape[1], picture.shape[0]))
        area[:] = picture[max(-y, 0) :, max(-x, 0) :][: area.shape[0], : area.shape[1]]

    def shade(self, box: Box, depth: int = 2) -> None:
        """Darken, so that text can be read over any picture."""
        area = self.area(box)
        area >>= depth

    def fill(self, box: Box, color: Color) -> None:
        if box.width > 0 and box.height > 0:
            cv2.rectangle(self.pixels, box, color, -1)

    def width_of(self, text: str) -> int:
        return _width(text, self.em)

    def text(self, text: str, x: int, y: int, color: Color = WHITE, room: int | None = None) -> int:
        """One line whose top is `y`, shortened to `room`. Returns where it ends."""
        text = text.encode(errors="replace").decode()
        if room is not None and self.width_of(text) > max(room, 0):
            text = text[: max(len(text) * room // self.width_of(text) - 2, 0)] + "…"
        if text:
            cv2.putText(
                self.pixels, text, (x, y + round(1.05 * self.em)), color, _FONT, self.em, _WEIGHT
            )
        return x + self.width_of(text)

    def label(self, text: str, x: int, y: int, color: Color = WHITE, align: float = 0) -> Box:
        """Text on a shade of its own. `align` is 0 from the left, 0.5 centred, 1 from the right."""
        width = self.width_of(text) + 2 * self.pad
        box = Box(max(round(x - align * width), 0), y, width, self.line)
        self.shade(box)
        self.text(text, box.x + self.pad, y, color)
        return box

    def wrap(self, text: str, room: int) -> list[str]:
        lines: list[str] = []
        for word in text.split():
            if lines and self.width_of(f"{lines[-1]} {word}") <= room:
                lines[-1] += f" {word}"
            else:
                lines.append(word)
        return lines
