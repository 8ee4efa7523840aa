r"""Chain text, as in FFmpeg: `notch,gamma=0.4,clahe=clip=3:tiles=8`.

Single or double quotes protect any text. A backslash is an ordinary character, as Windows
paths need; a quote is written inside the other kind.
"""

import logging
import re
from decimal import Decimal
from typing import NamedTuple

from filters.errors import UsageError

EMPTY = "none"
_QUOTED = re.compile(r"'([^']*)'|\"([^\"]*)\"")
_TOKEN = re.compile(r"'[^']*'|\"[^\"]*\"|.", re.DOTALL)


class Step(NamedTuple):
    name: str
    ordered: list[str]
    named: dict[str, str]


def parse_steps(text: str) -> list[Step]:
    if {"'", '"'} & set(_TOKEN.findall(text)):
        raise UsageError("the chain has a quote that is never closed", "close it")
    if text.strip().lower() == EMPTY:
        return []
    return [_parse_step(part) for part in _with_decimal_commas(_split(text, ","))]


def _with_decimal_commas(parts: list[str]) -> list[str]:
    """No filter's name starts with a digit, so `gamma=1,5` can only mean 1.5."""
    joined: list[str] = []
    for part in parts:
        whole = re.search(r"[=:/|]-?\d+$", joined[-1]) if joined else None
        if (
            whole
            and (rest := re.match(r"\d+(?=%?($|[:/|]))", part))
            and (len(rest[0]) < 3 or whole[0][-2:] in ("=0", ":0"))
        ):
            logging.getLogger("livelens").warning(
                "read %s,%s as a decimal number", whole[0][1:], rest[0]
            )
            joined[-1] += f".{part}"
        else:
            joined.append(part)
    return joined


def _parse_step(text: str) -> Step:
    name, *rest = _split(text, "=", once=True)
    step = Step(name.strip().lower(), [], {})
    if step.name[:1].isdigit():
        raise UsageError(
            f"{step.name!r} follows a comma, which starts a new filter", "separate values with ':'"
        )
    if not step.name:
        raise UsageError("the chain has a step with no name", f"name a filter, or write '{EMPTY}'")
    for option in _split(rest[0], ":") if rest else []:
        *key, value = map(_unquote, _split(option, "=", once=True))
        if not key and step.named:
            raise UsageError(
                f"{step.name!r}: {value!r} has no name",
                "write name=value, and quote a path with ':'",
            )
        if not key:
            step.ordered.append(value)
        elif key[0].lower() in step.named:
            raise UsageError(f"{step.name!r}: {key[0]!r} is given twice", "keep one")
        else:
            step.named[key[0].lower()] = value
    return step


def _split(text: str, separator: str, *, once: bool = False) -> list[str]:
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(text):
        if token == separator and not (once and len(parts) > 1):
            parts.append([])
        else:
            parts[-1].append(token)
    return ["".join(part) for part in parts]


def _unquote(text: str) -> str:
    return _QUOTED.sub(lambda match: match[0][1:-1], text.strip())


def _quote(text: str) -> str:
    if re.fullmatch(r"[^\s,:='\"]+", text):
        return text
    return "'" + text.replace("'", "'\"'\"'") + "'"


def format_step(name: str, settings: dict[str, str]) -> str:
    options = ":".join(f"{key}={_quote(value)}" for key, value in settings.items())
    return f"{name}={options}" if options else name


def figure(number: float, digits: int) -> str:
    """For people to read: rounded to so many digits, and with no exponent."""
    return f"{Decimal(f'{number:.{digits}g}'):f}"
