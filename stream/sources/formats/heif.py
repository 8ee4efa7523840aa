"""HEIC, as phones take it: in tiles, turned, and perhaps in 10 bits."""

import numpy as np
import pi_heif
from PIL import Image

from filters.limits import check_size
from stream.description import Description
from stream.sources.formats.everyday import exif_date
from stream.sources.formats.series import Request, Series


def read(request: Request) -> Series:
    file = pi_heif.open_heif(request.path, convert_hdr_to_8bit=False)
    order = sorted(range(len(file)), key=lambda index: index != file.primary_index)
    index, left_out = request.choose(len(file), order)
    image, exif = file[index], Image.Exif()
    check_size(image.size[0], image.size[1], str(request.path))
    exif.load(image.info.get("exif") or b"")
    description = Description(profile=image.info.get("icc_profile"), created=exif_date(exif))
    extras = {
        "depth map": len(image.info.get("depth_images", ())),
        "auxiliary picture": len(image.info.get("aux", ())),
    }
    series = Series(lambda _: np.array(image), description=description, extras=extras)
    series.left_out = left_out
    if codes := image.info.get("nclx_profile"):
        series.color = codes["color_primaries"], codes["transfer_characteristics"]
    return series
