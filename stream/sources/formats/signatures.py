"""Chooses a reader by what a file holds, whatever its name."""

import re
import zlib
from contextlib import suppress
from importlib import import_module

from filters.errors import LivelensError
from stream.sources.formats.series import Request, Series, reading

# The first match counts: a DICOM file may begin like a TIFF.
_READERS = {
    "dicom": rb".{128}DICM",
    "tiff": rb"II[*+]\0(?!.{4}CR)|MM\0[*+]",
    "ser": rb"LUCAM-RECORDER",
    "fits": rb"SIMPLE  =",
    "heif": rb".{4}ftyp(heic|heix|heim|heis|hevc|hevx|mif1(?!.{0,24}avif))",
    "nd2": rb"\xda\xce\xbe\x0a",
    "czi": rb"ZISRAWFILE",
    "lif": rb"\x70\0\0\0.{4}\x2a",
    "everyday": rb"\x89PNG|\xff\xd8\xff|BM.{12}[\x0c-\x7c]\0\0\0|RIFF.{4}WEBP|P[1-6]\s",
    "modern": rb".{4}ftyp(avi[fs]|mif1)|\xff\x0a|\0\0\0\x0cJXL |\0\0\0\x0cjP  |\xff\x4f\xff\x51",
}
_UNREAD = {
    "a camera's raw file": rb"II\*\0.{4}CR|IIR[OS]|IIU\0|FUJIFILMCCD|.{4}ftypcrx ",
    "HDF5 (Imaris, for one)": rb"\x89HDF",
    "an Olympus OIB, Zeiss ZVI or office file": rb"\xd0\xcf\x11\xe0",
    "Olympus OIR": rb"OLYMPUSRAWFORMAT",
    "MRC": rb".{208}MAP ",
    "NIfTI": rb".{344}n[i+]1\0",
    "OpenEXR": rb"\x76\x2f\x31\x01",
    "a float picture (PFM or Radiance)": rb"P[Ff]\s|#\?RADIANCE",
    "Photoshop's": rb"8BPS",
    "PDF": rb"%PDF",
    "a NumPy array": rb"\x93NUMPY",
    "Gatan DigitalMicrograph": rb"\0\0\0(\x03.{4}|\x04.{8})\0\0\0[\0\x01]{3}",
    "a Norpix sequence": rb"\xed\xfe\0\0",
}
SUFFIXES = {
    "everyday": {
        ".png", ".jpg", ".jpeg", ".bmp", ".webp", ".pgm", ".ppm", ".heic", ".heif", ".avif", ".jxl",
    },
    "data": {
        ".tif", ".tiff", ".btf", ".tf8", ".lsm", ".stk", ".ser", ".fits", ".fit", ".fts", ".dcm",
        ".nd2", ".czi", ".lif", ".jp2",
    },
}  # fmt: skip
"""The names of stills, which make a sequence when they share a folder."""


def open_series(request: Request) -> Series | None:
    """None if the file is video, or is none of these."""
    with request.path.open("rb") as file:
        start = file.read(512)
    for name, signature in _READERS.items():
        if re.match(signature, start, re.DOTALL):
            with reading(request.path):
                return import_module(f"stream.sources.formats.{name}").read(request)
    if start.startswith(b"\x1f\x8b"):
        with suppress(zlib.error):
            if zlib.decompressobj(31).decompress(start).startswith(b"SIMPLE  ="):
                raise LivelensError(
                    f"{request.path} is gzipped FITS", "unpack it with gunzip first"
                )
    for kind, signature in _UNREAD.items():
        if re.match(signature, start, re.DOTALL):
            raise LivelensError(f"{request.path} is {kind}, which is not read", "export it as TIFF")
    return None
