"""A frame's values as its source counts them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from filters.color import merge_rgb
from filters.engine.buffers import Array
from filters.errors import UsageError
from filters.frame import FLOAT, Frame
from filters.geometry.alignment import combined
from filters.geometry.reshape import cropped
from stream.convert.marks import Point
from stream.description import Description
from stream.measuring.table import Columns, heading

_COLOURS = "red", "green", "blue"


class Box(NamedTuple):
    x: int
    y: int
    width: int
    height: int


class Place(NamedTuple):
    """A shape that stays on the same things, however filters crop, turn or pan the picture."""

    box: Box
    """For a line, its first pixel, and the way from there to its last."""
    view: tuple[float, ...]
    """The matrix from the source's pixels to those that the box is given in, row by row."""
    kind: str = "box"

    @classmethod
    def of(cls, box: Box, frame: Frame, kind: str = "box") -> Self:
        return cls(box, tuple(_view_of(frame)[:2].ravel().tolist()), kind)

    def ends_of(self, box: Box) -> tuple[Point, Point]:
        """Opposite corners; or the middles of a line's first and last pixel."""
        x, y = (each + 0.5 * (self.kind == "line") for each in box[:2])
        return (x, y), (x + box.width, y + box.height)

    def on(self, frame: Frame) -> Box | None:
        """None unless all of it is in the picture."""
        (x0, y0), (x1, y1) = self.ends_of(self.box)
        corners = np.array([[x0, x1, x0, x1], [y0, y1, y1, y0], [1] * 4])
        in_source = np.linalg.solve(np.reshape([*self.view, 0, 0, 1], (3, 3)), corners)
        moved = (_view_of(frame) @ in_source)[:2]
        if self.kind == "line":
            corner, last = np.floor(moved[:, :2].T + 1e-6).astype(int)
            size, ends = last - corner, np.array([corner, last])
            is_inside = ends.min() >= 0 and (ends < frame.shape[::-1]).all()
        else:
            corner = moved.min(axis=1).round().astype(int)
            size = np.ptp(moved, axis=1).round().astype(int).clip(1)
            is_inside = corner.min() >= 0 and (corner + size <= frame.shape[::-1]).all()
        return Box(*corner.tolist(), *size.tolist()) if is_inside else None


def _view_of(frame: Frame) -> Array:
    """Steadying is left out, as it is what keeps things in their places."""
    return combined(move for move in frame.moves if not move.steadies)


class Pair(NamedTuple):
    """One channel's input, aligned with its output."""

    name: str
    before: Frame
    after: Frame


def named(name: str, values: Sequence[Array] | Array) -> Iterator[tuple[str, Array]]:
    """One value, or red, green and blue, each with its name."""
    names = [name] if len(values) == 1 else [f"{name} {each}".strip() for each in _COLOURS]
    return zip(names, values)


def calibrated(inputs: Columns, description: Description) -> Columns:
    """Where the file gives a straight line from counts to a unit."""
    given = description.values
    if given.get("cf") != 0 or not given.get("vunit"):
        return {}
    zero, slope = float(given.get("c0", 0)), float(given.get("c1", 1))
    return {
        heading("calibrated input", name, str(given["vunit"])): zero + slope * values
        for name, values in inputs.items()
    }


def check_inside(frame: Frame, box: Box) -> None:
    x, y, width, height = box
    if not (0 <= x < x + width <= frame.shape[1] and 0 <= y < y + height <= frame.shape[0]):
        size = "{1}x{0}".format(*frame.shape)
        raise UsageError(f"that lies outside the picture of {size}", "choose a part of it")


def counts_in(frame: Frame, box: Box) -> Array:
    """Height, width, and one value or red, green and blue."""
    check_inside(frame, box)
    x, y, width, height = box
    if frame.samples is not None:  # Signed and wide samples too, just as they are stored.
        values = np.atleast_3d(frame.samples[y : y + height, x : x + width])
        return values[..., : len(frame.planes)]
    down, across = y % frame.subsampling[0], x % frame.subsampling[1]
    part = cropped(frame, x - across, y - down, width + across, height + down)
    values = merge_rgb(part.planes, part.color) if part.chroma else part.luma[..., None]
    return (values if frame.depth == FLOAT else values.clip(0, frame.peak))[down:, across:]
