"""What livelens tells the user, and writes into files about itself."""

import logging
import os
import re
import shlex
import subprocess
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from filters.errors import Message

log = logging.getLogger("livelens")
ENDS_BYTES = 2**20
"""A file's tags lie within so many bytes of either end."""

_ADDRESS = re.compile(r"\b[a-zA-Z][\w+.-]+:(?://|/(?=\S*[@?]))\S*[^\s:;,.'\")]")
_LOGIN = re.compile(r"(?<![\w:])(?![A-Za-z]:[\\/])[\w.%+-]+:(?!/)\S*@(?=[\w\[])")
"""A name and password before a host, in an address that is mistyped or has no scheme."""
_PROVENANCE = r"livelens (\S+?)(?:\+work\.(\w+))? chain: "


def redact_address(address: str) -> str:
    """Without its user information, and without any value that it passes."""
    scheme, slashes, rest = re.split(r"(:/+)", address, maxsplit=1)
    rest = re.sub(r"^.*@", "***@", rest, flags=re.DOTALL)  # A password may hold any character.
    place, *query = re.split(r"([?#])", rest, maxsplit=1)
    place = re.sub(r"=[^&;]*", "=***", place)  # Some cameras take their login in the path.
    if not query:
        return scheme + slashes + place
    fields = (field.partition("=") for field in query[1].split("&"))
    masked = "&".join(f"{name}=***" if equals else "***" for name, equals, _ in fields)
    return scheme + slashes + place + query[0] + masked


def redact(text: str) -> str:
    """`text` with every address in it masked."""
    return _LOGIN.sub("***@", _ADDRESS.sub(lambda found: redact_address(found[0]), text))


def command_line(words: list[str]) -> str:
    """Quoted for this system's shell. For `cmd`, that includes words with its own symbols."""
    if os.name != "nt":
        return shlex.join(words)
    quoted = (subprocess.list2cmdline([word]) for word in words)
    return " ".join(
        f'"{x}"' if x[0] != '"' and re.search(r"[,;|&<>^()']", x) else x for x in quoted
    )


def message_of(thing: object) -> "Message":
    """Of an error or a record of the log. One that ends a record keeps its parts."""
    from filters.errors import LivelensError, Message  # That package is slow to load.

    if isinstance(thing, logging.LogRecord):
        if not (isinstance(thing.args, tuple) and thing.args and str(thing.msg).endswith("%s")):
            return Message(thing.getMessage())
        last = message_of(thing.args[-1])
        return last._replace(cause=str(thing.msg) % (*thing.args[:-1], last.cause))
    parts = getattr(thing, "message", None) if isinstance(thing, LivelensError) else thing
    return parts if isinstance(parts, Message) else Message(str(thing))


def as_sentence(words: str) -> str:
    return f"{words[:1].upper()}{words[1:]}."


def counted(count: int, thing: str) -> str:
    return f"1 {thing}" if count == 1 else f"{count} {thing}s"


@cache
def version() -> str:
    try:
        return metadata.version("livelens")
    except metadata.PackageNotFoundError:
        return "unknown"


@dataclass(frozen=True)
class Provenance:
    """What made a file. Stored as `livelens VERSION[+work.WORK] chain: CHAIN`."""

    chain: str
    version: str
    work: str = ""
    """A digest of the input and of all that was asked, by which the same work is known again."""

    @classmethod
    def parse(cls, text: object) -> "Provenance | None":
        match = re.fullmatch(_PROVENANCE + "(.*)", str(text), re.DOTALL)
        return cls(match[3].rstrip(" \0"), match[1], match[2] or "") if match else None

    @classmethod
    def of(cls, path: Path) -> "Provenance | None":
        """Found near either end of a file of any format. A long chain may come out cut short."""
        found = re.search(_PROVENANCE.encode() + rb"([ -~]*)", ends_of(path))
        return cls.parse(found[0].decode(errors="replace")) if found else None

    def __str__(self) -> str:
        work = f"+work.{self.work}" if self.work else ""
        text = f"livelens {self.version}{work} chain: {self.chain}"
        return text.encode(errors="replace").decode()


def ends_of(path: Path) -> bytes:
    """The first and the last megabyte of a file; nothing if it is none, or cannot be read."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                start = file.read(ENDS_BYTES)
                file.seek(max(path.stat().st_size - ENDS_BYTES, len(start)))
                return start + file.read(ENDS_BYTES)
    return b""
