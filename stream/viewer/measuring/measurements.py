"""What is measured in the shapes that the user has drawn."""

import time
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from filters.errors import UsageError
from stream.convert.composition import Shown, chain_of
from stream.description import Description
from stream.measuring import Table
from stream.measuring.counts import Pair, Place
from stream.measuring.means import Boxes, BoxMeans
from stream.measuring.profile import profile
from stream.measuring.regions import traced
from stream.measuring.table import origin_of
from stream.model import Model
from stream.pipeline.editor import Editor, Settings
from stream.pipeline.outputs import Observer
from stream.source_options import SourceOptions
from stream.viewer.measuring.shapes import Shape, Shapes, size_of
from stream.viewer.picture.display import Display
from stream.viewer.playing.player import Player
from stream.viewer.playing.session import Session
from stream.viewer.tasks import Routine, Tasks, attempt

_REFRESH_SECONDS = 0.2


class _Pass(NamedTuple):
    """All that the means of a file depend on."""

    player: Player
    places: frozenset[Place]
    plane: dict[str, int]
    marked: tuple[float, float | None] | None
    filters: Settings
    options: SourceOptions


class _Subject(NamedTuple):
    """All that the table depends on."""

    region: Boxes | Place
    data: _Pass | int | Shown
    """A pass through a file, the number of live rows, or the picture under a line."""


def _framing(shown: Shown) -> str:
    """As an earlier release stored it with its boxes."""
    return f"{size_of(shown.outputs[0])} {chain_of([x for x in shown.recipe if x[0].reframes])}"


class Measurements(Model):
    """Boxes and ovals gather means from a live source as they come. A file is measured whole, in
    the background, and again after each change. A chosen line's profile is shown in their place.

    Shapes rest while the source has another size than when they were drawn.
    """

    def __init__(self, display: Display, editor: Editor, session: Session, tasks: Tasks) -> None:
        super().__init__()
        self._display, self._editor, self._tasks = display, editor, tasks
        self.shapes = Shapes()
        self.shows_shapes = False
        self.line: Shape | None = None
        """The one whose profile is shown."""
        self.table: Table | None = None
        """It outlasts a source that has ended, so that it can still be saved."""
        self.share: float | None = None
        """How much of a file is measured, until all of it is."""
        self._player: Player | None = None
        self._live: BoxMeans | None = None
        self._finished: tuple[_Pass, BoxMeans] | None = None
        self._subject: _Subject | None = None
        self._safe: object = None
        """The table that was saved, or the areas that came back with a file."""
        self.routine = Routine("measurements", _REFRESH_SECONDS)
        self.shapes.listen(self.announce)
        tasks.watch(self.update, self.shapes, editor, session, display.painter)

    def begin(self, player: Player) -> None:
        """For a new source, once its shapes are adopted."""
        self._player, self.table = player, None
        player.loop.attach(Observer(self._see))
        self._safe = self.shapes.drawn.areas if player.source.is_rereadable else None

    def end(self) -> None:
        """A file that was measured only in part leaves no table."""
        self._rest()
        self._player = self._finished = None

    def _rest(self) -> None:
        is_whole = self.share is None and self.shapes.drawn.areas
        self.table = self._traces() if is_whole else None
        self._live = self._subject = self.share = self.line = None
        self.shows_shapes = False

    @property
    def description(self) -> Description:
        own = self._player.source.description if self._player else Description()
        return own.after(step.filter for step in self._editor.steps)

    @property
    def is_unsaved(self) -> bool:
        """A profile does not count: it comes back with its line."""
        if self.line:
            return self._live is not None
        came_back = self._safe == self.shapes.drawn.areas and self.shows_shapes
        return self.table is not None and self.table is not self._safe and not came_back

    def note_saved(self, table: Table) -> None:
        self._safe = self._safe if self.line else table

    def _see(self, shown: Shown) -> None:
        """Each new picture, on the chain's thread."""
        if (means := self._live) and size_of(shown.inputs[0]) == self.shapes.drawn.geometry:
            attempt(means.add, means.rows, self._pairs(shown))

    def _pairs(self, shown: Shown) -> list[Pair]:
        planes = self._player.planes if self._player else None
        name = (
            self._display.style.description.channel_name
            if planes and planes.channels > 1
            else lambda _: ""
        )
        pairs = sorted(zip(shown.aligned, shown.outputs), key=lambda pair: pair[0].channel)
        return [Pair(name(before.channel), before, after) for before, after in pairs]

    def update(self) -> None:
        shown, player, shapes = self._display.shown, self._player, self.shapes
        if not (shown and player and (shapes.drawn.all or self.shows_shapes)):
            return
        size, output = size_of(shown.inputs[0]), shown.outputs[0]
        if _framing(shown) == shapes.drawn.geometry:
            came_back = self._safe == shapes.drawn.areas
            shapes.drawn = shapes.drawn.anchored(output, size)
            self._safe = shapes.drawn.areas if came_back else self._safe
        if not (shapes.drawn.all and size == shapes.drawn.geometry):
            return self._rest()
        self.shows_shapes, places = True, frozenset(each.place for each in shapes.drawn.areas)
        self.line = shapes.line if shapes.selected is not None or not places else None
        if places and not player.source.is_rereadable:
            self._live = self._live or BoxMeans(player.source, ())
            self._live.places = tuple(places)
        else:
            self._live = None
        if self.line:
            subject = _Subject(self.line.place, shown)
        elif self._live:
            subject = _Subject(shapes.drawn.wanted, self._live.rows)
        else:
            plane = player.planes.chosen() if player.planes else {}
            marked, filters = player.timeline.marked, self._editor.settings
            through = _Pass(player, places, plane, marked, filters, player.options)
            subject = _Subject(shapes.drawn.wanted, through)
        if subject != self._subject:
            if self._subject and type(self._subject.region) is not type(subject.region):
                self.table = None
            self._subject = subject
            self.share = 0 if isinstance(subject.data, _Pass) else None
            self.routine.run(partial(self._measure, subject, player))
        return None

    def _measure(self, subject: _Subject, player: Player) -> None:
        table = attempt(self._table_of, subject, player)
        self._tasks.post(self._take, subject, table, None)

    def _take(self, subject: _Subject, table: Table | None, share: float | None) -> None:
        if subject is self._subject:
            self.table, self.share = table, share
        elif table and self._subject and self._subject.region == subject.region:
            self.table = table

    def _table_of(self, subject: _Subject, player: Player) -> Table | None:
        """None if the subject has changed meanwhile."""
        (region, data), chain = subject, self._editor.effective()
        if isinstance(region, Boxes):
            means = (
                self._measure_file(subject, region, data) if isinstance(data, _Pass) else self._live
            )
            return means.table(region, chain) if means else None
        assert isinstance(data, Shown)
        if (box := region.on(data.outputs[0])) is None:
            return None
        chain, line = chain_of(data.recipe), (box.x, box.y, box.x + box.width, box.y + box.height)
        along = profile(line, self._pairs(data), player.source.description.after(chain))
        return replace(along, about=origin_of(player.source, chain))

    def _measure_file(self, subject: _Subject, boxes: Boxes, through: _Pass) -> BoxMeans | None:
        """A new name, background or baseline needs no new pass."""
        if (finished := self._finished) and finished[0] == through:
            return finished[1]
        chain, (start, duration) = self._editor.effective(), through.marked or (0.0, None)
        what, due, means = through.player.source.opened_as, 0.0, None
        for means, share in traced(
            what, through.options, chain, through.places, start, duration, through.plane
        ):
            if subject is not self._subject:
                return None
            if time.monotonic() > due:
                due = time.monotonic() + _REFRESH_SECONDS
                self._tasks.post(self._take, subject, means.table(boxes, chain), share)
        self._tasks.post(setattr, self, "_finished", means and (through, means))
        return means

    def _traces(self) -> Table | None:
        """With the newest rows."""
        subject, live = self._subject, self._live
        if live and self.shapes.drawn.areas and not (subject and subject.data == live.rows):
            return live.table(self.shapes.drawn.wanted, self._editor.effective())
        return None if self.line else self.table

    def finished_table(self) -> Table:
        if (table := self.table if self.line else self._traces()) and self.share is None:
            return table
        raise UsageError("the measurement is not finished", "wait for it")
