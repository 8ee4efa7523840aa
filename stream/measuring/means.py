"""The means of boxes over time, less a background, and as dF/F."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from filters.chain import Chain
from filters.engine.buffers import Array
from filters.errors import UsageError
from filters.frame import Frame
from stream.measuring.counts import Box, Pair, Place, calibrated, counts_in, named
from stream.measuring.table import Columns, Table, heading, origin_of
from stream.source import Source

_SIDES = "input", "output"
_WEAK = "its baseline is hardly above the background, or zero, so its dF/F means little"
_CLEAR_OF_NOISE, _LARGEST_CHANGE = 3, 20


@dataclass(frozen=True)
class Boxes:
    places: Mapping[str, Place]
    """By name. A lone box needs none."""
    background: str | None = None
    baseline: int | None = None
    """For dF/F: F is the mean of so many first frames."""

    def __post_init__(self) -> None:
        if not self.places:
            raise UsageError("there is no box to measure", "give at least one")
        if self.background is not None and self.background not in self.places:
            names = ", ".join(self.places)
            raise UsageError(f"no box is called {self.background!r}", f"choose from: {names}")
        if self.baseline is not None and not (isinstance(self.baseline, int) and self.baseline > 0):
            raise UsageError("the baseline is a number of frames", "give 1 or more")

    def about(self, first_seen: Mapping[Place, Box]) -> dict[str, str]:
        words = "left {}, top {}, width {}, height {} (px)"
        said = {
            f"place of {name or 'the box'}": "an oval in " * (place.kind == "oval")
            + words.format(*first_seen.get(place, place.box))
            for name, place in self.places.items()
        }
        if self.background is not None:
            said["background"] = self.background or "the box"
        if self.baseline:
            said["baseline"] = f"the mean of the first {self.baseline} rows"
        return said


class _Key(NamedTuple):
    kind: str
    channel: str = ""
    place: Place | None = None


class BoxMeans:
    """Gains a row for each time point. `table` may be asked for from another thread."""

    def __init__(self, source: Source, places: Iterable[Place]) -> None:
        self._source = source
        self.places = tuple(places)
        """They may change as it goes. A new one is empty in the earlier rows."""
        self._columns: dict[_Key, array[float]] = defaultdict(lambda: array("d"))
        self._first_seen: dict[Place, Box] = {}
        self.rows = 0
        self._origin: float | None = None

    def add(self, number: int, pairs: Sequence[Pair]) -> None:
        """`number` counts from 0."""
        row = {_Key("number"): float(number)}
        for name, *frames in pairs:
            if self._origin is None:
                self._origin = frames[0].time if self._source.live else 0
            row[_Key("time", name)] = self._time_of(frames[0]) - self._origin
            for place in self.places:
                if box := place.on(frames[1]):
                    self._first_seen.setdefault(place, box)
                for side, frame in zip(_SIDES, frames):
                    means = (
                        _mean(frame, box, place.kind) if box else np.full(len(frame.planes), np.nan)
                    )
                    row |= {_Key(side, n, place): float(x) for n, x in named(name, means)}
        for key, value in row.items():
            column = self._columns[key]
            column.extend([math.nan] * (self.rows - len(column)) + [value])
        self.rows += 1

    def _time_of(self, frame: Frame) -> float:
        if frame.taken is not None:
            return frame.taken
        return frame.time if self._source.description.timed or self._source.live else math.nan

    def table(self, boxes: Boxes, chain: Chain) -> Table:
        rows, found = self.rows, defaultdict[tuple[str, Place | None], Columns](dict)
        for key, column in list(self._columns.items()):
            values = np.pad(column[:rows], (0, max(rows - len(column), 0)), constant_values=np.nan)
            found[key.kind, key.place][key.channel] = values
        sides = [{name: found[side, box] for name, box in boxes.places.items()} for side in _SIDES]
        inputs, outputs = map(_flat, sides)
        places, own_times = self._places(found["number", None], found["time", None])
        extras = calibrated(inputs, self._source.description) | own_times
        signals = [_flat(_less_background(each, boxes.background)) for each in sides]
        for side, signal in zip(_SIDES, signals) if boxes.background is not None else ():
            extras |= {
                heading(side, f"{n} less background", "counts"): x for n, x in signal.items()
            }
        relative, doubts = None, {}
        if count := boxes.baseline:
            before, after = ({n: _relative(x, count) for n, x in one.items()} for one in signals)
            relative = before, after
            doubts = {name: _WEAK for name, x in signals[0].items() if _is_weak(x, count)}
        about = origin_of(self._source, chain) | boxes.about(self._first_seen)
        about |= {f"warning for {name or 'the box'}": words for name, words in doubts.items()}
        return Table(places, inputs, outputs, extras, relative, about, doubts)

    def _places(self, numbered: Columns, times: Columns) -> tuple[Columns, Columns]:
        """Where each row was measured, and the times of channels that have their own."""
        numbers, stack = numbered.get("", np.zeros(0)), self._source.stack
        if stack and stack.time_axis is None:
            depths = {"z (µm)": numbers * stack.spacing} if stack.spacing else {}
            return {"plane": numbers + 1} | depths, {}
        first = next(iter(times.values()), numbers)
        places = {"frame": numbers + 1} | ({} if np.isnan(first).any() else {"time (s)": first})
        return places, {
            heading("time of", name, "s"): own
            for name, own in times.items()
            if not np.array_equal(own, first, equal_nan=True)
        }


def _mean(frame: Frame, box: Box, kind: str) -> Array:
    """An oval holds the pixels whose middles lie in it."""
    values = counts_in(frame, box)
    known = np.isfinite(values)
    if kind == "oval":
        down, across = ((2 * np.arange(side) + 1) / side - 1 for side in values.shape[:2])
        known &= (np.hypot(down[:, None], across) <= 1)[..., None]
    count = known.sum(axis=(0, 1))
    return values.sum(axis=(0, 1), dtype=float, where=known) / np.where(count, count, np.nan)


def _flat(by_box: dict[str, Columns]) -> Columns:
    return {
        f"{name} {channel}".strip(): values
        for name, channels in by_box.items()
        for channel, values in channels.items()
    }


def _less_background(by_box: dict[str, Columns], background: str | None) -> dict[str, Columns]:
    if background is None:
        return by_box
    ground = by_box[background]
    return {
        name: {channel: x - ground.get(channel, np.nan) for channel, x in channels.items()}
        for name, channels in by_box.items()
        if name != background
    }


def _relative(values: Array, count: int) -> Array:
    """dF/F. It has no meaning unless the baseline is above zero."""
    first = values[np.isfinite(values)][:count]
    baseline = first.mean() if first.size else 0
    return values / baseline - 1 if baseline > 0 else np.full_like(values, np.nan)


def _is_weak(values: Array, count: int) -> bool:
    known = values[np.isfinite(values)]
    if len(known) < 2:
        return False
    noise = np.median(np.abs(np.diff(known[: max(count, 2)])))
    return bool(
        known[:count].mean() <= max(_CLEAR_OF_NOISE * noise, np.ptp(known) / _LARGEST_CHANGE)
    )
