"""The boxes that the user has drawn on a source, with their names and colours."""

import math
from contextlib import suppress
from itertools import count, repeat
from typing import Any, NamedTuple

from filters.errors import UsageError
from filters.frame import Frame
from stream.measuring.counts import Box, Place
from stream.measuring.means import Boxes
from stream.model import Model
from stream.viewer.settings.memory import Setup

COLOURS = {
    "Yellow": "#f0b555", "Blue": "#5aa9f5", "Green": "#62c88a", "Red": "#ff6b6b",
    "Violet": "#c08cf5", "Cyan": "#55dde0", "Pink": "#f78fc8", "White": "#e4e6ea",
}  # fmt: skip
USUAL_BASELINE = 10
_FIRST_NAME = "Box 1"


class NamedBox(NamedTuple):
    name: str
    colour: str
    place: Place


def _sound_view(stored: Any) -> tuple[float, ...]:
    a, b, _, c, d, _ = view = tuple(map(float, stored))
    if not (0 < abs(a * d - b * c) < math.inf and math.isfinite(sum(view))):
        raise ValueError
    return view


class BoxList(Model):
    def __init__(self) -> None:
        super().__init__()
        self.adopt(None)

    def adopt(self, stored: Any) -> None:
        """From `stored`. Whatever is missing or damaged there is left out."""
        self.all: tuple[NamedBox, ...] = ()
        self.selected: int | None = None
        self.background: str | None = None
        self.baseline = USUAL_BASELINE
        self.relative = False
        """Whether dF/F is wanted."""
        self.geometry = ""
        """The size of the source that they were drawn on. Boxes that an earlier release has stored
        have no view, and this is then the size of the output, and the filters that framed it."""
        with suppress(TypeError, KeyError, ValueError, AttributeError, OverflowError):
            is_earlier = " " in stored["geometry"]
            views = repeat(()) if is_earlier else map(_sound_view, stored["views"])
            found = {
                str(name): NamedBox(str(name), str(colour), Place(Box(*map(int, box)), view))
                for (name, colour, box), view in zip(stored["all"], views)
            }
            self.all = tuple(each for each in found.values() if each.colour in COLOURS)
            self.geometry = str(stored["geometry"])
            self.background = next((x for x in self.names if x == stored["background"]), None)
            self.relative = stored["relative"] is True
            self.baseline = max(int(stored["baseline"]), 1)

    @property
    def stored(self) -> Setup | None:
        names = "geometry", "background", "relative", "baseline"
        listed: Setup = {
            "all": [[name, colour, list(place.box)] for name, colour, place in self.all]
        }
        if all(each.place.view for each in self.all):
            listed["views"] = [list(each.place.view) for each in self.all]
        return listed | {name: getattr(self, name) for name in names} if self.all else None

    def anchor(self, frame: Frame, geometry: str) -> None:
        """Tie boxes that have no view to the picture that they were drawn on."""
        self.all = tuple(x._replace(place=Place.of(x.place.box, frame)) for x in self.all)
        self.geometry = geometry

    def on(self, frame: Frame) -> dict[int, Box]:
        """Those that are in that picture, by their numbers."""
        return {n: box for n, each in enumerate(self.all) if (box := each.place.on(frame))}

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.all]

    @property
    def wanted(self) -> Boxes:
        """What is to be measured. A lone box stays out of the headings, until it is renamed."""
        places = {each.name: each.place for each in self.all}
        if self.names == [_FIRST_NAME] and self.background is None:
            places = {"": places[_FIRST_NAME]}
        return Boxes(places, self.background, self.baseline if self.relative else None)

    def add(self, place: Place, geometry: str) -> None:
        if geometry != self.geometry:
            self.adopt(None)
        name = next(name for n in count(1) if (name := f"Box {n}") not in self.names)
        used = [each.colour for each in self.all]
        self.geometry, self.selected = geometry, len(self.all)
        self.all = *self.all, NamedBox(name, min(COLOURS, key=used.count), place)

    def change(self, index: int, **changes: Any) -> None:
        self.all = tuple(x._replace(**changes) if n == index else x for n, x in enumerate(self.all))

    def rename(self, index: int, name: str) -> None:
        old, name = self.names[index], " ".join(name.split())
        if name != old and (not name or name in self.names):
            raise UsageError("each box needs a name of its own", "choose another")
        self.background = name if self.background == old else self.background
        self.change(index, name=name)

    def toggle_background(self, index: int) -> None:
        name = self.names[index]
        self.background = None if self.background == name else name

    def remove(self, index: int | None) -> None:
        self.all = tuple(each for n, each in enumerate(self.all) if n != index)
        self.selected = None
        self.background = self.background if self.background in self.names else None

    def at(self, frame: Frame, x: float, y: float) -> int | None:
        """The smallest one there, so that one inside another can be reached."""
        areas = {
            index: box.width * box.height
            for index, box in self.on(frame).items()
            if 0 <= x - box.x <= box.width and 0 <= y - box.y <= box.height
        }
        return min(areas, key=areas.__getitem__, default=None)
