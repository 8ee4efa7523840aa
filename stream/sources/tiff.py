"""TIFF stacks, read a plane at a time."""

import logging
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import tifffile

from filters.errors import LivelensError
from filters.frame import ArrayReader, Frame
from stream.libav import reason
from stream.messages import Provenance, log
from stream.sources.base import DEFAULT_RATE, Source, Stack
from stream.sources.tiff_layout import Planes
from stream.sources.tiff_units import read_calibration

TIFF_SUFFIXES = {".tif", ".tiff", ".btf", ".tf8"}
TIME_PREFIX = "time="
"""Starts the description of each page of a live recording; seconds follow."""

logging.getLogger("tifffile").setLevel(logging.CRITICAL)  # Damage is reported in our own words.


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
        self.count = math.prod(self.stack.shape)
        # A time-lapse plays as a film; its true interval stays in the calibration.
        self.rate = rate or (1 / interval if interval and interval <= 1 else DEFAULT_RATE)
        self._stamped = not rate and self._page_time(self._file.pages.first) is not None
        self.duration = self._time(self.count - 1) + 1 / self.rate
        self.details = {"axes": axes + "YX", "planes": list(self.stack.shape)}
        if self.stack.time_axis is None and self.count > 1:
            log.info("%s has no time axis, so each plane is filtered alone; see --as-time", path)

    def _inspect(self, planes_are_time: bool) -> None:
        file = self._file
        self._planes = Planes(file, self.name)
        axes, shape = (
            "".join(axis for axis, _ in self._planes.axes),
            tuple(n for _, n in self._planes.axes),
        )
        if planes_are_time:
            axes, shape = "T", (math.prod(shape),)
        self._pixel_size, interval, spacing = read_calibration(file)
        self.stack = Stack(axes, shape, file.is_ome, interval, spacing)
        self.provenance = Provenance.parse(file.pages.first.software)

    def _place(self, index: int) -> tuple[int, int]:
        """The time point and the track of a plane."""
        if (axis := self.stack.time_axis) is None:
            return index, 0
        inner = math.prod(self.stack.shape[axis + 1 :])
        outer, step = divmod(index // inner, self.stack.shape[axis])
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
                frame = read(self._planes[index], time)
            except Exception as error:  # Each codec has errors of its own.
                if not found:
                    raise LivelensError(
                        f"cannot read {self.name}: {reason(error)}; check the file"
                    ) from None
                self.note_damage(f"plane {index + 1} cannot be read")
                return
            found, gap = True, self.stack.time_axis is None
            yield replace(frame, track=self._place(index)[1], gap=gap, pixel_size=self._pixel_size)
        if self._planes.cut_short:
            self.note_damage("it is cut short")

    def close(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()
