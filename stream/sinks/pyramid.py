"""A large picture as a tiled OME-TIFF, with reduced copies, as viewers of whole slides read it."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import tifffile

from filters.color import resize
from filters.engine.buffers import Array
from filters.frame import Frame
from stream.description import Stack
from stream.sinks.recording import FileSink
from stream.sinks.tiff_dialects import HOLDS, Contents, describe
from stream.storage.owner import OutputFile

_TILE = 512
_LARGE_PIXELS, _LARGE_SIDE = 2**24, 8192
_CLASSIC_BYTES = 2**31


def whole_shape(frame: Frame) -> tuple[int, int]:
    return frame.atlas.shape if frame.atlas else frame.shape


def is_large(frame: Frame) -> bool:
    height, width = whole_shape(frame)
    return height * width > _LARGE_PIXELS or max(height, width) > _LARGE_SIDE


class PyramidSink(FileSink):
    """It writes a frame's atlas, if there is one."""

    holds_floats = True

    def __init__(self, path: Path, overwrite: bool) -> None:
        super().__init__(path, overwrite)
        self._frames: list[Frame] = []

    def begin(self, first: Frame, output: OutputFile) -> None:
        self._file = output.file
        self.warn_of_losses(first, HOLDS["ome"] | {"axes"}, "")

    def append(self, frame: Frame) -> None:
        self._frames.append(frame)

    def end(self, complete: bool) -> None:
        frames, self._frames = self._frames, []
        if not frames:
            return
        first, shape = frames[0], whole_shape(frames[0])
        size = first.pixel_size and first.pixel_size * first.shape[1] / shape[1]
        like, stack = first.to_array(), self.context.source.stack or Stack("", ())
        stack = stack if np.prod(stack.shape) == len(frames) else Stack("T", (len(frames),))
        page, sized = (*shape, *like.shape[2:]), replace(first, pixel_size=size)
        contents = Contents(stack, self.context.description, sized, page, like.dtype)
        reductions = int(np.ceil(np.log2(max(*shape, _TILE) / _TILE)))
        is_big = len(frames) * np.prod(page, dtype=float) * like.itemsize > _CLASSIC_BYTES
        with tifffile.TiffWriter(self._file, bigtiff=is_big, shaped=False, ome=False) as writer:
            for level in range(reductions + 1):
                height, width = (max(side >> level, 1) for side in shape)
                across = 1e4 / size * width / shape[1] if size else 1
                writer.write(
                    (tile for each in frames for tile in _tiles(each, (height, width), like.dtype)),
                    shape=(len(frames), height, width, *page[2:]),
                    dtype=like.dtype,
                    tile=(_TILE, _TILE),
                    compression="zlib",
                    compressionargs={"level": 1},
                    photometric="rgb" if first.chroma else "minisblack",
                    subifds=None if level else reductions,
                    subfiletype=int(level > 0),
                    description=None if level else describe(contents, "ome").encode(),
                    software=self.tag.encode(),
                    resolution=(across, across * first.aspect),
                    resolutionunit="centimeter" if size else "none",
                    iccprofile=self.profile_for(first),
                    metadata=None,
                )


def _tiles(frame: Frame, shape: tuple[int, int], dtype: np.dtype) -> Iterator[Array]:
    """Of the whole picture at that shape."""
    height, width = shape
    whole = None if frame.atlas else _reduced(frame.to_array(), shape)
    for top, left in product(range(0, height, _TILE), range(0, width, _TILE)):
        if frame.atlas:
            shares = left / width, top / height, _TILE / width, _TILE / height
            tile = frame.atlas.part(shares, (_TILE, _TILE)).to_array()
            yield tile if tile.dtype == dtype else np.rint(tile).astype(dtype)
        elif whole is not None:
            yield whole[top : top + _TILE, left : left + _TILE]


def _reduced(array: Array, shape: tuple[int, int]) -> Array:
    if array.shape[:2] == shape or array.dtype in (np.uint8, np.uint16):
        return resize(array, shape)
    return resize(array.astype(np.float32), shape).astype(array.dtype)


def sink_for_mosaic(sink: FileSink, mosaic: Frame) -> FileSink:
    """A pyramid in place of a plain TIFF, if the mosaic is large."""
    if is_large(mosaic) and sink.path.suffix.lower() in (".tif", ".tiff"):
        return PyramidSink(sink.path, sink.overwrite)
    return sink
