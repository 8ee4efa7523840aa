"""How an option is declared, for the command line and for Python's help alike."""

from dataclasses import field, fields
from typing import Any, NamedTuple


class Option(NamedTuple):
    usage: str
    """Its names and then its value's, as in `-o --output FILE`. A switch has no value. A value
    that ends in dots may be given several times."""
    help: str

    @property
    def names(self) -> list[str]:
        return [word for word in self.usage.split() if word.startswith("-")]

    @property
    def value(self) -> str:
        return "" if (last := self.usage.split()[-1]).startswith("-") else last

    def words(self, given: Any) -> list[str]:
        """That ask for this on a command line."""
        if self.value:
            return [self.names[-1], as_word(given)]
        on, _, off = self.names[-1].partition("/")
        return [on if given else off]


def as_word(given: object) -> str:
    return f"{given:.15g}" if isinstance(given, float) else str(given)


def option(usage: str, help: str, default: Any = None) -> Any:
    """A field of a dataclass."""
    return field(default=default, metadata={Option: Option(usage, help)})


def options_of(kind: Any) -> dict[str, Option]:
    return {each.name: each.metadata[Option] for each in fields(kind) if each.metadata}


def words_for(options: Any) -> list[str]:
    """The flags for whatever is not at its default."""
    given = ((x, getattr(options, x.name)) for x in fields(options) if x.metadata)
    return [
        word for x, held in given if held != x.default for word in x.metadata[Option].words(held)
    ]
