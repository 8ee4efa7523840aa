"""DICOM, through the optional pydicom. Nothing about the patient is carried over."""

import numpy as np

from filters.engine.buffers import Array
from filters.limits import check_size
from stream.description import Description, Stack
from stream.sources.formats.series import Request, Series, pixel_of, positive


def read(request: Request) -> Series:
    pydicom = request.library("pydicom", "DICOM")
    request.choose(1)
    facts = pydicom.dcmread(request.path, stop_before_pixels=True)
    check_size(facts.Columns, facts.Rows, str(request.path))
    count, kind = int(facts.get("NumberOfFrames") or 1), facts.PhotometricInterpretation

    def plane(index: int) -> Array:
        samples = pydicom.pixels.pixel_array(request.path, index=index)
        return pydicom.pixels.apply_color_lut(samples, facts) if "PALETTE" in kind else samples

    interval = positive(facts.get("FrameTime"), 1e-3)
    steps = facts.get("FrameTimeVector") if count > 1 else None
    axes = "" if count == 1 else "T" if interval or steps else "Z"
    spacing = positive(facts.get("SpacingBetweenSlices"), 1e3)
    series = Series(plane, Stack(axes, (count,) * len(axes), interval=interval, spacing=spacing))
    if steps and len(steps) == count:
        series.times = list(np.cumsum(steps, dtype=float) / 1000)
    if spacings := facts.get("PixelSpacing") or facts.get("ImagerPixelSpacing"):
        series.pixel = pixel_of(spacings[1], spacings[0], 1e3)
    zero, slope = float(facts.get("RescaleIntercept", 0)), float(facts.get("RescaleSlope", 1))
    values = {"cf": 0, "c0": zero, "c1": slope, "vunit": facts.get("RescaleType") or "Gray Value"}
    series.description = Description(values={} if (zero, slope) == (0, 1) else values)
    series.extras = {"DICOM header": 1, "inverted display": int(kind == "MONOCHROME1")}
    return series
