"""Between frames and FFmpeg's pixel formats."""

import re
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from filters.color import BT601, BT709, MATRICES, Color
from filters.engine.buffers import Array
from filters.engine.samples import quantize
from filters.frame import Frame, from_packed
from filters.limits import check_size
from filters.packing import Packed, Packing
from stream.convert.fit import with_matrix, with_size, with_subsampling
from stream.libav import av

LIMITED, FULL = 1, 2
SUBSAMPLINGS = {
    "444": (1, 1),
    "422": (1, 2),
    "420": (2, 2),
    "440": (2, 1),
    "411": (1, 4),
    "410": (4, 4),
}
_PLANAR = re.compile(r"(?:gray|yuv([aj]?)(4\d\d)p)(?:(\d+)le)?")


@dataclass(frozen=True)
class Planar:
    """A planar integer format. No `chroma` means grey."""

    chroma: str | None
    depth: int = 8
    alpha: bool = False

    @classmethod
    def nearest(cls, name: str) -> Self:
        """The planar format that holds the samples of FFmpeg's format `name`."""
        if match := _PLANAR.fullmatch(name):
            return cls(match[2], int(match[3] or 8), match[1] == "a")
        layout = av.VideoFormat(name, 16, 16)
        depth = min(layout.components[0].bits, 16)
        steps = 16 // layout.chroma_height(), 16 // layout.chroma_width()
        chroma = cls.chroma_name(steps) if len(layout.components) > 2 else None
        return cls(chroma, max(depth, 8))

    @staticmethod
    def chroma_name(subsampling: tuple[int, int]) -> str:
        return next((name for name, steps in SUBSAMPLINGS.items() if steps == subsampling), "444")

    @property
    def name(self) -> str:
        planes = "yuva" if self.alpha else "yuv"
        family = f"{planes}{self.chroma}p" if self.chroma else "gray"
        return family if self.depth == 8 else f"{family}{self.depth}le"

    @property
    def dtype(self) -> str:
        return "u1" if self.depth == 8 else "<u2"

    def scaling(self, limited: bool) -> list[tuple[float, float]]:
        return Packing(self.depth, limited).scaling

    def conformed(self, frame: Frame, shape: tuple[int, int], matrix: int) -> Frame:
        """`frame` at this subsampling, and at an output's size and colour matrix."""
        frame = with_matrix(with_size(frame, shape), matrix)
        return with_subsampling(frame, SUBSAMPLINGS.get(self.chroma or ""))

    def pack(self, frame: Frame, limited: bool) -> list[Array]:
        """The stored samples of a frame that is `conformed`."""
        packed = frame.packed
        if packed and packed.packing == Packing(self.depth, limited) and not self.alpha:
            return list(map(np.ascontiguousarray, packed.samples))
        planes, top = list(frame.planes), 2**self.depth - 1
        if self.alpha:
            planes.append(
                np.full_like(frame.luma, frame.peak) if frame.alpha is None else frame.alpha
            )
        return [
            quantize(plane, self.dtype, top, gain * top / frame.peak, zero)
            for plane, (gain, zero) in zip(planes, self.scaling(limited))
        ]


def usual_matrix(height: int) -> int:
    """What players assume when a video does not say."""
    return BT709 if height > 576 else BT601


def _rows(plane: Any, dtype: str) -> Array:
    """A decoder's plane, with its row padding."""
    return np.frombuffer(plane, dtype).reshape(plane.height, -1)


def from_av(picture: Any, time: float = 0.0) -> Frame:
    check_size(picture.width, picture.height)
    layout = picture.format
    if layout.is_rgb or layout.has_palette or layout.is_bayer or layout.name.startswith("ya"):
        return _from_interleaved(picture, time)
    planar = Planar.nearest(layout.name)
    full = picture.color_range == FULL or layout.name.startswith("yuvj")
    limited = picture.color_range == LIMITED if planar.chroma is None else not full
    guess = usual_matrix(picture.height) if limited else BT601
    matrix = picture.colorspace if picture.colorspace in MATRICES else guess
    color = Color(int(matrix), int(picture.color_primaries), int(picture.color_trc), limited)
    if not _PLANAR.fullmatch(layout.name):
        picture = picture.reformat(format=planar.name, threads=1)
    rows = tuple(_rows(plane, planar.dtype) for plane in picture.planes)
    widths = tuple(plane.width for plane in picture.planes)
    packed = Packed(Packing(planar.depth, limited), rows, widths)
    if not planar.alpha:
        return from_packed(packed, color, time)
    *planes, alpha = packed.unpack()
    return Frame(tuple(planes), time, planar.depth, color=color, alpha=alpha, owned=True)


def _from_interleaved(picture: Any, time: float) -> Frame:
    components = picture.format.components
    deep = components[0].bits > 8
    alpha = picture.format.has_palette or any(each.is_alpha for each in components)
    name = ("rgba64le" if deep else "rgba") if alpha else "rgb48le" if deep else "rgb24"
    samples = picture.to_ndarray(format=name)
    if picture.format.name.startswith("ya"):
        samples = samples[..., ::3]
    elif picture.format.has_palette and samples[..., 3].min() == 255:
        table = np.frombuffer(bytes(picture.planes[1]), np.uint8).reshape(-1, 4)[:, :3]
        samples = samples[..., 0] if (table == table[:, :1]).all() else samples[..., :3]
    frame = Frame.from_array(samples, time)
    color = replace(
        frame.color, primaries=int(picture.color_primaries), transfer=int(picture.color_trc)
    )
    return replace(frame, color=color)


def to_av(planes: list[Array], name: str) -> Any:
    """An encoder's frame, from the stored samples of each plane of format `name`."""
    picture = av.VideoFrame(planes[0].shape[1], planes[0].shape[0], name)
    for target, plane in zip(picture.planes, planes):
        samples = plane.reshape(len(plane), -1)
        _rows(target, plane.dtype.str)[:, : samples.shape[1]] = samples
    return picture
