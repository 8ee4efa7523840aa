"""TIFF stacks that keep their source's depth, axes and description."""

import math
import struct
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from filters.engine.buffers import Array
from filters.frame import FLOAT, Frame
from stream.convert.fit import with_depth, with_size, with_subsampling
from stream.description import TIME_PREFIX, Stack, is_even
from stream.sinks.recording import FileSink
from stream.sinks.tiff_dialects import (
    HOLDS,
    Contents,
    beside_ome,
    best_dialect,
    describe,
    imagej_holds,
    imagej_tags,
)
from stream.storage.owner import OutputFile

_DESCRIPTION, _SPARE = 270, 271
"""Codes of tags. tifffile writes no second description, so the next tag is kept to become one."""
CLASSIC_BYTES = 3.9 * 2**30
"""Plain ImageJ opens no BigTIFF, so a file of unknown length goes on in another at this size."""


class TiffSink(FileSink):
    """A live recording has self-contained pages, each stamped with its time. Anything else, and
    any name in .ome.tif, is described as ImageJ or OME at the end, when its length is known."""

    copies_samples = holds_floats = True

    def __init__(self, path: Path, overwrite: bool) -> None:
        super().__init__(path, overwrite)
        self._writer: Any = None

    def begin(self, first: Frame, output: OutputFile) -> None:
        context, source, self._first = self.context, self.context.source, first
        array = self._array(first)
        stack = source.stack or Stack("T", (source.count or 2,))
        self._contents = Contents(stack, context.description, first, array.shape, array.dtype)
        self._times: list[float | None] = []
        self._steps: set[float] = set()
        self._open(output)
        whole = context.start == 0 and context.duration is None and not context.edited
        self._planes = source.count if whole else None
        holds = HOLDS[self._dialect] - {"plane labels" if not whole else ""}
        for_times = context.description.uneven and "plane times" not in holds
        remedy = "for times, end the name in .ome.tif" if for_times else ""
        self.warn_of_losses(first, holds | {"axes"}, remedy)

    def _open(self, output: OutputFile) -> None:
        context, source, stack = self.context, self.context.source, self._contents.stack
        size = self._array(self._first).size * self._contents.dtype.itemsize
        expected = (source.count or 1.2 * (source.duration or 0) * source.rate) * size
        big = expected > CLASSIC_BYTES and not source.live
        self._room = math.inf if big else CLASSIC_BYTES
        self._file = output.file
        self._writer = tifffile.TiffWriter(output.file, bigtiff=big, shaped=False, ome=False)
        named_ome = self._first_path.stem.lower().endswith(".ome")
        self._dialect = best_dialect(self._contents, named_ome or stack.ome or context.live)
        timed = source.live or context.description.timed
        self._stamps = context.live and stack.axes in "TIQ" and timed
        if self._stamps and not named_ome:
            self._dialect = "stamped"

    def _array(self, frame: Frame) -> Array:
        first = self._first
        if frame.color.hdr:
            frame = self.fitted(frame, first.depth, alpha=True)
        if bool(frame.chroma) != bool(first.chroma):
            frame = with_subsampling(frame, (1, 1) if first.chroma else None)
        if frame.chroma and 8 < frame.depth < 16 and not frame.color.rgb:
            frame = with_depth(frame, 16)  # Viewers take RGB to span its container.
        if (frame.alpha is None) != (first.alpha is None):
            opaque = None if first.alpha is None else np.full(frame.shape, frame.peak, np.float32)
            frame = replace(frame, alpha=opaque, samples=None)
        if frame.shape != first.shape:
            self.note("the source's size changes, so later frames are fitted to the first")
        return with_size(frame, first.shape).to_array()

    def outgrown_by(self, frame: Frame) -> str:
        if self._writer and not frame.track and self._writer.filehandle.tell() > self._room:
            return "the last file has reached 4 GB"
        if self.context.live and frame.pixel_size != self._first.pixel_size:
            return "the pixel size has changed"
        if self.context.live and frame.depth > self._first.depth:
            return "the picture has become deeper"
        return super().outgrown_by(frame)

    def _widen(self, dtype: np.dtype[Any]) -> None:
        """Write the planes so far again, in a type that holds the next one too."""
        assert self._output
        narrow, pages, self.count = self._output, self.count, 0
        self._writer.close()
        narrow.check()
        self._output = OutputFile(self.path, self.overwrite, live=False, claims=False)
        self._contents = replace(self._contents, dtype=dtype)
        self._open(self._output)
        narrow.file.seek(0)
        try:
            with tifffile.TiffFile(narrow.file, name="output.tif") as written:
                for page in written.pages[:pages]:
                    self._write_page(page.asarray(), "")
                    self.count += 1
        finally:
            narrow.discard()

    def append(self, frame: Frame) -> None:
        array, context, dtype = self._array(frame), self.context, self._contents.dtype
        if array.dtype != dtype:
            if frame.samples is not None or frame.depth != FLOAT:
                self.note("its frames differ in type; each keeps its values, in the widest of them")
            if not (np.can_cast(array.dtype, dtype) or context.live):
                self._widen(np.promote_types(array.dtype, dtype))
        timed = context.description.timed or context.source.live
        time = frame.time - context.start if timed else None
        self._times.append(time if frame.taken is None else frame.taken)
        self._steps.add(frame.time)
        self._write_page(array, f"{TIME_PREFIX}{frame.time - context.start:.6f}")

    def _write_page(self, array: Array, stamp: str) -> None:
        array, context = array.astype(self._contents.dtype, copy=False), self.context
        channels = array.shape[2] if array.ndim == 3 else 1
        self._writer.write(
            array,
            planarconfig="contig" if channels > 1 else None,
            extrasamples=["unassalpha"] if channels in (2, 4) else None,
            # Plain ImageJ heeds an unusual order of axes only where the pages lie apart.
            contiguous=not (context.live or "CZ" in self._contents.axes),
            description=stamp if self._stamps else None if self.count else "-" * 8,
            software=(str(context.provenance) if self.count else self.tag).encode(),
            metadata=None,
            **{"photometric": "rgb" if channels > 2 else "minisblack"} | self._tags(),
        )

    def _tags(self) -> dict[str, Any]:
        first, description = self._first, self.context.description
        is_imagej = self._dialect == "imagej"
        width, height, unit = 1.0, 1 / first.aspect, "none"
        if size := first.pixel_size:
            width, unit = (size, "none") if is_imagej else (size / 1e4, "centimeter")
            height *= width
        elif description.scale and is_imagej:
            width, height = description.scale[:2]
        tags: dict[str, Any] = {"resolution": (1 / width, 1 / height), "resolutionunit": unit}
        if not self.count:
            tags["iccprofile"] = self.profile_for(first)
            tags["datetime"] = description.created
            if is_imagej:
                tags["extratags"] = imagej_tags(
                    self._contents, self._planes, self._writer.tiff.byteorder
                )
            elif self._dialect == "ome" and imagej_holds(self._contents):
                tags["extratags"] = [(_SPARE, "s", 0, "-" * 8, True)]
        palette = description.channels[0].palette if description.channels else None
        if is_imagej and palette is not None and self._contents.channels == 1 and not first.chroma:
            # For a single channel, ImageJ looks only here.
            table = (320, "H", 768, (palette.astype(np.uint16) * 257).ravel().tolist(), True)
            tags["extratags"] = [*tags.get("extratags", ()), table]
        return tags

    def end(self, complete: bool) -> None:
        writer, self._writer = self._writer, None
        if writer is None:
            return
        writer.close()
        if self.count and self._dialect != "stamped":
            # The writer itself would describe the last page, if the pages are self-contained.
            self._file.seek(0)
            with tifffile.TiffFile(self._file, name="output.tif", mode="r+") as written:
                contents, tags = self._written(), written.pages.first.tags
                tags[_DESCRIPTION].overwrite(describe(contents, self._dialect).encode())
                if spare := tags.get(_SPARE):
                    spare.overwrite(beside_ome(contents).encode())
                    self._file.seek(spare.offset)
                    self._file.write(struct.pack(f"{written.byteorder}H", _DESCRIPTION))

    def _written(self) -> Contents:
        """The axes and times of what is in the file, which may be only a part of the source."""
        source, stack = self.context.source, self._contents.stack
        axes, shape = stack.axes or "T", list(stack.shape or [self.count])
        if stack.time_axis is not None:
            shape[stack.time_axis] = len(self._steps) if stack.time_axis else self.count
        while (inner := math.prod(shape[1:])) > self.count:
            axes, shape = axes[1:], shape[1:]
        shape[0] = self.count // inner
        if spare := self.count % inner:
            self.note(
                f"its last {spare} planes make no whole step of axis {axes[0]}, and are not listed"
            )
        stack = replace(stack, axes=axes, shape=tuple(shape))
        known = self._times[: self.count - spare]
        times = None if None in known else [round(time or 0.0, 9) for time in known]
        uneven = self.context.description.uneven
        if times and len(times) > 1 and not source.stack:
            # Containers round their times, so the stated rate is truer wherever it fits.
            fits = np.abs(times - np.arange(len(times)) / source.rate - times[0]).max() < 0.0011
            uneven = not (fits or is_even(times, 0.0011))
            interval = 1 / source.rate if fits else (times[-1] - times[0]) / (len(times) - 1)
            stack = replace(stack, interval=None if uneven else interval)
        if uneven and "plane times" not in HOLDS[self._dialect] and not source.stack:
            self.note("not carried over: uneven plane times; end the name in .ome.tif")
        keeps = times and (uneven or self._stamps or (source.stack and times[0]))
        contents = replace(self._contents, description=self.context.description)
        return replace(contents, stack=stack, times=times if keeps else None)
