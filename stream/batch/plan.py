"""Which input goes to which output."""

import re
import unicodedata
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path
from urllib.parse import unquote

from filters.errors import LivelensError, UsageError
from stream.messages import redact_address
from stream.sinks import SUFFIXES
from stream.sources.formats import SUFFIXES as READ
from stream.sources.pictures import natural_order

_VIDEO_SUFFIXES = {
    ".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".mpg", ".mpeg", ".ts", ".mts", ".m2ts",
    ".mxf", ".wmv", ".flv", ".ogv", ".3gp", ".dv", ".vob", ".y4m", ".gif", ".ser", ".mjpeg",
}  # fmt: skip
_KNOWN = _VIDEO_SUFFIXES | READ["everyday"] | READ["data"]


@dataclass(frozen=True)
class Job:
    source: Path | str
    """Text is an address."""
    output: Path


def plan(inputs: Sequence[Path | str], folder: Path, suffix: str | None = None) -> list[Job]:
    """Folders are searched in depth, and their layout is kept. The names depend only on the
    inputs, so a second run can resume the first."""
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder} is a file; several inputs need an output folder")
    if suffix and suffix not in SUFFIXES:
        raise UsageError(f"cannot write {suffix} files; choose from {', '.join(SUFFIXES)}")
    found: dict[Path, tuple[Path | str, Path]] = {}
    for given in inputs:
        if isinstance(given, str):
            name = _name_in(given)
            found[Path("/", f"{zlib.crc32(given.encode())}", name)] = given, Path(name)
            continue
        for path in _files_in(given, folder) if given.is_dir() else [given]:
            relative = path.relative_to(given) if given.is_dir() else Path(path.name)
            found.setdefault(path.resolve(), (path, relative))
    if not found:
        raise LivelensError(f"no video or picture was found in {inputs[0]}; check the folder")

    protected, taken, jobs = set(map(_key, found)), set[str](), []
    for source, place in map(found.__getitem__, natural_order(found)):
        first = folder / place.with_suffix(suffix or _suffix_for(place))
        names = chain([first], (first.with_stem(f"{first.stem}-{number}") for number in count(2)))
        output = next(each for each in names if _key(each) not in taken)
        if _key(output) in protected:
            raise UsageError(
                f"{output} is an input, and is never overwritten; choose another folder"
            )
        taken.add(_key(output))
        jobs.append(Job(source, output))
    return jobs


def _name_in(address: str) -> str:
    """The last part of its path, as a name that any file system takes."""
    path = redact_address(address).partition("?")[0].partition("//")[2].partition("/")[2]
    return re.sub(r'[*?<>|:"]', "", Path(unquote(path)).name).lstrip(".") or "stream"


def _files_in(folder: Path, outputs: Path) -> list[Path]:
    nested = not folder.resolve().is_relative_to(outputs.resolve())

    def wanted(path: Path) -> bool:
        hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
        ours = nested and outputs.resolve() in path.resolve().parents
        return path.suffix.lower() in _KNOWN and path.is_file() and not (hidden or ours)

    return list(filter(wanted, folder.rglob("*")))


def _suffix_for(path: Path) -> str:
    """The input's own format where that can be written."""
    own = path.suffix.lower()
    if own in SUFFIXES:
        return own
    if own in READ["everyday"]:
        return ".png"
    return ".mkv" if own == ".ser" else ".tif" if own in READ["data"] else ".mp4"


def _key(path: Path) -> str:
    """Equal for names that some file system would take for the same."""
    return unicodedata.normalize("NFC", str(path.resolve())).casefold()
