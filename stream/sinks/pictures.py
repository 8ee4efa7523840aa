"""PNG and JPEG: one picture, or a numbered sequence."""

import itertools
import re
from pathlib import Path

import cv2

from filters.color import resize
from filters.errors import LivelensError
from filters.frame import Frame
from stream.messages import counted, log
from stream.sinks.base import Context
from stream.sinks.files import OutputFile, check_target, write_error
from stream.sinks.picture_tags import with_jpeg_tags, with_png_tags
from stream.sinks.recording import FileSink
from stream.sources.pictures import NUMBER_FIELD, sequence_files

PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg")
_OPENCV_ORDER = {1: [0], 2: [0, 0, 0, 1], 3: [2, 1, 0], 4: [2, 1, 0, 3]}


class PictureSink(FileSink):
    """A source of several frames gives `name_000001.png` and so on, or fills a `%04d`."""

    def __init__(self, path: Path, overwrite: bool, quality: int | None) -> None:
        self._quality = 95 if quality is None else quality
        self._pattern: Path | None = None
        self._written: list[OutputFile] = []
        super().__init__(path, overwrite)

    def start(self, context: Context) -> None:
        if context.source.count != 1 or re.search(r"%0\dd", self.path.name):
            numbered = self.path.with_stem(f"{self.path.stem}_%06d")
            self._pattern = self.path if NUMBER_FIELD.search(self.path.name) else numbered
        super().start(context)

    @property
    def replaces(self) -> bool:
        return bool(sequence_files(self._pattern)) if self._pattern else super().replaces

    def _numbered(self, pattern: Path, number: int) -> Path:
        return pattern.with_name(NUMBER_FIELD.sub(lambda field: field[0] % number, pattern.name))

    def check(self, inputs: tuple[Path, ...]) -> None:
        for path in sequence_files(self._pattern) if self._pattern else [self.path]:
            check_target(path, self.overwrite, inputs)

    def write(self, frame: Frame) -> None:
        if not self.count:
            self.warn_of_losses(frame, {"the colour profile", "the creation time"})
            if self.context.live and self._pattern:  # Old and new must never mix.
                for old in sequence_files(self._pattern):
                    old.unlink()
        self.count += 1
        path = self.path
        if self._pattern:
            path = self._numbered(self._pattern, self.count)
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
            array = array[..., _OPENCV_ORDER[array.shape[2]]]
        if frame.aspect != 1:  # Viewers take a picture's pixels to be square.
            self.note("its pixels are square, so the picture is resampled to its true shape")
            array = resize(array, (frame.shape[0], max(1, round(frame.shape[1] * frame.aspect))))
        options = [] if png else [cv2.IMWRITE_JPEG_QUALITY, self._quality]
        data = cv2.imencode(".png" if png else ".jpg", array, options)[1].tobytes()
        tagged = with_png_tags if png else with_jpeg_tags
        created = self.context.description.created
        return tagged(data, str(self.context.provenance), self.profile_for(frame), created)

    def close(self, complete: bool = True) -> None:
        try:
            if self._pattern and not self.context.live:
                name = self._commit_sequence(self._pattern, complete)
            elif self._written:
                name = self._written[0].commit(complete)
            else:
                name = self._pattern or self.path
        except OSError as error:
            self.abort()
            raise write_error(self.path, error) from None
        self._written = []
        if self.count:
            log.info("wrote %s (%s)", name, counted(self.count, "frame"))

    def _commit_sequence(self, pattern: Path, complete: bool) -> Path:
        """The old sequence goes whole, or stays whole."""
        partial = f"{pattern.stem}.partial"
        stems = itertools.chain([partial], (f"{partial}-{n}" for n in itertools.count(2)))
        if not complete or (self.replaces and not self.overwrite):
            pattern = next(new for new in map(pattern.with_stem, stems) if not sequence_files(new))
        aside, placed = {}, []
        try:
            for old in sequence_files(pattern) if self._written else []:
                aside[old] = old.rename(old.with_name(f".old-{old.name}"))
            for number, output in enumerate(self._written, 1):
                output.move_to(path := self._numbered(pattern, number))
                placed.append(path)
        except BaseException:
            for path in placed:
                path.unlink()
            for old, hidden in aside.items():
                hidden.rename(old)
            raise
        for hidden in aside.values():
            hidden.unlink()
        return pattern

    def abort(self) -> None:
        while self._written:
            self._written.pop().discard()
