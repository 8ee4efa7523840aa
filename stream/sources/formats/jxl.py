"""What a JPEG XL file says beside its samples, which imagecodecs does not pass on."""

import ctypes
import re
import struct
from ctypes import byref, c_char_p, c_size_t, c_void_p
from dataclasses import replace
from importlib import import_module

import imagecodecs
from PIL import Image

from stream.sources.formats.everyday import exif_date
from stream.sources.formats.series import Series

_BASIC_INFO, _COLOR_ENCODING, _OF_THE_SAMPLES = 0x40, 0x100, 1


def describe(series: Series, data: bytes) -> None:
    if box := re.search(rb"(.{4})(Exif|brobExif)", data, re.DOTALL):
        body, exif = data[box.end() : box.start() + int.from_bytes(box[1])], Image.Exif()
        body = bytes(imagecodecs.brotli_decode(body)) if box[2] != b"Exif" else body
        exif.load(body[4 + int.from_bytes(body[:4]) :])
        series.description = replace(series.description, created=exif_date(exif))
    try:
        _ask_libjxl(series, data)
    except (OSError, AttributeError):  # Where it is linked in, with no names exported.
        series.extras["statement of bit depth and colour"] = 1


def _ask_libjxl(series: Series, data: bytes) -> None:
    library = ctypes.CDLL(import_module("imagecodecs._jpegxl").__file__)
    library.JxlDecoderCreate.restype = c_void_p
    decoder, facts = c_void_p(library.JxlDecoderCreate(None)), ctypes.create_string_buffer(512)
    try:
        library.JxlDecoderSubscribeEvents(decoder, _BASIC_INFO | _COLOR_ENCODING)
        library.JxlDecoderSetInput(decoder, c_char_p(data), c_size_t(len(data)))
        if library.JxlDecoderProcessInput(decoder) == _BASIC_INFO:
            library.JxlDecoderGetBasicInfo(decoder, facts)
            series.bits = struct.unpack_from("4I", facts)[3]
        if library.JxlDecoderProcessInput(decoder) != _COLOR_ENCODING:
            return
        if not library.JxlDecoderGetColorAsEncodedProfile(decoder, _OF_THE_SAMPLES, facts):
            fields = struct.unpack_from("2i2di6di", facts)
            series.color = fields[4], fields[11]
        elif not library.JxlDecoderGetICCProfileSize(
            decoder, _OF_THE_SAMPLES, byref(size := c_size_t())
        ):
            profile = ctypes.create_string_buffer(size.value)
            library.JxlDecoderGetColorAsICCProfile(decoder, _OF_THE_SAMPLES, profile, size)
            series.description = replace(series.description, profile=profile.raw)
    finally:
        library.JxlDecoderDestroy(decoder)
