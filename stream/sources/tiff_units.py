"""A TIFF's calibration, in micrometres and seconds."""

import math
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

_MICROMETRES = {
    "nm": 1e-3, "um": 1, "µm": 1, "μm": 1, "\\u00b5m": 1, "micron": 1, "microns": 1, "mm": 1e3,
    "cm": 1e4, "m": 1e6, "inch": 25_400,
}  # fmt: skip
_SECONDS = {
    "us": 1e-6,
    "µs": 1e-6,
    "ms": 1e-3,
    "msec": 1e-3,
    "s": 1,
    "sec": 1,
    "min": 60,
    "h": 3600,
    "hr": 3600,
}
_CENTIMETRE = 3


def _scaled(value: Any, unit: Any, units: dict[str, float]) -> float | None:
    with suppress(TypeError, ValueError, KeyError):
        scaled = float(value) * units[str(unit).lower()]
        return scaled if 0 < scaled < math.inf else None
    return None


def read_calibration(file: Any) -> tuple[float | None, float | None, float | None]:
    """The pixel size, the time between frames, and the distance between Z planes."""
    if file.is_ome:
        with suppress(ElementTree.ParseError, StopIteration):
            pixels = next(ElementTree.fromstring(file.ome_metadata).iterfind(".//{*}Pixels")).attrib
            size, spacing = (
                _scaled(pixels.get(key), pixels.get(f"{key}Unit", "µm"), _MICROMETRES)
                for key in ("PhysicalSizeX", "PhysicalSizeZ")
            )
            unit = pixels.get("TimeIncrementUnit", "s")
            return size, _scaled(pixels.get("TimeIncrement"), unit, _SECONDS), spacing
    page, facts = file.pages.first, file.imagej_metadata or {}
    # Inches, the default unit, describe a print and not the specimen.
    unit = facts.get("unit", "cm" if page.resolutionunit == _CENTIMETRE else "")
    interval = facts.get("finterval")
    return (
        _scaled(page.resolution[0] and 1 / page.resolution[0], unit, _MICROMETRES),
        _scaled(interval, facts.get("tunit", "s"), _SECONDS),
        _scaled(facts.get("spacing"), facts.get("zunit", unit), _MICROMETRES),
    )
