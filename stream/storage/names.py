"""Names for output files. Nothing here changes the disk."""

import itertools
import os
import re
import time
import unicodedata
from collections.abc import Sequence
from pathlib import Path

RECORDINGS = Path("recordings")
NUMBER_FIELD = re.compile(r"%(0\d)d|%d(?![^\W\d_])")
"""Not the start of a word, as in `10%dmso`."""
SPACED_FIELD = re.compile(r"%[1-9]d(?![^\W\d_])")


def real(path: Path) -> Path:
    """Without links or `..`, even through folders that do not exist yet."""
    return Path(os.path.realpath(path))


def with_ending(path: Path, ending: str) -> Path:
    """`ending` goes before the suffix, and `.ome.tif` counts as one."""
    stem = re.sub(r"(?i)\.ome$", "", path.stem) or path.stem
    return path.with_name(stem + ending + path.name[len(stem) :])


def variants(path: Path) -> "itertools.chain[Path]":
    """`path`, then the same with -2, -3 and so on."""
    return itertools.chain([path], (with_ending(path, f"-{n}") for n in itertools.count(2)))


def free_name(path: Path) -> Path:
    return next(
        each for each in variants(path) if not os.path.lexists(real(each.parent) / each.name)
    )


def dated_name(what: str, suffix: str, folder: Path = RECORDINGS) -> Path:
    return free_name(folder / f"{what}-{time.strftime('%Y%m%d-%H%M%S')}{suffix}")


def as_pattern(path: Path) -> Path:
    return path if NUMBER_FIELD.search(path.name) else with_ending(path, "_%06d")


def numbered(pattern: Path, number: int) -> Path:
    return pattern.with_name(NUMBER_FIELD.sub(lambda field: field[0] % number, pattern.name))


def in_the_way(pattern: Path) -> list[Path]:
    """The files that a sequence of up to a million pictures could run into."""
    parts = map(_folded, NUMBER_FIELD.split(pattern.name)[::2])
    shape = re.compile(r"(\d{1,6})".join(map(re.escape, parts)))
    matches = (shape.fullmatch(_folded(each.name)) for each in real(pattern.parent).glob("*"))
    numbers = sorted({int(match[1]) for match in matches if match} - {0})
    # Only the disk knows whether it takes a name in other letter case for the same.
    paths = (numbered(pattern, number) for number in numbers)
    return [path for path in paths if os.path.lexists(real(path.parent) / path.name)]


def name_key(path: Path) -> str:
    """Equal for names that some file system would take for the same."""
    return _folded(str(real(path)))


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def listed(paths: Sequence[Path]) -> str:
    if len(paths) > 3:
        return f"{paths[0]} to {paths[-1].name}"
    return ", ".join(map(str, paths))
