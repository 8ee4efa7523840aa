"""AVIF, JPEG XL and JPEG 2000, at their own depth."""

import re
from itertools import accumulate
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from PIL import ExifTags, Image

from filters.engine.buffers import Array
from filters.limits import check_size
from stream.description import Description, Stack
from stream.sources.formats import jxl
from stream.sources.formats.everyday import exif_date
from stream.sources.formats.series import Request, Series, oriented


def read(request: Request) -> Series:
    request.choose(1)
    data = request.path.read_bytes()
    if imagecodecs.jpegxl_check(data):
        jxl.describe(series := _series(imagecodecs.jpegxl_decode(data), 1), data)
        return series
    return _through_pillow(request.path, data)


def _through_pillow(path: Path, data: bytes) -> Series:
    """For the facts only: it cuts samples to 8 bits."""
    image: Any
    with Image.open(path) as image:
        check_size(image.width, image.height, str(path))
        exif, is_avif, lengths = image.getexif(), image.format == "AVIF", []
        description = Description(profile=image.info.get("icc_profile"), created=exif_date(exif))
        for index in range(count := getattr(image, "n_frames", 1)) if is_avif else ():
            if count > 1:
                image.seek(index)
                image.load()
                lengths.append(image.info["duration"] / 1000)
    pixels = (imagecodecs.avif_decode if is_avif else imagecodecs.jpeg2k_decode)(data)
    series = _series(pixels, exif.get(ExifTags.Base.Orientation, 1))
    series.description = description
    if lengths:
        series.stack, series.times = Stack("T", (len(lengths),)), [0, *accumulate(lengths[:-1])]
    if is_avif:
        if config := re.search(rb"av1C\x81.(.)", data, re.DOTALL):
            series.bits = {0x40: 10, 0x60: 12}.get(config[1][0] & 0x60, 0)
        if codes := re.search(rb"colrnclx\0(.)\0(.)", data, re.DOTALL):
            series.color = codes[1][0], codes[2][0]
    elif size := re.search(rb"\xff\x4f\xff\x51.{38}([\0-\x0f])", data, re.DOTALL):
        series.bits = size[1][0] + 1
    return series


def _series(pixels: Array, orientation: int) -> Series:
    if pixels.ndim == 4 or (pixels.ndim == 3 and pixels.shape[2] > 4):
        return Series(lambda n: oriented(pixels[n], orientation), Stack("I", (len(pixels),)))
    return Series(lambda _: oriented(np.asarray(pixels), orientation))
