"""PNG and JPEG: one picture, or a numbered sequence."""

import struct
import zlib
from pathlib import Path

import cv2

from filters.color import resize
from filters.errors import LivelensError
from filters.frame import Frame
from stream.messages import counted, log
from stream.sinks.base import Context
from stream.sinks.files import OutputFile, check_target, write_error
from stream.sinks.recording import FileSink
from stream.sinks.soundtrack import warn_of_losses
from stream.sources.pictures import NUMBER_FIELD, sequence_files

PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg")
_PNG_HEADER_BYTES = 33


class PictureSink(FileSink):
    """A source of several frames gives `name_000001.png` and so on, or fills a `%04d`."""

    def __init__(self, path: Path, overwrite: bool, quality: int | None) -> None:
        self._quality = 95 if quality is None else quality
        self._pattern: Path | None = None
        self._written: list[OutputFile] = []
        super().__init__(path, overwrite)

    def start(self, context: Context) -> None:
        if context.source.count != 1:
            numbered = self.path.with_stem(f"{self.path.stem}_%06d")
            self._pattern = self.path if NUMBER_FIELD.search(self.path.name) else numbered
        super().start(context)

    def check(self, inputs: tuple[Path, ...]) -> None:
        for path in sequence_files(self._pattern) if self._pattern else [self.path]:
            check_target(path, self.overwrite, inputs)

    def write(self, frame: Frame) -> None:
        if not self.count:
            warn_of_losses(self.context, self.name)
        self.count += 1
        path = self.path
        if self._pattern:
            name = NUMBER_FIELD.sub(lambda field: field[0] % self.count, self._pattern.name)
            path = self._pattern.with_name(name)
        elif self.count > 1:
            raise LivelensError(f"{path} can hold one frame; put %04d in its name for a sequence")
        try:
            self._written.append(OutputFile(path, self.overwrite, live=False))
            self._written[-1].file.write(self._encode(frame))
            self._written[-1].finish()
            if self.context.live:
                self._written.pop().commit()
        except OSError as error:
            raise write_error(path, error) from None

    def _encode(self, frame: Frame) -> bytes:
        png = self.path.suffix.lower() == ".png"
        array = self.fitted(frame, 16 if png and frame.depth > 8 else 8, alpha=png).to_array()
        if array.ndim == 3:
            array = array[
                ..., {1: [0], 2: [0, 0, 0, 1], 3: [2, 1, 0], 4: [2, 1, 0, 3]}[array.shape[2]]
            ]
        if frame.aspect != 1:  # Viewers take a picture's pixels to be square.
            array = resize(array, (frame.shape[0], max(1, round(frame.shape[1] * frame.aspect))))
        options = [] if png else [cv2.IMWRITE_JPEG_QUALITY, self._quality]
        data = cv2.imencode(".png" if png else ".jpg", array, options)[1].tobytes()
        note = str(self.context.provenance).encode()[:65_000]
        if not png:
            split = 4 + int.from_bytes(data[4:6])
            return (
                data[:split] + b"\xff\xfe" + struct.pack(">H", len(note) + 2) + note + data[split:]
            )
        body = b"iTXtSoftware\0\0\0\0\0" + note
        chunk = struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))
        return data[:_PNG_HEADER_BYTES] + chunk + data[_PNG_HEADER_BYTES:]

    def close(self, complete: bool = True) -> None:
        written, self._written = self._written, []
        try:
            paths = [output.commit(complete) for output in written]
        except OSError as error:
            raise write_error(self.path, error) from None
        if self.count:
            log.info(
                "wrote %s (%s)",
                self._pattern or next(iter(paths), self.path),
                counted(self.count, "frame"),
            )

    def abort(self) -> None:
        while self._written:
            self._written.pop().discard()
