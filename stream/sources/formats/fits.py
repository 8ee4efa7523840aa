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
from stream.sources.formats.series import Request, Series, positive

warnings.simplefilter("ignore", AstropyWarning)  # Damage is reported in our own words.


def read(request: Request) -> Series:
    file = request.closing.enter_context(fits.open(request.path, memmap=False))
    pictures = [unit for unit in file if unit.is_image and len(unit.shape) >= 2]
    if not pictures:
        raise LivelensError(f"{request.path} is FITS with no picture in it; give one that has")
    index, left_out = request.choose(len(pictures))
    unit: Any = pictures[index]
    header, (*outer, height, width) = unit.header, unit.shape
    check_size(width, height, str(request.path))
    rows = 1 if str(header.get("ROWORDER", "")).upper() == "TOP-DOWN" else -1

    def plane(index: int) -> Array:
        place = np.unravel_index(index, outer) if outer else ()
        return np.asarray(unit.section[(*place, ...)])[::rows]

    sizes = tuple(size for size in outer if size > 1)
    stack = Stack("C" if sizes == (3,) else "ICZ"[: len(sizes)], sizes)
    if len(sizes) > 3:
        raise LivelensError(f"{request.path} has {len(sizes) + 2} axes; cut it down to five")
    across, down = (positive(abs(float(header.get(key, 0)))) for key in ("CDELT1", "CDELT2"))
    description = Description(
        display="composite" if stack.axes == "C" else "",
        values={"cf": 0, "c0": 0, "c1": 1, "vunit": header["BUNIT"]} if "BUNIT" in header else {},
        scale=(across, down, header.get("CUNIT1", "deg")) if across and down else None,
        notes=header.tostring("\n", padding=False),
        created=parse_date(header.get("DATE-OBS")),
    )
    return Series(plane, stack, description, left_out=left_out)
