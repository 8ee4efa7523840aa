"""AVIF, JPEG XL and JPEG 2000, at their own depth."""

import imagecodecs
import numpy as np
from PIL import ExifTags, Image

from filters.limits import check_size
from stream.description import Description, Stack
from stream.sources.formats.everyday import exif_date
from stream.sources.formats.series import Request, Series, oriented


def read(request: Request) -> Series:
    request.choose(1)
    data, description, orientation = request.path.read_bytes(), Description(), 1
    if imagecodecs.jpegxl_check(data):
        pixels = imagecodecs.jpegxl_decode(data)
    else:
        with Image.open(request.path) as image:
            check_size(*image.size, str(request.path))
            exif, is_avif = image.getexif(), image.format == "AVIF"
            description = Description(
                profile=image.info.get("icc_profile"), created=exif_date(exif)
            )
        orientation = exif.get(ExifTags.Base.Orientation, 1)
        pixels = (imagecodecs.avif_decode if is_avif else imagecodecs.jpeg2k_decode)(data)
    if pixels.ndim == 4 or (pixels.ndim == 3 and pixels.shape[2] > 4):
        return Series(pixels.__getitem__, Stack("I", (len(pixels),)), description)
    return Series(lambda _: oriented(np.asarray(pixels), orientation), description=description)
