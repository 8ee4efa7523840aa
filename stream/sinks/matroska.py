"""Writes the shape of pixels into a Matroska header, which PyAV offers no way to do.

The video track is given a placeholder title. As the header goes by, that title's bytes are
traded for a display size, so that no offset in the file changes.
"""

import re
import struct
from fractions import Fraction
from typing import Any

_TITLE = "@aspect"
_TITLE_ELEMENT = b"\x53\x6e\x87" + _TITLE.encode()
# From that title, through the Video element's size, to the element's contents.
_HEADER = re.compile(_TITLE_ELEMENT + rb"(.*?\xe0)([\x80-\xf0])(\xb0.{4,32})", re.DOTALL)
_UNIT_UNKNOWN, _UNIT_PIXELS = b"\x54\xb2\x81\x04", b"\x54\xb2\x81\x00"

MUXER_OPTIONS = {"write_crc32": "0"}
TRACK_TAGS = {"title": _TITLE}


class WithDisplaySize:
    def __init__(self, file: Any, shape: tuple[int, int], aspect: Fraction) -> None:
        self._file, self.seek, self.tell, self.seekable = file, file.seek, file.tell, file.seekable
        ratio = (Fraction(shape[1], shape[0]) * aspect).limit_denominator(shape[0])
        width, height = (
            part * (shape[0] // ratio.denominator) for part in ratio.as_integer_ratio()
        )
        self._size = struct.pack(
            ">3sH3sH", b"\x54\xb0\x82", min(width, 65535), b"\x54\xba\x82", height
        )

    def write(self, data: bytes) -> int:
        def trade(match: re.Match[bytes]) -> bytes:
            length = bytes([match[2][0] + len(self._size)])
            return match[1] + length + self._size + match[3].replace(_UNIT_UNKNOWN, _UNIT_PIXELS)

        return int(self._file.write(_HEADER.sub(trade, data, 1)))
