"""Where each plane of a TIFF lies, and what its axes mean."""

import math
from typing import Any

import numpy as np
import tifffile

from filters.engine.buffers import Array
from filters.errors import LivelensError
from filters.limits import check_size
from stream.messages import log

_MOST_SAMPLES = 64


def oriented(pixels: Array, orientation: int) -> Array:
    """Upright, given the orientation code that TIFF and EXIF share."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    down, across = orientation in (3, 4, 7, 8), orientation in (2, 3, 6, 7)
    return pixels[:: -1 if down else 1, :: -1 if across else 1]


class Planes:
    """The pictures of a file's first series, by number."""

    def __init__(self, file: Any, name: str) -> None:
        self._file, self._first = file, file.pages.first
        first = self._first
        check_size(first.imagewidth, first.imagelength, name)
        if first.samplesperpixel > _MOST_SAMPLES or first.imagedepth > 1:
            raise LivelensError(f"{name} keeps a volume in one page; save a page per plane")
        series, *others = file.series
        self._pages: Any = series
        self._run_start = series.dataoffset if series.is_truncated else None
        """Where the planes begin, if they lie end to end with no pages to describe them."""
        self.axes = list(zip(series.axes, series.shape))[: len(series.axes) - len(first.shape)]
        """Each axis's letter and length, slowest first."""

        facts = file.imagej_metadata or {}
        self.cut_short = self._chain_is_broken()
        if (
            facts.get("images", 0)
            > math.prod(size for _, size in self.axes) * first.samplesperpixel
        ):
            self.cut_short = True
            if first.is_final:
                sizes = [
                    (axis, facts.get(key, 1))
                    for axis, key in zip("TZC", ("frames", "slices", "channels"))
                ]
                self.axes = [each for each in sizes if each[1] > 1] or [("I", facts["images"])]
                self._run_start = first.dataoffsets[0]
        elif (
            others
            and not file.is_ome
            and all(each.keyframe.shape == first.shape for each in others)
        ):
            self._pages, self.axes = file.pages, [("I", len(file.pages))]
        elif others:
            log.warning("%s holds %d series; only the first is read", name, len(others) + 1)

        is_grey = first.photometric <= tifffile.PHOTOMETRIC.MINISBLACK
        self._channels = first.samplesperpixel if is_grey and not any(first.extrasamples) else 1
        if self._channels > 1:
            self.axes.append(("C", self._channels))

    def _chain_is_broken(self) -> bool:
        """Whether the last page that was found points to one more."""
        handle, size = self._file.filehandle, self._file.tiff.offsetsize
        handle.seek(self._file.pages.next_page_offset)
        pointer = handle.read(size)
        return len(pointer) < size or any(pointer)

    def __getitem__(self, index: int) -> Array:
        first, (page, channel) = self._first, divmod(index, self._channels)
        if self._run_start is None:
            pixels = self._pages[page].asarray(maxworkers=1)
        else:
            dtype, offset = (
                self._file.byteorder + first.dtype.char,
                self._run_start + page * first.nbytes,
            )
            pixels = self._file.filehandle.read_array(dtype, first.size, offset).reshape(
                first.shape
            )
        if "S" in first.axes:
            pixels = np.moveaxis(pixels, first.axes.index("S"), -1)
        if self._channels > 1:
            pixels = pixels[..., channel]
        if pixels.dtype == bool:
            pixels = pixels * np.uint8(255)
        if not self._file.is_imagej:  # There, both are only a way to show the measured values.
            if first.photometric == tifffile.PHOTOMETRIC.MINISWHITE and pixels.dtype.kind == "u":
                pixels = ~pixels
            elif first.photometric == tifffile.PHOTOMETRIC.PALETTE:
                pixels = (first.colormap.T >> 8).astype(np.uint8)[pixels]
        return oriented(pixels, first.tags.valueof("Orientation", 1))
