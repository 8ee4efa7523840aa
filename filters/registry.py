"""Finds filters by name: ours, and those of other packages."""

import logging
import reprlib
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from typing import Any

from filters.base import Filter
from filters.errors import UsageError, suggest

ENTRY_POINT_GROUP = "livelens.filters"
FAMILIES = (
    "temporal",
    "arithmetic",
    "light",
    "people",
    "gathering",
    "tone",
    "histogram",
    "spatial",
    "frequency",
    "degrade",
    "geometry",
)
_EVERYDAY_WORDS = {
    "denoise": "noisy grainy snow blocks blocky compression artefacts artifacts clean",
    "relight": "dark darker lighter exposure backlit face night",
    "backdrop": "bokeh virtual replace hide privacy portrait green screen",
    "autoframe": "follow face track centre center stage framing",
    "focusstack": "depth of field extended edf sharp everywhere macro",
    "mosaic": "panorama tiles scan whole slide",
    "whitebalance": "warm warmer cold cool yellow orange blue green pink tint color temperature",
    "stabilize": "shake jitter wobble drift stabilise",
    "notch": "lines stripes waves grid screen",
    "destripe": "lines stripes led",
    "deflicker": "pulsing pumping flashing",
    "unsharp": "blurry soft focus crisp",
    "clahe": "haze fog flat dull",
    "saturation": "color vivid faded washed",
    "flatfield": "vignette corners",
    "gray": "monochrome mono",
    "flip": "mirror upside",
    "crop": "zoom trim",
}
"""What people search for, where a filter's own description does not hold it."""


@cache
def _built_in() -> dict[str, type[Filter]]:
    families = (import_module(f"filters.{family}") for family in FAMILIES)
    return {kind.name: kind for family in families for kind in family.FILTERS}


@cache
def _plug_ins() -> dict[str, type[Filter]]:
    found = {}
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            kind = entry.load()
            if not issubclass(kind, Filter) or kind.name in _built_in():
                raise TypeError("it must be a Filter with a name of its own")
            found[kind.name] = kind
        except Exception as error:  # Another package's fault must not take the rest down.
            logging.getLogger("livelens").warning("plug-in %s is skipped: %s", entry.name, error)
    return found


def catalogue() -> dict[str, type[Filter]]:
    """Every filter class, by name."""
    return _built_in() | _plug_ins()


def describe(kind: type[Filter]) -> dict[str, Any]:
    """A filter's declaration as plain data."""
    parameters = [
        {
            "name": name,
            "type": each.kind,
            "default": each.format(each.default),
            "accepts": each.accepts,
            "help": each.help,
        }
        for name, each in kind.parameters.items()
    ]
    return {
        "name": kind.name,
        "title": kind.plain_name(),
        "family": kind.__module__.split(".")[1] if kind.name in _built_in() else "plug-in",
        "description": kind.description(),
        "parameters": parameters,
    }


def find(name: str) -> type[Filter]:
    name = name.lower()
    if kind := _built_in().get(name) or _plug_ins().get(name):
        return kind
    remedy = suggest(name, catalogue(), "check the name")
    hint = "" if remedy.endswith("?") else "see 'livelens filters'"
    raise UsageError(f"unknown filter {reprlib.repr(name)}", remedy, hint)


def matches(typed: str) -> list[type[Filter]]:
    """The filters whose name, title or description holds what was typed, likeliest first."""
    words = typed.partition("=")[0].casefold().split()
    if not words:
        return list(catalogue().values())

    def distance(kind: type[Filter]) -> int:
        name, text = kind.name, f"{kind.plain_name()} {kind.description()}".casefold()
        brief = f"{name} {text.splitlines()[0]} {_EVERYDAY_WORDS.get(name, '')}"
        places = name, brief, f"{brief} {text}"
        fits = [name == words[0], name.startswith(words[0])]
        fits += [all(word in place for word in words) for place in places]
        return fits.index(True) if fits[-1] else -1

    return sorted((each for each in catalogue().values() if distance(each) >= 0), key=distance)


def create(name: str, /, *ordered: Any, **named: Any) -> Filter:
    """The filter called `name`, with these parameters: `create("clahe", clip=3)`."""
    return find(name)(*ordered, **named)
