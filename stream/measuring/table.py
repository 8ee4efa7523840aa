"""Measurements in columns, and their CSV form."""

import csv
import io
import math
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from filters.chain import Chain
from filters.engine.buffers import Array
from stream.messages import redact
from stream.source import Source
from stream.sources.projection import Projected
from stream.storage.owner import check_targets, write_whole

Columns = dict[str, Array]


@dataclass(frozen=True)
class Table:
    """`inputs` and `outputs` are in counts, by the name of the channel or colour."""

    places: Columns
    """Where or when each row was measured, by heading. The last is the one to plot against."""
    inputs: Columns
    outputs: Columns
    extras: Columns = field(default_factory=dict)
    """By heading: calibrated values, and the times of channels that have their own."""
    relative: tuple[Columns, Columns] | None = None
    """dF/F of the input and of the output, if that was asked for."""
    about: dict[str, str] = field(default_factory=dict)
    """What was measured, and how."""
    doubts: dict[str, str] = field(default_factory=dict)
    """Why a curve's dF/F should not be trusted, by its name."""

    @property
    def columns(self) -> Columns:
        """All of them, by heading. A name never comes first in one, so that no spreadsheet takes
        it for a formula, a number or a date."""
        measured = {
            heading(side, name, "counts"): values
            for side, curves in (("input", self.inputs), ("output", self.outputs))
            for name, values in curves.items()
        }
        relative = {
            heading(side, name, "dF/F"): values
            for side, curves in zip(("input", "output"), self.relative or ())
            for name, values in curves.items()
        }
        return self.places | measured | self.extras | relative

    def save(
        self, path: str | os.PathLike[str], *, overwrite: bool = False, decimal_comma: bool = False
    ) -> Path:
        """As CSV, with `about` beside it, in a file whose name adds .txt. What could not be
        measured is left empty. With `decimal_comma`, as Excel expects in much of Europe, semicolons
        separate the columns."""
        mark, separator, other = (",", ";", ",") if decimal_comma else (".", ",", ";")
        columns, text, notes = self.columns, io.StringIO(), Path(f"{path}.txt")
        check_targets([Path(path), notes], overwrite)
        # In a spreadsheet that expects the other separator, a new cell would begin after one.
        names = (re.sub(f"{other}(?! )", f"{other} ", name) for name in columns)
        csv.writer(text, delimiter=separator, quoting=csv.QUOTE_ALL).writerow(map(_one_line, names))
        for row in zip(*columns.values()):
            cells = ("" if math.isnan(x) else f"{x:.10g}".replace(".", mark) for x in row)
            text.write(separator.join(cells) + "\r\n")
        # Excel reads UTF-8 only after a byte-order mark.
        saved = write_whole(Path(path), text.getvalue().encode("utf-8-sig"), overwrite)
        lines = (_one_line(f"{name}: {words}") + "\n" for name, words in self.about.items())
        write_whole(notes, "".join(lines).encode(), overwrite)
        return saved


def _one_line(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text)


def origin_of(source: Source, chain: Chain) -> dict[str, str]:
    projection = source.projection if isinstance(source, Projected) else None
    name = redact(source.name)
    return {"source": name, "chain": str(chain), "projection": str(projection or "none")}


def heading(what: str, name: str, unit: str) -> str:
    return " ".join(filter(None, [what, name, f"({unit})"]))
