"""Nikon ND2, through the optional nd2. Each stage position is a series."""

import numpy as np

from filters.engine.buffers import Array
from filters.limits import check_size
from stream.description import Channel, Description, Stack
from stream.sources.formats.series import Request, Series, missing, pixel_of, positive


def read(request: Request) -> Series:
    file = request.closing.enter_context(request.library("nd2", "Nikon ND2").ND2File(request.path))
    sizes, voxel, known = dict(file.sizes), file.voxel_size(), file.metadata.channels or []
    check_size(sizes["X"], sizes["Y"], str(request.path))
    position, left_out = request.choose(sizes.get("P", 1))
    places = file.loop_indices or [{}]
    frames = [n for n, place in enumerate(places) if place.get("P", 0) == position]
    outer = {axis: size for axis, size in sizes.items() if axis not in "PCYXS"}
    channels = sizes.get("C", 1)
    if channels > 1:
        outer["C"] = channels
    calibrated = known[0].volume.axesCalibrated if known else (False,) * 3

    def plane(index: int) -> Array:
        if (number := frames[index // channels]) not in getattr(
            file._rdr, "_frame_offsets", [number]
        ):
            raise missing(index)  # The library would paint it black.
        samples = file.read_frame(number)
        samples = samples[index % channels] if channels > 1 else samples
        return np.array(samples[..., ::-1] if file.is_rgb else samples)  # Blue comes first.

    spacing = positive(voxel.z) if calibrated[2] else None
    tints = tuple(
        Channel.tinted(each.channel.name, tuple(each.channel.color[:3])) for each in known
    )
    series = Series(
        plane,
        Stack("".join(outer), tuple(outer.values()), spacing=spacing),
        Description(channels=tints),
    )
    series.pixel, series.left_out = pixel_of(voxel.x, voxel.y) if calibrated[0] else None, left_out
    series.shape = sizes["Y"], sizes["X"]
    if "T" in outer:
        stamps = (file.frame_metadata(n).channels[0].time.relativeTimeMs for n in frames)
        series.times = [stamp / 1000 for stamp in stamps for _ in range(channels)]
    return series
