"""Still pictures, alone or as a numbered sequence."""

import glob
import math
import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
from PIL import ExifTags, Image

from filters.engine.buffers import Array
from filters.errors import LivelensError
from filters.frame import ArrayReader, Frame
from filters.limits import MAX_SIDE, check_size
from stream.libav import reason
from stream.messages import Provenance
from stream.sources.base import DEFAULT_RATE, Source
from stream.sources.tiff import TIFF_SUFFIXES, TiffSource
from stream.sources.tiff_layout import oriented

STILL_SUFFIXES = {".png", ".jpg", ".jpeg", ".bmp", ".webp", ".pgm", ".ppm"}
NUMBER_FIELD = re.compile(r"%(0\d)?d")


def natural_order(paths: Iterable[Path]) -> list[Path]:
    """2 before 10."""

    def key(path: Path) -> list[str | int]:
        parts = re.split(r"(\d+)", str(path).casefold())
        return [int(part) if index % 2 else part for index, part in enumerate(parts)]

    return sorted(paths, key=key)


def is_picture(path: Path) -> bool:
    return path.suffix.lower() in STILL_SUFFIXES | TIFF_SUFFIXES and not path.name.startswith(".")


def sequence_files(path: Path) -> list[Path]:
    """The pictures in a folder, or those that match a name with `*` or `%04d` in it."""
    if path.is_dir():
        return list(filter(is_picture, path.iterdir()))
    if NUMBER_FIELD.search(path.name):
        parts = map(re.escape, NUMBER_FIELD.split(path.name)[::2])
        pattern = re.compile(r"\d+".join(parts))
        return [each for each in path.parent.glob("*") if pattern.fullmatch(each.name)]
    if glob.has_magic(path.name):
        return list(filter(is_picture, path.parent.glob(path.name)))
    return []


class PictureSource(Source):
    seekable = True

    def __init__(self, paths: Iterable[Path], name: str, rate: float | None = None) -> None:
        super().__init__()
        self.files, self.name = tuple(natural_order(paths)), name
        self.count, self.rate = len(self.files), rate or DEFAULT_RATE
        self.duration = self.count / self.rate

    def frames(self, start: float = 0.0) -> Iterator[Frame]:
        read, found = ArrayReader(), False
        for index in range(math.ceil(start * self.rate - 1e-6), len(self.files)):
            path, time = self.files[index], index / self.rate
            try:
                if path.suffix.lower() in TIFF_SUFFIXES:
                    with TiffSource(path) as tiff:
                        frame = replace(next(tiff.frames(0, read)), time=time, gap=False)
                else:
                    frame = read(self._decode(path), time)
            except LivelensError:
                if not found and index == len(self.files) - 1:
                    raise
                self.note_damage(f"{path.name} cannot be read")
            else:
                found = True
                yield frame

    def _decode(self, path: Path) -> Array:
        """Pillow reads the header, and OpenCV the pixels, since only it keeps 16-bit colour."""
        try:
            with warnings.catch_warnings(action="ignore"), Image.open(path) as image:
                check_size(*image.size, str(path))
                image.load()  # It objects to damage that OpenCV would paint grey.
                orientation = image.getexif().get(ExifTags.Base.Orientation, 1)
                note = image.info.get("Software") or image.info.get("comment", b"")
                grey = image.mode == "LA"
        except Image.DecompressionBombError:
            raise LivelensError(
                f"{path} is past the limit on size, {MAX_SIDE} pixels a side; use a smaller one"
            ) from None
        except (OSError, SyntaxError, ValueError) as error:
            cause = (
                "not a picture"
                if isinstance(error, Image.UnidentifiedImageError)
                else reason(error)
            )
            raise LivelensError(f"cannot read {path}: {cause}; check the file") from None
        text = note.decode(errors="replace") if isinstance(note, bytes) else note
        self.provenance = Provenance.parse(text)
        pixels = cv2.imdecode(np.frombuffer(path.read_bytes(), np.uint8), cv2.IMREAD_UNCHANGED)
        if pixels is None:
            raise LivelensError(f"cannot decode {path}; save it as PNG or TIFF")
        if pixels.ndim == 3 and pixels.shape[2] > 2:
            pixels = pixels[..., [0, 3] if grey else [2, 1, 0, 3][: pixels.shape[2]]]
        return oriented(pixels, orientation)
