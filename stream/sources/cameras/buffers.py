"""Turns a driver's buffer into a frame, by the layout and colours that the driver states."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from filters.color import Color
from filters.engine.buffers import Array
from filters.frame import Frame, from_packed
from filters.packing import Packed, Packing
from stream.convert.video import from_av
from stream.libav import av
from stream.sources.formats.series import demosaiced

_PACKED = {"YUYV": (0, 1, 3), "YVYU": (0, 3, 1), "UYVY": (1, 0, 2)}
"""Where Y, Cb and Cr begin."""
_PLANAR = ("NV12", "NV21", "YU12", "YV12")
_RGB = {"RGB3": (3, [0, 1, 2]), "BGR3": (3, [2, 1, 0])} | dict.fromkeys(
    ("XR24", "AR24", "BGR4"), (4, [2, 1, 0])
)
_JPEG = ("MJPG", "JPEG")
_START_OF_SCAN, _END_OF_IMAGE = b"\xff\xda", b"\xff\xd9"
_MOSAICS = {
    name: (pattern, bits)
    for bits, names in {
        16: ("RG16", "GR16", "GB16", "BYR2"),
        12: ("RG12", "BA12", "GB12", "BG12"),
        10: ("RG10", "BA10", "GB10", "BG10"),
        8: ("RGGB", "GRBG", "GBRG", "BA81"),
    }.items()
    for name, pattern in zip(names, ("RGGB", "GRBG", "GBRG", "BGGR"))
}
MONO_BITS = {"Y16": 16, "Y16-BE": 16, "Y14": 14, "Y12": 12, "Y10": 10, "GREY": 8}
FORMATS = (*_PACKED, *_PLANAR, *_RGB, *_JPEG, *_MOSAICS, *MONO_BITS)
"""Those that can be read, the best first."""


@dataclass
class BufferReader:
    name: str
    width: int
    height: int
    stride: int
    """Bytes from one row to the next; 0 if there is no padding."""
    color: Color

    def __call__(self, data: Array) -> Frame | None:
        """None for a buffer that is empty or cut short. Nothing of `data` is kept."""
        with suppress(ValueError, IndexError, av.FFmpegError):
            if self.name in _JPEG:
                return self._from_jpeg(data.tobytes())
            if self.name in _PACKED or self.name in _PLANAR:
                return self._from_yuv(data)
            if self.name in _RGB:
                size, order = _RGB[self.name]
                return Frame.from_array(
                    self._rows(data, size).reshape(self.height, -1, size)[..., order]
                )
            pattern, bits = _MOSAICS.get(self.name) or ("", MONO_BITS[self.name])
            dtype = np.dtype("u1" if bits == 8 else ">u2" if self.name.endswith("-BE") else "<u2")
            samples = self._rows(data, dtype.itemsize).copy().view(dtype)
            frame = Frame.from_array(demosaiced(samples, pattern) if pattern else samples)
            # Some drivers shift their few bits to the top of the word.
            fits = bits in (8, 16) or samples.max() < 2**bits
            return replace(frame, depth=bits, peak=0.0) if fits else frame
        return None

    def _rows(self, data: Array, pixel_bytes: int) -> Array:
        stride = max(self.stride, self.width * pixel_bytes)
        padded = data[: stride * self.height].reshape(self.height, stride)
        return padded[:, : self.width * pixel_bytes]

    @cached_property
    def _decoder(self) -> Any:
        return av.CodecContext.create("mjpeg", "r")

    def _from_jpeg(self, data: bytes) -> Frame | None:
        if (scan := data.rfind(_START_OF_SCAN)) < 0:
            return None  # To FFmpeg an empty packet is the end of the stream.
        decoder = self._decoder
        if data.rfind(_END_OF_IMAGE) < scan:
            # Some cameras leave the marker out. Only a strict decoder refuses half a picture.
            decoder, data = av.CodecContext.create("mjpeg", "r"), data.rstrip(b"\0")
            decoder.options = {"err_detect": "explode"}
        return from_av(decoder.decode(av.Packet(data))[0])

    def _from_yuv(self, data: Array) -> Frame:
        if self.name in _PACKED:
            rows, (y, cb, cr) = self._rows(data, 2), _PACKED[self.name]
            planes = [rows[:, y::2], rows[:, cb::4], rows[:, cr::4]]
        else:
            stride, lines = max(self.stride, self.width), self.height // 2
            rest = data[stride * self.height :][: stride * lines]
            if self.name.startswith("NV"):
                chroma = rest.reshape(lines, stride // 2, 2).transpose(2, 0, 1)
            else:
                chroma = rest.reshape(2, lines, stride // 2)
            if self.name in ("NV21", "YV12"):
                chroma = chroma[::-1]
            planes = [self._rows(data, 1), *chroma[:, :, : self.width // 2]]
        packed = Packed.of(Packing(8, self.color.limited), *(plane.copy() for plane in planes))
        return from_packed(packed, self.color)
