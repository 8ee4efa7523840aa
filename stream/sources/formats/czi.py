"""Zeiss CZI, through the optional pylibCZIrw. Each scene is a series."""

import struct
from contextlib import suppress
from pathlib import Path
from typing import Any

from filters.engine.buffers import Array
from filters.limits import check_size
from stream.description import Channel, Description, Stack
from stream.sources.formats.series import Request, Series, missing, pixel_of, positive


def read(request: Request) -> Series:
    library = request.library("pylibCZIrw.czi", "Zeiss CZI")
    file = request.closing.enter_context(library.open_czi(str(request.path)))
    scenes = file.scenes_bounding_rectangle
    index, left_out = request.choose(len(scenes) or 1)
    scene = sorted(scenes)[index] if scenes else None
    area = scenes[scene] if scenes else file.total_bounding_rectangle
    check_size(area.w, area.h, str(request.path))
    bounds = {axis: ends for axis, ends in file.total_bounding_box.items() if axis not in "XY"}
    axes = sorted((a for a in bounds if bounds[a][1] - bounds[a][0] > 1), key="TZC".find)
    metadata = file.metadata["ImageDocument"]["Metadata"]
    sizes, channels = {}, tuple[Channel, ...]()
    with suppress(KeyError, TypeError):
        sizes = {
            each["@Id"]: each["Value"] for each in _listed(metadata["Scaling"]["Items"]["Distance"])
        }
    with suppress(KeyError, TypeError):
        listed = _listed(metadata["Information"]["Image"]["Dimensions"]["Channels"]["Channel"])
        channels = tuple(Channel.tinted(each.get("@Name", ""), _color(each)) for each in listed)
    shape = tuple(bounds[axis][1] - bounds[axis][0] for axis in axes)
    stack = Stack("".join(axes), shape, spacing=positive(sizes.get("Z"), 1e6))

    held = set()

    def note(_: int, block: Any) -> bool:
        place = block.coordinate.to_dict()
        if scene is None or place.get("S", scene) == scene:
            held.add(tuple(place.get(axis, 0) for axis in axes))
        return True

    def plane(index: int) -> Array:
        place = {axis: bounds[axis][0] + step for axis, step in stack.place(index).items()}
        if tuple(place.values()) not in held:  # The library would paint it black.
            raise missing(index)
        samples = file.read(plane=place, scene=scene)
        return samples[..., 0] if samples.shape[2] == 1 else samples[..., ::-1]

    file.enumerate_subblocks(note)
    pixel = pixel_of(sizes.get("X"), sizes.get("Y"), 1e6)
    series = Series(plane, stack, Description(channels=channels), pixel, left_out=left_out)
    if "T" in axes and len(stamps := _time_stamps(request.path)) == shape[axes.index("T")]:
        series.times = [stamps[stack.place(n)["T"]] - stamps[0] for n in range(series.count)]
    series.extras["table of plane times"] = int("T" in axes and not series.times)
    return series


def _time_stamps(path: Path) -> list[float]:
    """The library reads no attachments. The file is a row of segments, each with its length."""
    with path.open("rb") as file, suppress(struct.error):
        while True:
            kind, length, _ = struct.unpack("<16sqq", file.read(32))
            end = file.tell() + max(length, 0)
            if kind.startswith(b"ZISRAWATTACH") and file.read(256)[56:62] == b"CZTIMS":
                count = min(struct.unpack("<II", file.read(8))[1], length // 8)
                return list(struct.unpack(f"<{count}d", file.read(8 * count)))
            file.seek(end)
    return []


def _listed(one_or_more: Any) -> list[Any]:
    return one_or_more if isinstance(one_or_more, list) else [one_or_more]


def _color(channel: dict[str, Any]) -> Any:
    return tuple(bytes.fromhex(channel["Color"][-6:])) if channel.get("Color") else None
