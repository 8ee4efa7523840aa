"""The boxes or the line that the user has drawn, and what is measured there."""

import time
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from filters.errors import UsageError
from stream.convert.composition import Shown, chain_of
from stream.measuring import Table
from stream.measuring.counts import Box, Pair, Place
from stream.measuring.means import Boxes, BoxMeans
from stream.measuring.profile import Line, profile
from stream.measuring.regions import filtered_points
from stream.measuring.table import origin_of
from stream.model import Model
from stream.pipeline.editor import Editor, Settings
from stream.pipeline.outputs import Observer
from stream.source_options import SourceOptions
from stream.sources import open_with
from stream.viewer.measuring.boxes import BoxList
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

    region: Boxes | Line
    data: _Pass | int | Shown
    """A pass through a file, the number of live rows, or the picture under a line."""


def _framing(shown: Shown) -> str:
    """While it stays the same, so does the place that a line covers."""
    height, width = shown.outputs[0].shape
    return f"{width}x{height} {chain_of([x for x in shown.recipe if x[0].reframes])}"


def _source_size(shown: Shown) -> str:
    return "{1}x{0}".format(*shown.inputs[0].shape)


class Measurements(Model):
    """Boxes gather means from a live source as they come. A file is measured whole, in the
    background, and again after each change. A line is shown in their place until it is closed.

    Boxes rest while the source has another size than when they were drawn.
    """

    def __init__(self, display: Display, editor: Editor, session: Session, tasks: Tasks) -> None:
        super().__init__()
        self._display, self._editor, self._tasks = display, editor, tasks
        self.boxes = BoxList()
        self.line: Line | None = None
        self.shows_boxes = False
        self.table: Table | None = None
        """It outlasts its regions, so that it can still be saved."""
        self.share: float | None = None
        """How much of a file is measured, until all of it is."""
        self._player: Player | None = None
        self._live: BoxMeans | None = None
        self._finished: tuple[_Pass, BoxMeans] | None = None
        self._line_geometry = ""
        self._subject: _Subject | None = None
        self._safe: object = None
        """The table that was saved, or the boxes that came back with a file."""
        self.routine = Routine("measurements", _REFRESH_SECONDS)
        self.boxes.listen(self.announce)
        tasks.watch(self.update, self.boxes, editor, session, display.painter)

    def begin(self, player: Player) -> None:
        """For a new source, once its boxes are adopted."""
        self._player = player
        player.loop.attach(Observer(self._see))
        self._safe = self.boxes.stored if player.source.is_rereadable else None

    def draw_box(self, box: Box, shown: Shown) -> None:
        self.line = None
        self.boxes.add(Place.of(box, shown.outputs[0]), _source_size(shown))
        self.update()

    def draw_line(self, line: Line, shown: Shown) -> None:
        self.line, self._line_geometry = line, _framing(shown)
        self.update()

    def end(self) -> None:
        """A file that was measured only in part leaves no table."""
        self._rest()
        self._player = self.line = self._finished = None

    def _rest(self) -> None:
        self.table = self._newest_table() if self.share is None else None
        self._live = self._subject = self.share = None
        self.shows_boxes = False

    def clear(self) -> None:
        """The line if there is one, and otherwise the boxes."""
        if self.line is None:
            self.boxes.adopt(None)
            self._live = None
        self.line = self.table = self._subject = self.share = None

    def remove_box(self, index: int | None) -> None:
        self.boxes.remove(index)
        if not (self.boxes.all or self.line):
            self.clear()

    @property
    def is_unsaved(self) -> bool:
        came_back = self._safe == self.boxes.stored and self.shows_boxes and not self.line
        return self.table is not None and self.table is not self._safe and not came_back

    def note_saved(self, table: Table) -> None:
        self._safe = table

    def _see(self, shown: Shown) -> None:
        """Each new picture, on the chain's thread."""
        if (means := self._live) and _source_size(shown) == self.boxes.geometry:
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
        shown, player = self._display.shown, self._player
        if not (shown and player and (self.line or self.boxes.all or self.shows_boxes)):
            return
        framing, size = _framing(shown), _source_size(shown)
        self.line = self.line if framing == self._line_geometry else None
        if framing == self.boxes.geometry:
            came_back = self._safe == self.boxes.stored
            self.boxes.anchor(shown.outputs[0], size)
            self._safe = self.boxes.stored if came_back else self._safe
        self.shows_boxes = bool(self.boxes.all) and size == self.boxes.geometry
        places = frozenset(each.place for each in self.boxes.all)
        if self.shows_boxes and not player.source.is_rereadable:
            self._live = self._live or BoxMeans(player.source, ())
            self._live.places = tuple(places)
        if self.line:
            subject = _Subject(self.line, shown)
        elif not self.shows_boxes:
            return self._rest()
        elif self._live:
            subject = _Subject(self.boxes.wanted, self._live.rows)
        else:
            plane = player.planes.chosen() if player.planes else {}
            marked, filters = player.timeline.marked, self._editor.settings
            through = _Pass(player, places, plane, marked, filters, player.options)
            subject = _Subject(self.boxes.wanted, through)
        if subject != self._subject:
            self._subject = subject
            self.share = 0 if isinstance(subject.data, _Pass) else None
            self.routine.run(partial(self._measure, subject, player))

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
        chain = chain_of(data.recipe)
        along = profile(region, self._pairs(data), player.source.description.after(chain))
        return replace(along, about=origin_of(player.source, chain))

    def _measure_file(self, subject: _Subject, boxes: Boxes, through: _Pass) -> BoxMeans | None:
        """A new name, background or baseline needs no new pass."""
        if (finished := self._finished) and finished[0] == through:
            return finished[1]
        source, chain = through.player.source, self._editor.effective()
        start, duration = through.marked or (0.0, None)
        due = 0.0
        with open_with(source.opened_as, through.options) as copy:
            means = BoxMeans(copy, through.places)
            for number, pairs in filtered_points(copy, chain, start, duration, through.plane):
                if subject is not self._subject:
                    return None
                means.add(number, pairs)
                if time.monotonic() > due:
                    due = time.monotonic() + _REFRESH_SECONDS
                    reached = pairs[0].before.time
                    length = duration or (source.duration or reached + 1) - start
                    share = min((reached - start) / length, 1)
                    self._tasks.post(self._take, subject, means.table(boxes, chain), share)
        self._tasks.post(setattr, self, "_finished", (through, means))
        return means

    def _newest_table(self) -> Table | None:
        subject, live = self._subject, self._live
        if live and subject and isinstance(subject.region, Boxes) and subject.data != live.rows:
            return live.table(subject.region, self._editor.effective())
        return self.table

    def finished_table(self) -> Table:
        if (table := self._newest_table()) and self.share is None:
            return table
        raise UsageError("the measurement is not finished", "wait for it")
