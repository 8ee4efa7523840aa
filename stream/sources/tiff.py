"""TIFF stacks, read a plane at a time."""

import logging
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from filters.engine.buffers import Array
from filters.errors import LivelensError
from filters.frame import ArrayReader, Frame
from filters.limits import check_size
from stream.libav import reason
from stream.messages import Provenance, log
from stream.sources.base import DEFAULT_RATE, Source, Stack
from stream.sources.tiff_units import read_calibration

TIFF_SUFFIXES = {".tif", ".tiff", ".btf", ".tf8"}
TIME_PREFIX = "time="
"""Starts the description of each page of a live recording; seconds follow."""

logging.getLogger("tifffile").setLevel(logging.CRITICAL)  # Damage is reported in our own words.


def oriented(pixels: Array, orientation: int) -> Array:
    """Upright, given the orientation code that TIFF and EXIF share."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    down, across = orientation in (3, 4, 7, 8), orientation in (2, 3, 6, 7)
    return pixels[:: -1 if down else 1, :: -1 if across else 1]


class TiffSource(Source):
    """Each channel and Z plane is a track of its own, unless `planes_are_time`."""

    seekable = True
    stack: Stack
    count: int

    def __init__(
        self, path: Path, rate: float | None = None, planes_are_time: bool = False
    ) -> None:
        super().__init__()
        self.name, self.files = str(path), (path,)
        try:
            self._file = tifffile.TiffFile(path)
            self._inspect(planes_are_time)
        except Exception as error:  # A parser fed a broken file can fail in any way.
            self.close()
            if isinstance(error, LivelensError):
                raise
            raise LivelensError(
                f"cannot read {path} as TIFF: {reason(error)}; check the file"
            ) from None
        axes, interval = self.stack.axes, self.stack.interval
        self._time_axis = self.stack.time_axis
        self.count = math.prod(self.stack.shape)
        # A time-lapse plays as a film; its true interval stays in the calibration.
        self.rate = rate or (1 / interval if interval and interval <= 1 else DEFAULT_RATE)
        self._stamped = not rate and self._page_time(self._file.pages.first) is not None
        self.duration = self._time(self.count - 1) + 1 / self.rate
        self.details = {"axes": axes + "YX", "planes": list(self.stack.shape)}
        if self._time_axis is None and self.count > 1:
            log.info("%s has no time axis, so each plane is filtered alone; see --as-time", path)

    def _inspect(self, planes_are_time: bool) -> None:
        first = self._file.pages.first
        check_size(first.imagewidth, first.imagelength, self.name)
        if first.samplesperpixel > 64 or first.imagedepth > 1:
            raise LivelensError(f"{self.name} keeps a volume in one page; save a page per plane")
        series, *others = self._file.series
        self._series: Any = series
        axes, shape = series.axes, series.shape
        self._per_page = (
            first.samplesperpixel
            if first.photometric < 2 and "S" in first.axes and not any(first.extrasamples)
            else 1
        )
        kept = [(a, n) for a, n in zip(axes, shape)][: len(axes) - len(first.shape)]
        if (
            others
            and all(each.keyframe.shape == first.shape for each in others)
            and not self._file.is_ome
        ):
            self._series, kept = self._file.pages, [("I", len(self._file.pages))]
        elif others:
            log.warning(
                "%s holds %d pictures or series; only the first is read", self.name, len(others) + 1
            )
        if self._per_page > 1:
            kept.append(("C", self._per_page))
        if planes_are_time:
            kept = [("T", math.prod(size for _, size in kept))]
        self._pixel_size, interval, spacing = read_calibration(self._file)
        dialect = "ome" if self._file.is_ome else "imagej" if self._file.is_imagej else "plain"
        self.stack = Stack(
            "".join(a for a, _ in kept), tuple(n for _, n in kept), dialect, interval, spacing
        )
        self.provenance = Provenance.parse(first.software)
        promised = (self._file.imagej_metadata or {}).get("images", 0)
        self._cut_short = promised > math.prod(self.stack.shape) or self._chain_is_broken()

    def _chain_is_broken(self) -> bool:
        """Whether the last page that was found points to one more."""
        handle, layout = self._file.filehandle, self._file.tiff
        handle.seek(self._file.pages.next_page_offset)
        pointer = handle.read(layout.offsetsize)
        return len(pointer) < layout.offsetsize or any(pointer)

    def _place(self, index: int) -> tuple[int, int]:
        """The time point and the track of a plane."""
        if self._time_axis is None:
            return index, 0
        inner = math.prod(self.stack.shape[self._time_axis + 1 :])
        outer, step = divmod(index // inner, self.stack.shape[self._time_axis])
        return step, outer * inner + index % inner

    def _time(self, index: int) -> float:
        if self._stamped:
            with suppress(Exception):
                return self._page_time(self._file.pages[index].aspage()) or 0.0
        return self._place(index)[0] / self.rate

    @staticmethod
    def _page_time(page: Any) -> float | None:
        with suppress(ValueError):
            if page.description.startswith(TIME_PREFIX):
                return float(page.description.removeprefix(TIME_PREFIX))
        return None

    def frames(self, start: float = 0.0, read: ArrayReader | None = None) -> Iterator[Frame]:
        read, found = read or ArrayReader(), False
        for index in range(self.count):
            time = self._time(index)
            if time < start - 1e-6:
                continue
            try:
                frame = read(self._plane(index), time)
            except Exception as error:  # Each codec has errors of its own.
                if not found:
                    raise LivelensError(
                        f"cannot read {self.name}: {reason(error)}; check the file"
                    ) from None
                self.note_damage(f"plane {index + 1} cannot be read")
                return
            found, gap = True, self._time_axis is None
            yield replace(frame, track=self._place(index)[1], gap=gap, pixel_size=self._pixel_size)
        if self._cut_short:
            self.note_damage("it is cut short")

    def _plane(self, index: int) -> Array:
        first, (page, channel) = self._file.pages.first, divmod(index, self._per_page)
        if getattr(self._series, "is_truncated", False):  # Large ImageJ files describe one page.
            offset, dtype = self._series.dataoffset + page * first.nbytes, self._series.dtype.char
            pixels = self._file.filehandle.read_array(
                self._file.byteorder + dtype, first.size, offset
            )
            pixels = pixels.reshape(first.shape)
        else:
            pixels = self._series[page].asarray(maxworkers=1)
        if "S" in first.axes:
            pixels = np.moveaxis(pixels, first.axes.index("S"), -1)
        if self._per_page > 1:
            pixels = pixels[..., channel]
        if pixels.dtype == bool:
            pixels = pixels * np.uint8(255)
        if first.photometric == tifffile.PHOTOMETRIC.MINISWHITE and pixels.dtype.kind == "u":
            pixels = pixels if self._file.is_imagej else ~pixels
        elif first.photometric == tifffile.PHOTOMETRIC.PALETTE and not self._file.is_imagej:
            pixels = (first.colormap.T >> 8).astype(np.uint8)[pixels]
        return oriented(pixels, first.tags.valueof("Orientation", 1))

    def close(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()
