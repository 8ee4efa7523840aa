"""FITS. Its first row is the bottom one, unless the header says otherwise."""

import warnings
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.utils.exceptions import AstropyWarning

from filters.engine.buffers import Array
from filters.errors import LivelensError
from filters.limits import check_size
from stream.description import Description, Stack, parse_date
from stream.sources.formats.series import Request, Series, demosaiced, positive

warnings.simplefilter("ignore", AstropyWarning)  # Damage is reported in our own words.

_MOSAICS = "RGGB", "BGGR", "GRBG", "GBRG"


def read(request: Request) -> Series:
    file = request.closing.enter_context(fits.open(request.path, memmap=False))
    pictures = [unit for unit in file if unit.is_image and len(unit.shape) >= 2]
    if not pictures:
        raise LivelensError(f"{request.path} is FITS with no picture in it", "give one that has")
    index, left_out = request.choose(len(pictures))
    unit: Any = pictures[index]
    header, (*outer, height, width) = unit.header, unit.shape
    check_size(width, height, str(request.path))
    rows = 1 if str(header.get("ROWORDER", "")).upper() == "TOP-DOWN" else -1

    sizes = tuple(size for size in outer if size > 1)
    mosaic = str(header.get("BAYERPAT", "")).strip().upper() if len(sizes) < 2 else ""
    # Three planes are red, green and blue, unless the header gives that axis another meaning.
    colored = outer == [3] and str(header.get("CTYPE3", "RGB")).strip() == "RGB"

    def plane(index: int) -> Array:
        if colored:
            return np.moveaxis(np.asarray(unit.section[...]), 0, 2)[::rows]
        samples = np.asarray(
            unit.section[(*(np.unravel_index(index, outer) if outer else ()), ...)]
        )
        if mosaic in _MOSAICS and samples.dtype.kind == "u" and samples.itemsize <= 2:
            shift = [-int(header.get(f"{axis}BAYROFF", 0)) for axis in "YX"]
            pattern = "".join(np.roll(np.reshape(list(mosaic), (2, 2)), shift, (0, 1)).flat)
            samples = demosaiced(samples.astype(f"u{samples.itemsize}"), pattern)
        return samples[::rows]

    sizes = () if colored else sizes
    stack = Stack("C" if sizes == (3,) else "ICZ"[: len(sizes)], sizes)
    if len(sizes) > 3:
        raise LivelensError(f"{request.path} has {len(sizes) + 2} axes", "cut it down to five")
    across, down = (positive(abs(float(header.get(key, 0)))) for key in ("CDELT1", "CDELT2"))
    description = Description(
        display="composite" if stack.axes == "C" else "",
        values={"cf": 0, "c0": 0, "c1": 1, "vunit": header["BUNIT"]} if "BUNIT" in header else {},
        scale=(across, down, header.get("CUNIT1", "deg")) if across and down else None,
        notes=header.tostring("\n", padding=False),
        created=parse_date(header.get("DATE-OBS")),
    )
    series = Series(plane, stack, description, left_out=left_out)
    if mosaic and not colored and plane(0).ndim == 2:
        series.extras["colour pattern"] = 1
    return series
