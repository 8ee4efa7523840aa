"""DICOM, through the optional pydicom. Nothing about the patient is carried over."""

from typing import Any

import imagecodecs
import numpy as np

from filters.engine.buffers import Array
from filters.limits import check_size
from stream.description import Description, Stack
from stream.sources.formats.series import Request, Series, pixel_of, positive

_OTHER_CODECS = {
    "1.2.840.10008.1.2.4.57": imagecodecs.jpeg8_decode,
    "1.2.840.10008.1.2.4.70": imagecodecs.jpeg8_decode,
    "1.2.840.10008.1.2.4.80": imagecodecs.jpegls_decode,
    "1.2.840.10008.1.2.4.81": imagecodecs.jpegls_decode,
}


def read(request: Request) -> Series:
    pydicom = request.library("pydicom", "DICOM")
    request.choose(1)
    facts = pydicom.dcmread(request.path, stop_before_pixels=True)
    check_size(facts.Columns, facts.Rows, str(request.path))
    count, kind = int(facts.get("NumberOfFrames") or 1), facts.PhotometricInterpretation

    decode = _OTHER_CODECS.get(facts.file_meta.get("TransferSyntaxUID", ""))

    def plane(index: int) -> Array:
        if decode:  # pydicom would need further plug-ins for these.
            data = pydicom.dcmread(request.path).PixelData
            samples = decode(pydicom.encaps.get_frame(data, index, number_of_frames=count))
            if facts.PixelRepresentation:
                spare = 8 * samples.itemsize - facts.BitsStored
                samples = (samples << spare).view(f"i{samples.itemsize}") >> spare
        else:
            samples = pydicom.pixels.pixel_array(request.path, index=index)
        return pydicom.pixels.apply_color_lut(samples, facts) if "PALETTE" in kind else samples

    def values(name: str) -> list[Any]:
        """All that it has, at the top or in the functional groups of an enhanced file."""
        return [each.value for each in facts.iterall() if each.keyword == name and each.value]

    def fact(name: str, usual: Any = None) -> Any:
        return facts.get(name) or next(iter(values(name)), usual)

    interval = positive(facts.get("FrameTime"), 1e-3)
    steps = facts.get("FrameTimeVector") if count > 1 else None
    axes = "" if count == 1 else "T" if interval or steps else "Z"
    spacing = positive(fact("SpacingBetweenSlices"), 1e3)
    series = Series(plane, Stack(axes, (count,) * len(axes), interval=interval, spacing=spacing))
    series.shape = facts.Rows, facts.Columns
    if steps and len(steps) == count:
        series.times = list(np.cumsum(steps, dtype=float) / 1000)
    if spacings := fact("PixelSpacing") or fact("ImagerPixelSpacing"):
        series.pixel = pixel_of(spacings[1], spacings[0], 1e3)
    series.extras = {"DICOM header": 1, "inverted display": int(kind == "MONOCHROME1")}
    zero, slope = float(fact("RescaleIntercept", 0)), float(fact("RescaleSlope", 1))
    if max(len(set(values(name))) for name in ("RescaleIntercept", "RescaleSlope")) > 1:
        series.extras["table of calibrations, plane by plane"] = 1
    elif (zero, slope) != (0, 1):
        # ImageJ adds 32768 to signed 16-bit samples before it applies the line.
        zero -= 32768 * slope * (facts.PixelRepresentation and facts.BitsAllocated == 16)
        unit = fact("RescaleType", "HU" if facts.get("Modality") == "CT" else "Gray Value")
        series.description = Description(values={"cf": 0, "c0": zero, "c1": slope, "vunit": unit})
    return series
