"""TIFF stacks that keep their source's depth, axes and calibration."""

import json
import math
from dataclasses import replace
from typing import Any

import numpy as np
import tifffile

from filters.engine.buffers import Array
from filters.frame import Frame
from stream.convert.fit import with_size, with_subsampling
from stream.sinks.files import OutputFile
from stream.sinks.recording import FileSink
from stream.sources.base import Stack
from stream.sources.tiff import TIME_PREFIX

_CLASSIC_BYTES = 3.9 * 2**30


class TiffSink(FileSink):
    """A live recording is a BigTIFF of self-contained pages, each stamped with its time. Anything
    else is written as ImageJ or OME, and described at the end, when its length is known."""

    _writer: Any = None

    def begin(self, first: Frame, output: OutputFile) -> None:
        super().begin(first, output)
        source, self._first = self.context.source, first
        array = self._array(first)
        self._dtype, self._page = array.dtype, array.shape
        self._stack = source.stack or Stack(
            "T", (0,), interval=1 / source.rate if source.count != 1 else None
        )
        expected = source.count or (source.duration and 1.2 * source.duration * source.rate)
        big = self.context.live or not expected or expected * array.nbytes > _CLASSIC_BYTES
        self._writer = tifffile.TiffWriter(output.file, bigtiff=big, shaped=False, ome=False)
        self._dialect = self._choose_dialect(array)

    def _choose_dialect(self, array: Array) -> str:
        if self.path.stem.lower().endswith(".ome") or self._stack.ome:
            return "ome"
        axes = self._stack.axes.translate(str.maketrans("IQ", "TT"))
        ordered = axes == "".join(axis for axis in "TZC" if axis in axes)
        plain = array.ndim == 2 and array.dtype.name in ("uint8", "uint16", "float32")
        rgb = array.shape[2:] == (3,) and array.dtype == np.uint8
        return "imagej" if ordered and (plain or rgb) else "shaped"

    def _array(self, frame: Frame) -> Array:
        first = self._first
        if frame.color.hdr or frame.depth != first.depth:
            frame = self.fitted(frame, first.depth, alpha=True)
        if bool(frame.chroma) != bool(first.chroma):
            frame = with_subsampling(frame, (1, 1) if first.chroma else None)
        if frame.chroma and 8 < frame.depth < 16:  # Viewers take RGB to span its container.
            frame = self.fitted(frame, 16, alpha=True)
        return with_size(frame, first.shape).to_array()

    def append(self, frame: Frame) -> None:
        array, live = self._array(frame).astype(self._dtype, copy=False), self.context.live
        channels = array.shape[2] if array.ndim == 3 else 1
        size, in_centimetres = self._first.pixel_size, live or self._dialect != "imagej"
        density = (1e4 if in_centimetres else 1) / size if size else 1
        self._writer.write(
            array,
            photometric="rgb" if channels > 2 else "minisblack",
            planarconfig="contig" if channels > 1 else None,
            extrasamples=["unassalpha"] if channels in (2, 4) else None,
            contiguous=not live,
            description=f"{TIME_PREFIX}{frame.time - self.context.start:.6f}" if live else "-" * 8,
            software=str(self.context.provenance).encode(),
            resolution=(density, density * frame.aspect),
            resolutionunit="centimeter" if size and in_centimetres else "none",
            metadata=None,
        )

    def end(self, complete: bool) -> None:
        if self._writer is None:
            return
        with self._writer:
            if self.count and not self.context.live:
                self._writer.overwrite_description(self._description().encode())

    def _description(self) -> str:
        stack, size = self._stack, self._first.pixel_size
        inner = math.prod(stack.shape[1:])
        if self.count % inner or not stack.shape:
            stack = replace(stack, axes="T", shape=(self.count,))
        shape = (self.count // math.prod(stack.shape[1:]), *stack.shape[1:], *self._page)
        axes = stack.axes + "YXS"[: len(self._page)]
        if self._dialect == "shaped":
            return json.dumps({"shape": shape, "axes": axes})
        axes = axes.translate(str.maketrans("IQ", "TT")) if axes[1] in "ZCYR" else axes
        facts: dict[str, Any]
        if self._dialect == "imagej":
            facts = {"unit": size and "um", "finterval": stack.interval, "spacing": stack.spacing}
            given = {key: value for key, value in facts.items() if value}
            return str(tifffile.imagej_description(shape, axes, rgb="S" in axes, **given))
        facts = {"PhysicalSizeX": size, "PhysicalSizeY": size and size / self._first.aspect}
        facts |= {"PhysicalSizeZ": stack.spacing, "TimeIncrement": stack.interval}
        stored = self.count, 1, 1, *self._page[:2], math.prod(self._page[2:])
        document = tifffile.OmeXml()
        given = {key: value for key, value in facts.items() if value}
        document.addimage(self._dtype, shape, stored, axes=axes, **given)
        return str(document.tostring(declaration=True))
