"""TIFF and its dialects: which series a file means, and where each of its planes lies."""

import logging
import math
from pathlib import Path
from typing import Any

import tifffile

from filters.engine.buffers import Array
from filters.errors import LivelensError
from filters.limits import check_size
from stream.description import Stack
from stream.sources.formats.series import Request, Series, oriented
from stream.sources.formats.tiff_description import describe
from stream.sources.formats.tiff_samples import as_picture, channels_in_page

logging.getLogger("tifffile").setLevel(logging.CRITICAL)  # Damage is reported in our own words.


def read(request: Request) -> Series:
    file = request.closing.enter_context(tifffile.TiffFile(request.path))
    first = file.pages.first
    if file.is_scanimage and not file.is_bigtiff:  # tifffile would guess where its pages lie.
        file = request.closing.enter_context(tifffile.TiffFile(request.path, is_scanimage=False))
    check_size(first.imagewidth, first.imagelength, str(request.path))
    if file.is_dng or (first.is_reduced and first.subifds):
        raise LivelensError(f"{request.path} is a camera's raw file", "develop it to TIFF first")
    if file.is_mmstack and file.series[0].is_multifile and "R" in file.series[0].axes:
        # As OME, each stage position is a series of its own.
        file = request.closing.enter_context(tifffile.TiffFile(request.path, is_mmstack=False))
    every = [each for each in file.series if not _is_preview(each)] or file.series[:1]
    alike = len(every) > 1 and all(
        (each.shape, each.dtype) == (first.shape, first.dtype) for each in every
    )
    if not file.is_ome and (alike or _is_appended(file, every) or _leaves_pages(file)):
        request.choose(1)
        planes, index, left_out = _Planes(file, every[0], request.path, file.pages), 0, ""
    else:
        own = [
            n for n, each in enumerate(every) if not file.is_ome or file.filename in _names(each)
        ]
        index, left_out = request.choose(len(every), own)
        planes = _Planes(file, every[index], request.path)
    axes, shape = "".join(axis for axis, _ in planes.axes), tuple(size for _, size in planes.axes)
    series = Series(planes.__getitem__, Stack(axes, shape, file.is_ome), left_out=left_out)
    if file.is_ome or every[index].is_multifile:
        series.files = tuple(request.path.parent / name for name in _names(every[index]))
    if planes.cut_short:
        series.damage = "it is cut short"
    describe(series, file, planes.key, file.series.index(every[index]))
    return series


def _is_preview(series: Any) -> bool:
    return bool(series.keyframe.is_reduced or series.name in ("Thumbnail", "Label", "Macro"))


def _is_appended(file: Any, every: list[Any]) -> bool:
    """Stacks that were written one after another, and are one recording."""
    first = file.pages.first
    return len(every) > 1 and all(
        each.keyframe.hash == first.hash
        and each.ndim <= first.ndim + 1
        and each.axes[0] not in "ZC"
        for each in every
    )


def _leaves_pages(file: Any) -> bool:
    """Whether the series that tifffile found pass over pages like theirs, as in a cut stack."""
    if not file.is_shaped or file.series[0].is_truncated:
        return False
    return file.is_uniform and sum(len(each) for each in file.series) < len(file.pages)


def _is_all_in(file: Any, series: Any) -> bool:
    return not file.is_ome or _names(series) == {file.filename}


def _names(series: Any) -> set[str]:
    return {page.parent.filename for page in series if page is not None}


class _Planes:
    def __init__(self, file: Any, series: Any, path: Path, pages: Any = None) -> None:
        self._file, self.key, self._pages = file, series.keyframe, pages or series
        key = self.key
        check_size(key.imagewidth, key.imagelength, str(path))
        if key.imagedepth > 1:
            raise LivelensError(f"{path} keeps a volume in one page", "save a page per plane")
        in_one_run = pages is None and _is_all_in(file, series)
        self._run_start = series.dataoffset if in_one_run or series.is_truncated else None
        """Where the planes begin, if they lie end to end. They then need no pages, which may
        be missing, or lie at the end of a file that is cut while it is read."""
        self.axes = _outer_axes(series) if pages is None else [("I", len(pages))]
        """Each axis's letter and length, slowest first."""
        self._channels = channels_in_page(file, key)
        self.cut_short = self._chain_is_broken()
        facts = {} if file.is_ome else file.imagej_metadata or {}
        if facts.get("images", 0) > math.prod(size for _, size in self.axes) * key.samplesperpixel:
            self.cut_short = True
            sizes = zip("TZC", (facts.get(name, 1) for name in ("frames", "slices", "channels")))
            self.axes = [each for each in sizes if each[1] > 1] or [("I", facts["images"])]
            held = len(file.pages)
            if key.is_final:
                self._run_start = key.dataoffsets[0]
                held = (file.filehandle.size - self._run_start) // key.nbytes
            self._pages = file.pages
            self._keep_first(held)
        elif pages is None and self._run_start is None:
            there = [n for n, page in enumerate(series) if page is not None]
            self._keep_first(max(there, default=-1) + 1 if len(there) < len(series) else None)
        if self._channels > 1:
            self.axes.append(("C", self._channels))

    def _keep_first(self, held: int | None) -> None:
        """Only the steps of the slowest axis that have any of their pages."""
        if held is not None:
            self.cut_short = True
            if self.axes:
                (axis, size), *rest = self.axes
                self.axes[0] = axis, min(size, -(-held // math.prod(size for _, size in rest)))

    def _chain_is_broken(self) -> bool:
        """Whether the last page that was found points to one more."""
        handle, size = self._file.filehandle, self._file.tiff.offsetsize
        handle.seek(self._file.pages.next_page_offset)
        pointer = handle.read(size)
        return len(pointer) < size or any(pointer)

    def __getitem__(self, index: int) -> Array:
        key, (number, channel) = self.key, divmod(index, self._channels)
        if self._run_start is None:
            page = self._pages[number]
            handle = page.parent.filehandle
            if closed := handle.closed:  # One of the other files of a set.
                handle.open()
            try:
                pixels = page.asarray(maxworkers=1)
            finally:
                if closed:
                    handle.close()
        else:
            dtype = self._file.byteorder + key.dtype.char
            offset = self._run_start + number * key.nbytes
            pixels = self._file.filehandle.read_array(dtype, key.size, offset).reshape(key.shape)
        if "S" in key.axes:
            pixels = pixels.reshape(key.shape).transpose([key.axes.index(axis) for axis in "YXS"])
        pixels = pixels[..., channel] if self._channels > 1 else as_picture(self._file, key, pixels)
        return oriented(pixels, key.tags.valueof("Orientation", 1))


def _outer_axes(series: Any) -> list[tuple[str, int]]:
    """The leading axes, whose steps are whole pages."""
    pages, axes = series.size // series.keyframe.size, list[tuple[str, int]]()
    for axis, size in zip(series.axes, series.shape):
        if math.prod(each for _, each in axes) == pages:
            break
        axes.append((axis, size))
    return [each for each in axes if each[1] > 1]
