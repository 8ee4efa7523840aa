"""Puts a note, a colour profile and a date into encoded pictures, which OpenCV cannot."""

import struct
import zlib
from datetime import datetime

from PIL import ExifTags, Image

_PNG_HEADER_BYTES = 33
_SEGMENT_BYTES = 65_000


def _exif(created: datetime) -> bytes:
    exif = Image.Exif()
    exif[ExifTags.Base.DateTime] = stamp = created.strftime("%Y:%m:%d %H:%M:%S")
    taken = exif.get_ifd(ExifTags.IFD.Exif)
    taken[ExifTags.Base.DateTimeOriginal] = stamp
    if zone := created.strftime("%z"):
        taken[ExifTags.Base.OffsetTimeOriginal] = f"{zone[:3]}:{zone[3:5]}"
    return exif.tobytes()


def with_png_tags(data: bytes, note: str, profile: bytes | None, created: datetime | None) -> bytes:
    bodies = [b"iTXtSoftware\0\0\0\0\0" + note.encode()]
    if profile:
        bodies.append(b"iCCPprofile\0\0" + zlib.compress(profile))
    if created:
        bodies.append(b"eXIf" + _exif(created).removeprefix(b"Exif\0\0"))
    chunks = (
        struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))
        for body in bodies
    )
    return data[:_PNG_HEADER_BYTES] + b"".join(chunks) + data[_PNG_HEADER_BYTES:]


def with_jpeg_tags(
    data: bytes, note: str, profile: bytes | None, created: datetime | None
) -> bytes:
    segments = [(0xE1, _exif(created))] if created else []
    parts = [
        (profile or b"")[at : at + _SEGMENT_BYTES]
        for at in range(0, len(profile or b""), _SEGMENT_BYTES)
    ]
    segments += [
        (0xE2, b"ICC_PROFILE\0" + bytes([number, len(parts)]) + part)
        for number, part in enumerate(parts, 1)
    ]
    segments.append((0xFE, note.encode()[:_SEGMENT_BYTES]))
    split = 4 + int.from_bytes(data[4:6])
    added = (struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body for marker, body in segments)
    return data[:split] + b"".join(added) + data[split:]
