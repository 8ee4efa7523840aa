"""PNG, JPEG, BMP, WebP and PNM."""

import re
import warnings
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from PIL import ExifTags, Image

from filters.engine.buffers import Array
from filters.errors import LivelensError
from filters.limits import MAX_SIDE, check_size
from stream.description import Description, Stack, parse_date
from stream.messages import Provenance, log
from stream.sources.formats.series import Request, Series, oriented


def read(request: Request) -> Series | None:
    """None for animated PNG and Motion JPEG, which FFmpeg reads at full depth and with times."""
    path = request.path
    with warnings.catch_warnings(action="ignore"):
        try:
            image: Any = request.closing.enter_context(Image.open(path))
        except Image.DecompressionBombError:
            raise LivelensError(
                f"{path} is past the limit on size, {MAX_SIDE} pixels a side", "use a smaller one"
            ) from None
        check_size(image.width, image.height, str(path))
        count = getattr(image, "n_frames", 1)
        if (image.format == "PNG" and count > 1) or (image.format == "JPEG" and _is_film(path)):
            return None
        image.load()  # It objects to damage that OpenCV would paint grey.
        exif = image.getexif()
    request.choose(1)
    orientation = exif.get(ExifTags.Base.Orientation, 1)
    series = Series(lambda _: oriented(_pixels(path, image), orientation))
    if image.format == "WEBP" and count > 1:
        series = _animation(image, count)
    elif image.format == "JPEG" and "mp" in image.info:
        series.extras["further picture"] = 1
    elif count > 1:
        series.extras["further picture"] = count - 1
    if count == 1 and orientation < 5:
        series.shape = image.height, image.width
    note = image.info.get("Software") or image.info.get("comment", b"")
    series.provenance = Provenance.parse(
        note.decode(errors="replace") if isinstance(note, bytes) else note
    )
    profile = image.info.get("icc_profile") or None
    if profile and image.mode == "CMYK":
        profile, series.extras["CMYK colour profile"] = None, 1
    created = exif_date(exif) or parse_date(image.info.get("Creation Time"))
    series.description = Description(profile=profile, created=created)
    return series


def exif_date(exif: Any) -> Any:
    taken = exif.get_ifd(ExifTags.IFD.Exif)
    stamp = taken.get(ExifTags.Base.DateTimeOriginal) or exif.get(ExifTags.Base.DateTime)
    zone = taken.get(ExifTags.Base.OffsetTimeOriginal, "")
    return parse_date(f"{stamp}{zone}") or parse_date(stamp)


def _is_film(path: Path) -> bool:
    """Whether a second JPEG of the same size follows the first."""
    with path.open("rb") as file:
        data = file.read(2**25)
    if b"MPF\0" in data[: 2**17] and data.count(b"\xff\xd8\xff") < 8:  # A photograph's companions.
        return False
    if not re.search(rb"\xff\xd9[\0\s]*\xff\xd8\xff", data):
        return False
    sizes = re.findall(rb"\xff[\xc0\xc2]\0[\x0b\x11]\x08(.{4})", data, re.DOTALL)
    return bool(sizes) and sizes.count(max(sizes)) > 1


def _pixels(path: Path, image: Any) -> Array:
    """OpenCV decodes, since Pillow cuts 16-bit colour to 8."""
    if image.mode == "CMYK":
        return np.asarray(image.convert("RGB"))
    pixels = cv2.imdecode(np.frombuffer(path.read_bytes(), np.uint8), cv2.IMREAD_UNCHANGED)
    if pixels is None:
        raise LivelensError(f"cannot decode {path}", "save it as PNG or TIFF")
    if image.has_transparency_data and pixels.shape[2:] == (3,):
        log.warning("%s: its transparency cannot be read, and is left out", path)
    if pixels.ndim == 3 and pixels.shape[2] > 2:
        return pixels[..., [0, 3] if image.mode == "LA" else [2, 1, 0, 3][: pixels.shape[2]]]
    if pixels.ndim == 2 and isinstance(key := image.info.get("transparency"), int):
        stored = np.asarray(image, np.uint16) * (255 if image.mode == "1" else 1)
        return np.dstack(
            [pixels, (stored != key).astype(pixels.dtype) * np.iinfo(pixels.dtype).max]
        )
    return pixels


def _animation(image: Any, count: int) -> Series:
    def plane(index: int) -> Array:
        image.seek(index)
        return np.array(image)

    times = []
    for index in range(count):
        plane(index)
        times.append(image.info["timestamp"] / 1000)
    return Series(plane, Stack("T", (count,)), times=times)
