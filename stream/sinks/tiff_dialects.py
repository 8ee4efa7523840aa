"""A TIFF's description, in ImageJ's words or OME's."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import tifffile

from filters.frame import Frame
from stream.description import Description, Stack

_AS_TIME = str.maketrans("IQ", "TT")
_IMAGEJ_TYPES = ("uint8", "uint16", "int16", "float32")
_IN_ANY = {
    "the pixel size",
    "the frame interval",
    "the Z spacing",
    "the colour profile",
    "the creation time",
}
HOLDS = {
    "imagej": _IN_ANY | {
        "channel names", "channel colours", "colour tables", "the composite mode", "the scale",
        "the calibration of values", "plane labels", "notes",
    },
    "ome": _IN_ANY | {"channel names", "channel colours", "plane times", "notes"},
    "shaped": _IN_ANY - {"the frame interval", "the Z spacing"},
    "stamped": _IN_ANY | {"plane times"},
}  # fmt: skip


@dataclass
class Contents:
    """What a file holds, once it is written."""

    stack: Stack
    description: Description
    first: Frame
    page: tuple[int, ...]
    dtype: Any
    times: list[float] | None = None

    @property
    def axes(self) -> str:
        axes = self.stack.axes
        named = "T" in axes or sum(axis in "IQ" for axis in axes) > 1
        return (axes if named else axes.translate(_AS_TIME)) + "YXS"[: len(self.page)]

    @property
    def shape(self) -> tuple[int, ...]:
        return *self.stack.shape, *self.page

    @property
    def channels(self) -> int:
        return self.stack.channels


def imagej_holds(contents: Contents, orders: tuple[str, ...] = ("TZC", "TCZ")) -> bool:
    axes = contents.axes.partition("Y")[0]
    ordered = any(axes == "".join(axis for axis in order if axis in axes) for order in orders)
    plain = len(contents.page) == 2 and contents.dtype.name in _IMAGEJ_TYPES
    rgb = contents.page[2:] == (3,) and contents.dtype == np.uint8
    return ordered and (plain or rgb)


def best_dialect(contents: Contents, ome_wanted: bool) -> str:
    """ImageJ's own where that holds the data, since every ImageJ opens it."""
    for_times = contents.description.uneven and not contents.description.facts() - HOLDS["ome"]
    if imagej_holds(contents, ("TZC",)) and not (ome_wanted or for_times):
        return "imagej"
    try:
        _ome(contents)
    except (tifffile.OmeXmlError, ValueError):
        return "shaped"
    return "ome"


def describe(contents: Contents, dialect: str) -> str:
    if dialect == "shaped":
        return json.dumps({"shape": contents.shape, "axes": contents.axes})
    return _imagej(contents) if dialect == "imagej" else _ome(contents)


def beside_ome(contents: Contents) -> str:
    """A second description, as Micro-Manager writes one: Bio-Formats reads the first, and plain
    ImageJ the last. With no count of images in it, ImageJ looks for each page by itself."""
    sizes, stack = dict(zip(contents.axes, contents.shape)), contents.stack
    facts: dict[str, Any] = {"ImageJ": "1.11a", "hyperstack": "true"} | {
        name: sizes.get(axis, 1) for axis, name in zip("CZT", ("channels", "slices", "frames"))
    }
    facts |= {"order": "CZ" in contents.axes and "zct", "finterval": stack.interval}
    if contents.first.pixel_size:  # The unit is that of the resolution tags.
        facts |= {"unit": "cm", "spacing": stack.spacing and stack.spacing / 1e4}
    return "".join(f"{name}={value}\n" for name, value in facts.items() if value)


def imagej_tags(contents: Contents, planes: int | None, byte_order: str) -> Any:
    """What ImageJ keeps beside its description. `planes` is their number, if that is known."""
    description, facts = contents.description, dict[str, Any]()
    channels = description.channels if len(description.channels) == contents.channels else ()
    if description.notes:
        facts["Info"] = description.notes
    if len(description.labels) == planes:
        facts["Labels"] = list(description.labels)
    elif any(each.name for each in channels):
        rounds = planes // len(channels) if planes else 1
        facts["Labels"] = [each.name for each in channels] * rounds
    if any(each.palette is not None for each in channels) and len(contents.page) == 2:
        grey = np.tile(np.arange(256, dtype=np.uint8), (3, 1))
        facts["LUTs"] = [grey if each.palette is None else each.palette for each in channels]
    if len(channels) > 1 and all(each.shown for each in channels):
        facts["Ranges"] = [end for each in channels for end in each.shown or ()]
    return tifffile.imagej_metadata_tag(facts, byte_order)


def _imagej(contents: Contents) -> str:
    description, stack = contents.description, contents.stack
    unit = "um" if contents.first.pixel_size else description.scale and description.scale[2]
    facts = {"unit": unit, "finterval": stack.interval, "spacing": stack.spacing}
    facts |= {"zunit": stack.spacing and unit != "um" and "um", "mode": description.display}
    if (
        contents.channels > 1
        and not description.display
        and "channel colours" in description.facts()
    ):
        facts["mode"] = "color"
    given = {key: value for key, value in facts.items() if value} | description.values
    if description.channels and (shown := description.channels[0].shown):
        given |= dict(zip(("min", "max"), shown))
    given = {
        key: _ascii(value) if isinstance(value, str) else value for key, value in given.items()
    }
    rgb = "S" in contents.axes
    return str(tifffile.imagej_description(contents.shape, contents.axes, rgb=rgb, **given))


def _ascii(text: str) -> str:
    return "".join(each if " " <= each <= "~" else f"\\u{ord(each):04X}" for each in text)


def _ome(contents: Contents) -> str:
    description, stack, size = contents.description, contents.stack, contents.first.pixel_size
    facts: dict[str, Any] = {
        "PhysicalSizeX": size,
        "PhysicalSizeY": size and size / contents.first.aspect,
        "PhysicalSizeZ": stack.spacing,
        "TimeIncrement": stack.interval,
        "AcquisitionDate": description.created and description.created.isoformat(),
        "Description": "".join(each for each in description.notes if each >= " " or each == "\n"),
        "Plane": contents.times and {"DeltaT": contents.times},
    }
    if len(channels := description.channels) == contents.channels:
        facts["Channel"] = [
            ({"Name": each.name} if each.name else {})
            | (
                {"Color": int.from_bytes(bytes([*each.color, 255]), signed=True)}
                if each.color
                else {}
            )
            for each in channels
        ]
    planes = int(np.prod(stack.shape))
    stored = planes, 1, 1, *contents.page[:2], int(np.prod(contents.page[2:]))
    document = tifffile.OmeXml()
    given = {key: value for key, value in facts.items() if value}
    document.addimage(contents.dtype, contents.shape, stored, axes=contents.axes, **given)
    return str(document.tostring(declaration=True))
