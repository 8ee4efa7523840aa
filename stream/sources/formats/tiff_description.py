"""Calibration, times and channels, from whichever dialect a TIFF speaks."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np

from stream.description import TIME_PREFIX, Channel, Description, parse_date
from stream.messages import Provenance
from stream.sources.formats.series import Series, pixel_of, positive

_MICROMETRES = {
    "pm": 1e-6, "å": 1e-4, "angstrom": 1e-4, "nm": 1e-3, "um": 1, "µm": 1, "μm": 1, "micron": 1,
    "microns": 1, "micrometer": 1, "mm": 1e3, "cm": 1e4, "m": 1e6, "meter": 1e6, "inch": 25_400,
    "in": 25_400,
}  # fmt: skip
_SECONDS = {
    "ns": 1e-9, "us": 1e-6, "µs": 1e-6, "ms": 1e-3, "msec": 1e-3, "s": 1, "sec": 1, "second": 1,
    "seconds": 1, "min": 60, "minute": 60, "minutes": 60, "h": 3600, "hr": 3600, "hour": 3600,
    "hours": 3600, "d": 86_400, "day": 86_400,
}  # fmt: skip
_CENTIMETRE = 3


def describe(series: Series, file: Any, page: Any, number: int) -> None:
    """Fill in `series`, which is the file's `number`th and begins with `page`."""
    first = file.pages.first
    series.provenance = Provenance.parse(first.software)
    profile = page.iccprofile if page.photometric <= 3 else None
    series.description = Description(
        profile=profile, created=parse_date(first.tags.valueof("DateTime"))
    )
    across, down = (positive(each) for each in page.resolution)
    if across and down:
        series.aspect = down / across
        if page.resolutionunit == _CENTIMETRE:  # Inches, the default, describe a print.
            series.pixel = 1e4 / across, 1e4 / down
    if file.is_imagej:
        _from_imagej(series, file.imagej_metadata or {}, page)
    if file.is_ome:
        with suppress(ElementTree.ParseError, IndexError, ValueError, TypeError):
            _from_ome(series, ElementTree.fromstring(file.ome_metadata), number)
    elif file.is_lsm:
        _from_lsm(series, file.lsm_metadata or {})
    elif file.is_stk:
        _from_stk(series, file.stk_metadata or {})
    elif file.is_fei:
        scan = (file.fei_metadata or {}).get("Scan", {})
        series.pixel = (
            pixel_of(scan.get("PixelWidth"), scan.get("PixelHeight"), 1e6) or series.pixel
        )
    elif file.is_scanimage or first.description.startswith("state."):
        _from_scanimage(series, file, first.description)
    elif first.description.startswith(TIME_PREFIX):
        series.times = _page_times(file, series.count)
    if page.tags.valueof("Orientation", 1) > 4:
        series.aspect, series.pixel = 1 / series.aspect, series.pixel and series.pixel[::-1]


def _unit(name: Any) -> str:
    """ImageJ escapes what is not ASCII."""
    return re.sub(r"\\u([0-9A-Fa-f]{4})", lambda code: chr(int(code[1], 16)), str(name)).strip()


def _scaled(value: Any, unit: Any, units: dict[str, float]) -> float | None:
    return positive(value, units.get(_unit(unit).lower(), 0))


def _listed(value: Any, single: type) -> list[Any]:
    return [] if value is None else [value] if isinstance(value, single) else list(value)


def _from_imagej(series: Series, facts: dict[str, Any], page: Any) -> None:
    unit, scale = _unit(facts.get("unit", "")), None
    width, height = (1 / each if each else 0 for each in page.resolution)
    if across := _scaled(width, unit, _MICROMETRES):
        series.pixel = across, _scaled(height, facts.get("yunit", unit), _MICROMETRES) or across
    elif unit and width and height and (width, height) != (1, 1):
        scale = width, height, unit
    series.stack = replace(
        series.stack,
        interval=_scaled(facts.get("finterval"), facts.get("tunit", "s"), _SECONDS),
        spacing=_scaled(facts.get("spacing"), facts.get("zunit", unit), _MICROMETRES),
    )
    count = series.stack.channels
    palettes = list(np.reshape(facts.get("LUTs", []), (-1, 3, 256)))
    if not palettes and page.colormap is not None:
        palettes = [(page.colormap[:, :256] >> 8).astype(np.uint8)] * count
    elif not palettes and page.photometric == 0:
        palettes = [np.tile(np.arange(256, dtype=np.uint8)[::-1], (3, 1))] * count
    ranges = np.reshape(facts.get("Ranges", [facts.get("min", 0), facts.get("max", 0)]), (-1, 2))
    labels, names = _listed(facts.get("Labels"), str), [""] * count
    if count > 1 and labels == labels[:count] * (series.count // count):
        labels, names = [], labels[:count] or names
    channels = tuple(
        Channel(
            names[n] if n < len(names) else "",
            palettes[n] if n < len(palettes) else None,
            tuple(ranges[n].tolist()) if n < len(ranges) and ranges[n, 0] < ranges[n, 1] else None,
        )
        for n in range(count)
    )
    values = {
        key: value for key, value in facts.items() if re.fullmatch(r"cf|c\d|vunit|zeroclip", key)
    }
    series.description = replace(
        series.description,
        channels=channels,
        display=facts["mode"] if facts.get("mode") in ("composite", "color") else "",
        values=values if "cf" in values else {},
        scale=scale,
        labels=tuple(labels) if len(labels) == series.count else (),
        notes=str(facts.get("Info", "")),
    )
    overlays = _listed(facts.get("Overlays"), bytes)
    series.extras["ImageJ selection"] = len(overlays) + ("ROI" in facts)
    series.extras["origin"] = int(any(f"{axis}origin" in facts for axis in "xyz"))


def _from_ome(series: Series, document: Any, number: int) -> None:
    images = document.findall("{*}Image")
    image = images[number]
    pixels = image.find("{*}Pixels")

    def measure(node: Any, key: str, unit: str, units: dict[str, float]) -> float | None:
        return _scaled(node.get(key), node.get(f"{key}Unit", unit), units)

    width, height, depth = (
        measure(pixels, f"PhysicalSize{axis}", "µm", _MICROMETRES) for axis in "XYZ"
    )
    series.pixel = pixel_of(width, height)
    interval = measure(pixels, "TimeIncrement", "s", _SECONDS)
    series.stack = replace(series.stack, interval=interval, spacing=depth)
    older = series.description.channels
    channels = []
    for n, node in enumerate(pixels.findall("{*}Channel")):
        color = node.get("Color") and tuple((int(node.get("Color")) % 2**32).to_bytes(4)[:3])
        channel = Channel.tinted(node.get("Name", ""), color or None)
        channels.append(
            replace(older[n], name=channel.name) if not color and n < len(older) else channel
        )
    series.description = replace(
        series.description,
        channels=tuple(channels),
        created=parse_date(image.findtext("{*}AcquisitionDate")) or series.description.created,
        notes=image.findtext("{*}Description") or series.description.notes,
    )

    # Micro-Manager's stage positions are one axis here, and an image each there.
    positions = images if "R" in series.stack.axes and len(images) > 1 else [image]
    times = {
        (position, *(int(plane.get(f"The{axis}", 0)) for axis in "TZC")): float(plane.get("DeltaT"))
        * _SECONDS.get(plane.get("DeltaTUnit", "s"), np.nan)
        for position, each in enumerate(positions)
        for plane in each.iterfind("{*}Pixels/{*}Plane[@DeltaT]")
    }
    if times:
        places = map(series.stack.place, range(series.count))
        keys = [tuple(place.get(axis, 0) for axis in "RTZC") for place in places]
        if len(positions) == 1 and "R" in series.stack.axes and len(times) == series.count:
            keys = list(times)
        found = [times.get(key, times.get((*key[:2], 0, 0), np.nan)) for key in keys]
        series.times = found if np.isfinite(found).all() else None


def _from_lsm(series: Series, facts: dict[str, Any]) -> None:
    series.pixel = pixel_of(facts.get("VoxelSizeX"), facts.get("VoxelSizeY"), 1e6)
    interval, spacing = positive(facts.get("TimeIntervall")), positive(facts.get("VoxelSizeZ"), 1e6)
    series.stack = replace(series.stack, interval=interval, spacing=spacing)
    colors = facts.get("ChannelColors") or {}
    named = zip(colors.get("ColorNames", ()), colors.get("Colors", ()))
    channels = tuple(Channel.tinted(name, tuple(color[:3])) for name, color in named)
    series.description = replace(
        series.description, channels=channels, display="composite" if channels else ""
    )
    stamps, stack = facts.get("TimeStamps", ()), series.stack
    if "T" in stack.axes and len(stamps) == stack.shape[stack.axes.index("T")]:
        series.times = [float(stamps[stack.place(n)["T"]] - stamps[0]) for n in range(series.count)]


def _from_stk(series: Series, facts: dict[str, Any]) -> None:
    if facts.get("SpatialCalibration"):
        scale = _MICROMETRES.get(str(facts.get("CalibrationUnits")).lower(), 0)
        series.pixel = pixel_of(facts.get("XCalibration"), facts.get("YCalibration"), scale)
    if "Z" in series.stack.axes:
        series.stack = replace(series.stack, spacing=positive(abs(facts["ZDistance"][0])))
    elif len(stamps := facts.get("DatetimeCreated", ())) == series.count and stamps[-1] > stamps[0]:
        series.times = list((stamps - stamps[0]) / np.timedelta64(1, "s"))


def _from_scanimage(series: Series, file: Any, text: str) -> None:
    stack, old = series.stack, dict(re.findall(r"state\.acq\.(\w+)=([\d.]+)", text))
    if not old:
        facts = (file.scanimage_metadata or {}).get("FrameData", {})
        rate = facts.get(
            "SI.hRoiManager.scanVolumeRate" if "Z" in stack.axes else "SI.hRoiManager.scanFrameRate"
        )
        averaged = facts.get("SI.hScan2D.logAverageFactor") or 1
    else:
        rate, averaged = old.get("frameRate"), float(old.get("numAvgFramesSave") or 1)
        slices, channels = (int(old.get(f"numberOf{x}", 1)) for x in ("ZSlices", "ChannelsSave"))
        frames, spare = divmod(series.count, max(slices * channels, 1))
        if not spare:
            sizes = {a: n for a, n in zip("ZTC", (slices, frames, channels)) if n > 1}
            stack = replace(stack, axes="".join(sizes), shape=tuple(sizes.values()))
    known = positive(rate) if "T" in stack.axes else None
    series.stack = replace(stack, interval=known and averaged / known)


def _page_times(file: Any, count: int) -> list[float] | None:
    times: list[float] = []
    with suppress(Exception):  # The last page of a recording that was killed can be anything.
        for index in range(count):
            times.append(float(file.pages[index].aspage().description.removeprefix(TIME_PREFIX)))
    return times + times[-1:] * (count - len(times)) if len(times) >= max(count - 1, 1) else None
