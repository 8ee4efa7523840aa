"""What livelens tells the user, and writes into files about itself."""

import logging
import re
from dataclasses import dataclass
from functools import cache
from importlib import metadata

log = logging.getLogger("livelens")

_ADDRESS = re.compile(r"\b[a-zA-Z][\w+.-]+:(?://|/(?=\S*[@?]))\S*[^\s:;,.'\")]")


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
    return _ADDRESS.sub(lambda found: redact_address(found[0]), text)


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
    """The chain and release that made a file. Stored as `livelens VERSION chain: CHAIN`."""

    chain: str
    version: str

    @classmethod
    def parse(cls, text: object) -> "Provenance | None":
        match = re.fullmatch(r"livelens (\S+) chain: (.*)", str(text), re.DOTALL)
        return cls(match[2], match[1]) if match else None

    def __str__(self) -> str:
        text = f"livelens {self.version} chain: {self.chain}"
        return text.encode(errors="replace").decode()
