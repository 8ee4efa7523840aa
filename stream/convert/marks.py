"""Boxes, ovals and lines as they lie on a picture, and their labels."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.errors import UsageError
from filters.frame import Frame
from filters.geometry.scalebar import length_label
from filters.syntax import figure
from stream.description import Description

KINDS = "box", "oval", "line"
COLOURS = {
    "Yellow": "#f0b555", "Blue": "#5aa9f5", "Green": "#62c88a", "Red": "#ff6b6b",
    "Violet": "#c08cf5", "Cyan": "#55dde0", "Pink": "#f78fc8", "White": "#e4e6ea",
}  # fmt: skip
_FORM = "give box, oval or line, two corners, and perhaps a colour and a name: line:8,8,90,40:red:A"
_LONGEST_NAME = 32
_INK = 16, 17, 19, 255
Point = tuple[float, float]
Rectangle = tuple[float, float, float, float]


class Mark(NamedTuple):
    """Its ends are in the picture's pixels, from the top left corner of the first."""

    kind: str
    start: Point
    end: Point
    colour: str = "Yellow"
    name: str = ""

    @classmethod
    def parse(cls, text: str) -> Self:
        kind, ends, colour, name = (*text.split(":", 3), "", "", "")[:4]
        kind, colour = kind.strip().lower(), colour.strip().capitalize() or "Yellow"
        try:
            x0, y0, x1, y1 = numbers = tuple(map(float, ends.split(",")))
        except ValueError:
            numbers = ()
        if not (numbers and all(abs(x) < 1e6 for x in numbers) and kind in KINDS):
            raise UsageError(f"{text!r} is no shape", _FORM)
        if colour not in COLOURS:
            raise UsageError(
                f"{colour.lower()!r} is no colour", f"choose {', '.join(COLOURS).lower()}"
            )
        return cls(kind, (x0, y0), (x1, y1), colour, name)

    def __str__(self) -> str:
        ends = ",".join(f"{each:g}" for each in (*self.start, *self.end))
        return f"{self.kind}:{ends}:{self.colour.lower()}:{self.name}".removesuffix(
            ":" * (not self.name)
        )

    def size(self, frame: Frame, description: Description) -> str:
        """In true units, if they are known."""
        across, down = (abs(b - a) for a, b in zip(self.start, self.end))
        if self.kind == "line":
            return _in_words(*true_length(across, down, frame, description))
        width, unit = true_length(across, 0, frame, description)
        height = true_length(0, down, frame, description)[0]
        first, second = _in_words(width, unit), _in_words(height, unit)
        return f"{first.removesuffix(' ' + second.split()[-1])} × {second}"

    def label(self, frame: Frame, description: Description) -> str:
        name = "".join(x if x.isprintable() else " " for x in self.name)
        name = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
        return f"{name}: " * bool(name) + self.size(frame, description)


def true_length(
    across: float, down: float, frame: Frame, description: Description
) -> tuple[float, str]:
    """And its unit, which is the pixel if nothing is calibrated."""
    if frame.pixel_size:
        return frame.pixel_size * math.hypot(across, down / frame.aspect), "µm"
    width, height, unit = description.scale or (1, 1, "px")
    return math.hypot(across * width, down * height), unit


def _in_words(length: float, unit: str) -> str:
    rounded = figure(length, 4)
    return length_label(float(rounded)) if unit == "µm" and length else f"{rounded} {unit}"


def label_place(
    kind: str, ends: Sequence[Point], size: Point, room: Point, taken: list[Rectangle]
) -> Point:
    """The top left corner of a label of that size: beside its shape, inside the room, and if it can
    be, clear of those that are `taken`. It is added to them."""
    (x0, y0), (x1, y1) = ends
    (width, height), gap = size, size[1] / 3
    left, top, bottom = min(x0, x1), min(y0, y1), max(y0, y1)
    if kind == "line" and abs(y1 - y0) > abs(x1 - x0) / 4:
        x, y = (x0 + x1) / 2, (y0 + y1) / 2
        away = gap + height / 2 * abs(x1 - x0) / abs(y1 - y0)
        tries = [(x + away, y - height / 2), (x - away - width, y - height / 2)]
    else:
        left = (x0 + x1 - width) / 2 if kind != "box" else left
        tries = [(left, top - gap - height), (left, bottom + gap)]
    tries += [(x, y + way * (height + 2)) for (x, y), way in zip(tries, (-1, 1))]

    def fault(place: Point) -> float:
        x, y = place
        clashes = sum(
            x < a + c and a < x + width and y < b + d and b < y + height for a, b, c, d in taken
        )
        return (
            clashes + 0.5 * (not 0 <= y <= room[1] - height) + 0.2 * (not 0 <= x <= room[0] - width)
        )

    x, y = (max(min(at, side - own), 0) for at, side, own in zip(min(tries, key=fault), room, size))
    taken.append((x, y, width, height))
    return x, y


def draw_marks(
    pixels: Array, marks: Sequence[Mark], frame: Frame, description: Description
) -> None:
    """In place, on the BGRA picture of that frame, which may have any size."""
    room, font = pixels.shape[1::-1], cv2.FontFace("sans")
    zoom, unit = np.divide(room, frame.shape[::-1]), max(min(room) // 44, 11)
    colours = [(*bytes.fromhex(COLOURS[each.colour][1:])[::-1], 255) for each in marks]
    for mark, colour in zip(marks, colours):
        points = np.rint((_outline(mark, zoom, unit) - 0.5) * 16).astype(np.int32)
        for ink, width in (_INK, unit // 9 + 3), (colour, unit // 9 + 1):
            cv2.polylines(pixels, [points], mark.kind != "line", ink, width, cv2.LINE_AA, 4)
    taken: list[Rectangle] = []
    for mark, colour in zip(marks, colours):
        words = mark.label(frame, description)
        size = cv2.getTextSize((0, 0), words, (0, 0), font, unit, 400)[2] + unit, unit * 3 // 2
        ends = [tuple(zoom * each) for each in (mark.start, mark.end)]
        x, y = map(round, label_place(mark.kind, ends, size, room, taken))
        pixels[y : y + size[1], x : x + size[0]] = _INK
        cv2.putText(pixels, words, (x + unit // 2, y + unit * 11 // 10), colour, font, unit, 400)


def _outline(mark: Mark, zoom: Array, unit: int) -> Array:
    start, end = zoom * mark.start, zoom * mark.end
    if mark.kind == "line":
        tick = (end - start)[::-1] * (1, -1) * unit / 4 / max(math.dist(start, end), 1e-9)
        return np.array([start - tick, start + tick, start, end, end - tick, end + tick])
    if mark.kind == "box":
        return np.array([start, (end[0], start[1]), end, (start[0], end[1])])
    angles = np.linspace(0, 2 * np.pi, 90, endpoint=False)
    return (start + end) / 2 + (end - start) / 2 * np.column_stack([np.cos(angles), np.sin(angles)])
