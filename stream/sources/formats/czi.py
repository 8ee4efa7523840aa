"""Zeiss CZI, through the optional pylibCZIrw. Each scene is a series."""

from contextlib import suppress
from typing import Any

from filters.engine.buffers import Array
from filters.limits import check_size
from stream.description import Channel, Description, Stack
from stream.sources.formats.series import Request, Series, pixel_of, positive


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

    def plane(index: int) -> Array:
        place = {axis: bounds[axis][0] + step for axis, step in stack.place(index).items()}
        samples = file.read(plane=place, scene=scene)
        return samples[..., 0] if samples.shape[2] == 1 else samples[..., ::-1]

    pixel = pixel_of(sizes.get("X"), sizes.get("Y"), 1e6)
    extras = {"table of plane times": int("T" in axes)}
    return Series(
        plane, stack, Description(channels=channels), pixel, extras=extras, left_out=left_out
    )


def _listed(one_or_more: Any) -> list[Any]:
    return one_or_more if isinstance(one_or_more, list) else [one_or_more]


def _color(channel: dict[str, Any]) -> Any:
    return tuple(bytes.fromhex(channel["Color"][-6:])) if channel.get("Color") else None
