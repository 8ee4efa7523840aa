"""The box or the line that the user has drawn, and what is measured there."""

import time
from collections.abc import Callable
from typing import Any

from filters.errors import UsageError
from stream.convert.compare import RESHAPING
from stream.measuring import Table, measure
from stream.measuring.counts import Box
from stream.measuring.regions import BoxMeans, Line, Pair, profile
from stream.pipeline.editor import Editor
from stream.sources import open_source
from stream.viewer.display import Display
from stream.viewer.errands import Routine, attempt
from stream.viewer.player import Player
from stream.viewer.shown import Shown

_REFRESH_SECONDS = 0.2


class _Outdated(Exception):
    pass


def _geometry(shown: Shown) -> tuple[Any, ...]:
    """While it stays the same, so does the place that a region covers."""
    steps = [values for each, values, runs in shown.recipe if runs and each.name in RESHAPING]
    return shown.outputs[0].shape, steps


class Measurements:
    """A box gathers means from a live source as they come. A file is measured whole, in the
    background, and again after each change."""

    def __init__(self, display: Display, editor: Editor) -> None:
        self._display, self._editor = display, editor
        self.region: Box | Line | None = None
        self.table: Table | None = None
        """It outlasts its region, so that it can still be saved."""
        self.share: float | None = None
        """How much of a file is measured, until all of it is."""
        self._player: Player | None = None
        self._means: BoxMeans | None = None
        self._place: tuple[Any, ...] = ()
        self._subject: tuple[Any, ...] = ()
        """All that the table depends on."""
        self._measured = self._subject
        self._due = 0.0
        self._routine = Routine("measurements", self._measure)

    def close(self) -> None:
        self.clear()
        self._routine.stop()

    def begin(self, region: Box | Line, player: Player, shown: Shown) -> None:
        self.clear()
        self._player, self._place, source = player, _geometry(shown), player.source
        if isinstance(region, Box) and not source.is_rereadable:
            self._means = BoxMeans(region, source)
        self.region = region

    def end(self) -> None:
        """A file that was measured only in part leaves no table."""
        means, self._means, self.region, self._subject = self._means, None, None, ()
        self.table = means.table() if means else None if self.share is not None else self.table
        self.share = None

    def clear(self) -> None:
        self.end()
        self.table = None

    def see(self, shown: Shown) -> None:
        """Each new picture, on the chain's thread."""
        if (means := self._means) and _geometry(shown) == self._place:
            attempt(means.add, means.rows, self._pairs(shown))

    def _pairs(self, shown: Shown) -> list[Pair]:
        planes = self._player.planes if self._player else None
        name = self._display.channel_name if planes and planes.channels > 1 else lambda _: ""
        pairs = sorted(zip(shown.aligned, shown.outputs), key=lambda pair: pair[0].channel)
        return [Pair(name(before.channel), before, after) for before, after in pairs]

    def update(self) -> None:
        shown, player = self._display.shown, self._player
        if not (self.region and shown and player):
            return
        if _geometry(shown) != self._place:
            return self.end()
        if self._means or not isinstance(self.region, Box):
            self._subject = self.region, self._means.rows if self._means else shown.outputs
        else:
            plane, editor = player.planes.chosen() if player.planes else {}, self._editor
            subject = self.region, plane, player.timeline.marked, editor.steps, editor.bypassed
            self.share = self.share if subject == self._subject else 0
            self._subject = subject
        self._routine.wake()

    def _measure(self) -> None:
        subject, player, shown = self._subject, self._player, self._display.shown
        if not (subject and player and shown) or subject == self._measured or not self._is_due():
            return
        self._measured = subject
        try:
            if means := self._means:
                table = means.table()
            elif isinstance(subject[0], Box):
                table = self._measure_file(player, subject)
            else:
                description = player.source.description.after(shown.chain())
                table = profile(subject[0], self._pairs(shown), description)
        except _Outdated:
            self._measured = ()
        except Exception:
            self.clear()
            raise
        else:
            if self.region is subject[0]:
                self.table = table
                self.share = None if subject == self._subject else self.share

    def _is_due(self) -> bool:
        if due := time.monotonic() > self._due:
            self._due = time.monotonic() + _REFRESH_SECONDS
        return due

    def _measure_file(self, player: Player, subject: tuple[Any, ...]) -> Table:
        (box, plane, marked, *_), source = subject, player.source
        start, duration = marked or (0.0, None)

        def progress(so_far: Callable[[], Table], reached: float) -> None:
            if subject != self._subject:
                raise _Outdated
            if self._is_due():
                length = duration or (source.duration or reached + 1) - start
                self.table, self.share = so_far(), min((reached - start) / length, 1)

        copy, chain = open_source(source.opened_as, **source.opened_with), self._editor.effective()
        return measure(
            copy, chain, box=box, start=start, duration=duration, plane=plane, progress=progress
        )

    def finished_table(self) -> Table:
        if (table := self._means.table() if self._means else self.table) and self.share is None:
            return table
        raise UsageError("the measurement is not finished; wait for it")
