"""The boxes, ovals and lines that the user has drawn on a source, with their names and colours."""

import math
from contextlib import suppress
from itertools import count, repeat
from typing import Any, NamedTuple

from filters.errors import UsageError
from filters.frame import Frame
from stream.convert.marks import COLOURS, KINDS, Mark
from stream.history import History
from stream.measuring.counts import Box, Place
from stream.measuring.means import Boxes
from stream.model import Model
from stream.viewer.settings.memory import Setup

USUAL_BASELINE = 10
_FIRST_NAME = "Box 1"


class Shape(NamedTuple):
    name: str
    colour: str
    place: Place

    @property
    def is_line(self) -> bool:
        return self.place.kind == "line"


class Drawn(NamedTuple):
    all: tuple[Shape, ...] = ()
    geometry: str = ""
    """The size of the source that they were drawn on. Boxes that an earlier release has stored have
    no view, and this is then the size of the output, and the filters that framed it."""
    background: str | None = None
    relative: bool = False
    """Whether dF/F is wanted."""
    baseline: int = USUAL_BASELINE

    @classmethod
    def of(cls, stored: Any) -> "Drawn":
        """Whatever is missing or damaged there is left out."""
        drawn = cls()
        with suppress(TypeError, KeyError, ValueError, AttributeError, OverflowError):
            views = repeat(()) if " " in stored["geometry"] else map(_sound_view, stored["views"])
            kinds = stored.get("kinds") or repeat("box")
            found = {
                str(name): Shape(str(name), str(colour), Place(Box(*map(int, box)), view, kind))
                for (name, colour, box), view, kind in zip(stored["all"], views, kinds)
                if colour in COLOURS and kind in KINDS
            }
            drawn = cls(tuple(found.values()), str(stored["geometry"]))
            grounds = (x.name for x in drawn.areas if x.name == stored["background"])
            drawn = drawn._replace(
                background=next(grounds, None), relative=stored["relative"] is True
            )
            drawn = drawn._replace(baseline=max(int(stored["baseline"]), 1))
        return drawn

    @property
    def stored(self) -> Setup | None:
        listed: Setup = {
            "all": [[name, colour, list(place.box)] for name, colour, place in self.all]
        }
        listed["kinds"] = [each.place.kind for each in self.all]
        if all(each.place.view for each in self.all):
            listed["views"] = [list(each.place.view) for each in self.all]
        return self._asdict() | listed if self.all else None

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.all]

    @property
    def areas(self) -> list[Shape]:
        return [each for each in self.all if not each.is_line]

    @property
    def wanted(self) -> Boxes:
        """What is to be traced. A lone box stays out of the headings, until it is renamed."""
        places = {each.name: each.place for each in self.areas}
        if list(places) == [_FIRST_NAME] and self.background is None:
            places = {"": places[_FIRST_NAME]}
        return Boxes(places, self.background, self.baseline if self.relative else None)

    def owner_of(self, curve: str) -> Shape | None:
        """The area that a curve of the table belongs to."""
        fitting = (each for each in self.areas if f"{curve} ".startswith(f"{each.name} "))
        return max(fitting, key=lambda each: len(each.name), default=next(iter(self.areas), None))

    def anchored(self, frame: Frame, geometry: str) -> "Drawn":
        """Boxes that have no view are tied to the picture that they were drawn on."""
        tied = (
            x if x.place.view else x._replace(place=Place.of(x.place.box, frame)) for x in self.all
        )
        return self._replace(all=tuple(tied), geometry=geometry)

    def marks_on(self, frame: Frame) -> dict[int, Mark]:
        """Those that are in that picture, by their numbers."""
        return {
            number: Mark(place.kind, *place.ends_of(box), colour, name)
            for number, (name, colour, place) in enumerate(self.all)
            if (box := place.on(frame))
        }


def size_of(frame: Frame) -> str:
    return "{1}x{0}".format(*frame.shape)


def _sound_view(stored: Any) -> tuple[float, ...]:
    a, b, _, c, d, _ = view = tuple(map(float, stored))
    if not (0 < abs(a * d - b * c) < math.inf and math.isfinite(sum(view))):
        raise ValueError
    return view


class Shapes(Model):
    def __init__(self) -> None:
        super().__init__()
        self.adopt(None)

    def adopt(self, stored: Any) -> None:
        """For a new source."""
        self.history = History[Drawn]()
        self._become(Drawn.of(stored))

    def _become(self, drawn: Drawn) -> None:
        self.selected: int | None = None
        self.drawn = drawn

    def edit(self, **changes: Any) -> None:
        if (drawn := self.drawn._replace(**changes)) != self.drawn:
            self.history.note(self.drawn)
            self.drawn = drawn

    def undo(self) -> None:
        self._become(self.history.back(self.drawn))

    def redo(self) -> None:
        self._become(self.history.forward(self.drawn))

    @property
    def line(self) -> Shape | None:
        """The selected one; or the last, unless something else is selected."""
        shapes = self.drawn.all
        chosen = shapes if self.selected is None else shapes[self.selected : self.selected + 1]
        return next((each for each in reversed(chosen) if each.is_line), None)

    def add(self, place: Place, geometry: str) -> None:
        kept = self.drawn if geometry == self.drawn.geometry else Drawn()
        names = (f"{place.kind.capitalize()} {number}" for number in count(1))
        name, used = next(x for x in names if x not in kept.names), [x.colour for x in kept.all]
        shape = Shape(name, min(COLOURS, key=used.count), place)
        self.edit(**kept._replace(all=(*kept.all, shape), geometry=geometry)._asdict())
        self.selected = len(kept.all)

    def _changed(self, index: int, **changes: Any) -> tuple[Shape, ...]:
        return tuple(
            x._replace(**changes) if n == index else x for n, x in enumerate(self.drawn.all)
        )

    def change(self, index: int, **changes: Any) -> None:
        self.edit(all=self._changed(index, **changes))

    def rename(self, index: int, name: str) -> None:
        old, name, ground = self.drawn.names[index], " ".join(name.split()), self.drawn.background
        if name != old and (not name or name in self.drawn.names):
            raise UsageError("each shape needs a name of its own", "choose another")
        self.edit(all=self._changed(index, name=name), background=name if ground == old else ground)

    def toggle_background(self, index: int) -> None:
        name = self.drawn.names[index]
        self.edit(background=None if self.drawn.background == name else name)

    def remove(self, index: int | None) -> None:
        kept = tuple(each for n, each in enumerate(self.drawn.all) if n != index)
        grounds = (each.name for each in kept if each.name == self.drawn.background)
        self.selected = None
        self.edit(all=kept, background=next(grounds, None))

    def clear(self) -> None:
        self.selected = None
        self.edit(all=(), background=None)
