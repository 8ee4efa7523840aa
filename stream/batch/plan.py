"""Which input goes to which output."""

import mimetypes
import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal
from urllib.parse import unquote

from filters.errors import LivelensError, Message, UsageError
from stream.advice import Advice
from stream.libav import reason
from stream.messages import message_of, redact_address
from stream.sinks import SUFFIXES
from stream.sources.formats import SUFFIXES as READ
from stream.sources.formats.series import NoPicture
from stream.sources.opening import open_file
from stream.sources.pictures import natural_order
from stream.storage.names import NUMBER_FIELD, SPACED_FIELD, name_key, real, variants, with_ending
from stream.storage.owner import identity

State = Literal["done", "skipped", "damaged", "failed", "passed over"]


@dataclass(frozen=True)
class Job:
    source: Path | str
    """Text is an address."""
    output: Path
    more: tuple[Path, ...] = ()
    """The further pictures of a sequence that begins with `source`."""

    @property
    def input(self) -> Path | str | list[Path]:
        return [Path(self.source), *self.more] if self.more else self.source

    def absolute(self) -> "Job":
        source = self.source if isinstance(self.source, str) else self.source.absolute()
        return Job(source, self.output.absolute(), tuple(map(Path.absolute, self.more)))


@dataclass(frozen=True)
class Outcome:
    job: Job
    state: State
    messages: list[Message] = field(default_factory=list)
    written: tuple[Path, ...] = ()
    own_range: bool = False
    """As in `Report`."""
    advice: Advice | None = None
    """What Auto chose, if it was asked."""


def plan(
    inputs: Sequence[Path | str],
    folder: Path,
    suffix: str | None = None,
    account: Callable[[Outcome], object] = lambda outcome: None,
    ending: str = "",
) -> list[Job]:
    """`account` is told of every entry that gets no job. Folders are searched in depth, and their
    layout is kept. The names depend only on the inputs, so a second run can resume the first. An
    `ending` is added to each."""
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder} is a file", "several inputs need an output folder")
    if suffix and suffix not in SUFFIXES:
        raise UsageError(f"cannot write {suffix} files", f"choose from {', '.join(SUFFIXES)}")
    search = _Search(folder)
    for given in inputs:
        search.add(given)
    if not search.found:
        first = next((each.messages[0] for each in search.others if each.state == "failed"), None)
        nothing = Message(f"no video or picture was found in {inputs[0]}", "check the folder")
        raise LivelensError(*first or nothing)

    protected, taken, jobs = set(map(name_key, search.found)), set[str](), []
    for source, place, usual in map(search.found.__getitem__, natural_order(search.found)):
        name = with_ending(place.with_suffix(suffix or usual), ending).name
        for numbering in NUMBER_FIELD, SPACED_FIELD:
            name = numbering.sub(lambda found: found[0].replace("%", "_"), name)
        output = next(
            x for x in variants(folder / place.with_name(name)) if name_key(x) not in taken
        )
        if identity(output) in search.seen or name_key(output) in protected:
            raise UsageError(
                f"{output} is an input, and is never overwritten", "choose another folder"
            )
        taken.add(name_key(output))
        jobs.append(Job(source, output))
    for outcome in search.others:
        account(outcome)
    return jobs


class _Search:
    def __init__(self, outputs: Path) -> None:
        self._outputs = outputs
        self.found: dict[Path, tuple[Path | str, Path, str]] = {}
        """Each input, its place among the outputs, and the format that suits it."""
        self.others: list[Outcome] = []
        self.seen: dict[object, Path] = {}

    def add(self, given: Path | str) -> None:
        if isinstance(given, str):
            name = Path(_name_in(given))
            usual = name.suffix.lower() if name.suffix.lower() in SUFFIXES else ".mp4"
            self.found[Path("/", f"{zlib.crc32(given.encode())}", name)] = given, name, usual
            return
        for path in self._files_in(given) if self._is_new(given) else ():
            try:
                usual = _suffix_for(path) if path.exists() else ".mp4"
            except LivelensError as error:
                kind = mimetypes.guess_type(path)[0] or ""
                if (
                    path != given
                    and isinstance(error, NoPicture)
                    and not kind.startswith(("video", "image"))
                ):
                    self._pass_over(path, "it is not a video or a picture")
                else:
                    self._pass_over(path, error.message, "failed")
            else:
                place = Path(path.name) if path == given else path.relative_to(given)
                self.found[real(path)] = path, place, usual

    def _pass_over(self, path: Path, why: Message | str, state: State = "passed over") -> None:
        self.others.append(Outcome(Job(path, self._outputs), state, [message_of(why)]))

    def _is_new(self, path: Path) -> bool:
        if (key := identity(path) or real(path)) in self.seen:
            self._pass_over(path, f"it is the same as {self.seen[key]}")
            return False
        self.seen[key] = path
        return True

    def _files_in(self, path: Path) -> Iterator[Path]:
        """Links come last, so that a file goes by its own name."""
        if not path.is_dir() or path.suffix == ".zarr":
            yield path
            return
        try:
            entries = sorted(natural_order(path.iterdir()), key=Path.is_symlink)
        except OSError as error:
            return self._pass_over(path, f"cannot read {path}: {reason(error)}; check it", "failed")
        for entry in entries:
            if entry.name.startswith(".livelens-") or real(entry) == real(self._outputs):
                continue
            if entry.name.startswith("."):
                self._pass_over(entry, "it is hidden")
            elif entry.exists() and not (entry.is_file() or entry.is_dir()):
                self._pass_over(entry, "it is not an ordinary file")
            elif self._is_new(entry):
                yield from self._files_in(entry)


def _name_in(address: str) -> str:
    """The last part of its path, as a name that any file system takes."""
    path = redact_address(address).partition("?")[0].partition("//")[2].partition("/")[2]
    return re.sub(r'[*?<>|:"]', "", Path(unquote(path)).name).lstrip(".") or "stream"


def _suffix_for(path: Path) -> str:
    """Its own format where that can be written. If its name does not tell, a reader does."""
    own = path.suffix.lower()
    if own in SUFFIXES:
        return own
    if own in READ["everyday"] | READ["data"]:
        return ".mkv" if own == ".ser" else ".tif" if own in READ["data"] else ".png"
    with open_file(path) as source:
        return ".tif" if source.stack else ".mp4"
