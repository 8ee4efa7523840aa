"""Several files as one sequence: numbered pictures, or the parts of a split recording."""

import bisect
import glob
import re
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

from filters.engine.buffers import Array
from filters.errors import LivelensError
from stream.description import Stack
from stream.messages import log
from stream.sources.formats import SUFFIXES, Series, open_series
from stream.sources.formats.series import Request
from stream.storage.names import NUMBER_FIELD, listed


def natural_order(paths: Iterable[Path]) -> list[Path]:
    """2 before 10."""

    def key(path: Path) -> list[str | int]:
        parts = re.split(r"(\d+)", str(path).casefold())
        return [int(part) if index % 2 else part for index, part in enumerate(parts)]

    return sorted(paths, key=key)


def is_picture(path: Path) -> bool:
    known = SUFFIXES["everyday"] | SUFFIXES["data"]
    return path.suffix.lower() in known and not path.name.startswith(".")


def sequence_files(path: Path) -> list[Path]:
    """The pictures in a folder, or those that match a name with `*` or `%04d` in it."""
    if path.is_dir():
        return list(filter(is_picture, path.iterdir()))
    if NUMBER_FIELD.search(path.name):
        parts = map(re.escape, NUMBER_FIELD.split(path.name)[::2])
        pattern = re.compile(r"\d+".join(parts))
        return [each for each in path.parent.glob("*") if pattern.fullmatch(each.name)]
    if glob.has_magic(path.name):
        return list(filter(is_picture, path.parent.glob(path.name)))
    return []


class _Parts:
    """Holds one part open at a time."""

    def __init__(self, chosen: int | None, closing: ExitStack) -> None:
        self._chosen, self._closing = chosen, closing.enter_context(ExitStack())
        self._open: tuple[Path, Series] | None = None

    def __getitem__(self, path: Path) -> Series:
        if self._open is None or self._open[0] != path:
            self._open = None
            self._closing.close()
            if (series := open_series(Request(path, self._chosen, self._closing))) is None:
                raise LivelensError(f"{path} is not a still picture or a stack", "move it away")
            self._open = path, series
        return self._open[1]


def joined(paths: list[Path], chosen: int | None, closing: ExitStack) -> Series:
    """The files one after another in time, each with all of its planes."""
    parts = _Parts(chosen, closing)
    found: dict[Path, Series | None] = {}
    covered: set[Path] = set()
    first = None
    for path in (each for each in natural_order(paths) if each not in covered):
        found[path] = None
        # Plain pictures are many, and hold one plane each, so only the first is looked at now.
        if first is None or path.suffix.lower() in SUFFIXES["data"] | {".webp"}:
            with suppress(LivelensError, OSError):
                found[path] = part = replace(parts[path], plane=_unread)
                first = first or part
                covered.update(part.files)
    first = first or parts[next(iter(found))]
    inner = _at_one_time(first.stack)
    for path, each in found.items():
        if each and (_at_one_time(each.stack) != inner or each.stack.time_axis not in (None, 0)):
            raise LivelensError(
                f"{path} has other axes than the first file",
                "process them one by one, into a folder",
            )
    size = Series(_unread, Stack(*inner)).count
    starts = [0, *accumulate(each.count if each else size for each in found.values())]
    files = list(found)

    def plane(index: int) -> Array:
        number = bisect.bisect(starts, index) - 1
        return parts[files[number]].checked_plane(index - starts[number], files[number])

    known = [each for each in found.values() if each]
    whole = replace(first, plane=plane, files=(), shape=None)
    whole.damage = next((each.damage for each in known if each.damage), "")
    whole.left_out = next((each.left_out for each in known if each.left_out), "")
    if len(files) > 1:
        whole.stack = replace(
            first.stack, axes="T" + inner[0], shape=(starts[-1] // size, *inner[1])
        )
        whole.description = replace(first.description, labels=())
        times = [time for each in known for time in each.times or ()]
        dates = [each.description.created for each in known if each.count == 1]
        if not times and len({date and bool(date.tzinfo) for date in dates}) == 1 and dates[0]:
            times = [(date - dates[0]).total_seconds() for date in dates if date]
        # Parts whose clocks each start anew do not say how far apart they are.
        whole.times = (
            times
            if len(times) == starts[-1] and times[::size] == sorted(set(times[::size]))
            else None
        )
        unused = any(each.times for each in known) and not whole.times
        whole.extras = first.extras | {"table of plane times": int(unused)}
        stems = {re.sub(r"\d+", "", each.stem.partition(".")[0]).rstrip("_- ") for each in files}
        if len(stems) > 1 and any(each.count > 1 for each in known):
            words = "%s are joined into one series; if they are not one, open or process each alone"
            log.warning(words, listed(files))
        if len(names := _channels_in_names(files)) > 1:
            words = (
                "the files are named like channels, but are taken as time points; give one channel"
            )
            log.warning("%s, as with '%s'", words, files[0].with_name(f"*{names[0]}[!0-9]*"))
    return whole


def _channels_in_names(files: list[Path]) -> list[str]:
    marks = (re.search(r"(?i)(?<![a-z])(ch(annel)?|c|w)[ _-]?\d{1,2}(?!\d)", x.name) for x in files)
    return list(dict.fromkeys(mark[0] for mark in marks if mark))


def _unread(index: int) -> Array:
    raise IndexError(index)


def _at_one_time(stack: Stack) -> tuple[str, tuple[int, ...]]:
    skip = int(stack.time_axis == 0)
    return stack.axes[skip:], stack.shape[skip:]
