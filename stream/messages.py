"""What livelens tells the user, and writes into files about itself."""

import logging
import re
from dataclasses import dataclass
from functools import cache
from importlib import metadata

log = logging.getLogger("livelens")

_PASSWORD = re.compile(r"(\w://[^/:\s]*:)\S*@")
_QUERY_SECRET = re.compile(r"([?&;_/][\w-]*(?:pass|pwd|token|secret|key|auth)\w*=)[^&\s]*", re.I)


def redact(text: str) -> str:
    """`text` without the passwords of any addresses in it."""
    return _QUERY_SECRET.sub(r"\1***", _PASSWORD.sub(r"\1***@", text)) if "://" in text else text


def counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"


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
