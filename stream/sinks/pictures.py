"""PNG and JPEG: one picture, or a numbered sequence."""

from pathlib import Path

import cv2

from filters.color import resize
from filters.errors import LivelensError
from filters.frame import Frame
from stream.messages import counted, log
from stream.sinks.base import Context
from stream.sinks.picture_tags import with_jpeg_tags, with_png_tags
from stream.sinks.recording import FileSink
from stream.storage.names import NUMBER_FIELD, as_pattern, in_the_way, listed, numbered
from stream.storage.owner import OutputFile, OutputSequence, check_targets, write_error

PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg")
_OPENCV_ORDER = {1: [0], 2: [0, 0, 0, 1], 3: [2, 1, 0], 4: [2, 1, 0, 3]}


class PictureSink(FileSink):
    """A source of several frames gives `name_000001.png` and so on, or fills a `%04d`."""

    def __init__(self, path: Path, overwrite: bool, quality: int | None) -> None:
        self._quality = 95 if quality is None else quality
        self._pattern = path if NUMBER_FIELD.search(path.name) else None
        self._sequence: OutputSequence | None = None
        super().__init__(path, overwrite)

    def start(self, context: Context) -> None:
        if context.source.count != 1:
            self._pattern = as_pattern(self.path)
        super().start(context)

    @property
    def replaces(self) -> bool:
        return bool(in_the_way(self._pattern)) if self._pattern else super().replaces

    def check(self, inputs: tuple[Path, ...]) -> None:
        pattern = self._pattern
        targets = [numbered(pattern, 1), *in_the_way(pattern)] if pattern else [self.path]
        check_targets(targets, self.overwrite, inputs)

    def write(self, frame: Frame) -> None:
        if not self.count:
            self.warn_of_losses(frame, {"the colour profile", "the creation time"})
        if self._pattern is None:
            return super().write(frame)
        self.refuse_clipped(frame)
        try:
            if self._sequence is None:
                self._sequence = OutputSequence(self._pattern, self.overwrite, self.context.live)
            self._sequence.add(self._encode(frame))
        except OSError as error:
            raise write_error(numbered(self._pattern, self.count + 1), error) from None
        self.count += 1

    def create(self) -> OutputFile:
        return OutputFile(self.path, self.overwrite, live=False)

    def begin(self, first: Frame, output: OutputFile) -> None:
        output.file.write(self._encode(first))

    def append(self, frame: Frame) -> None:
        if self.count:
            raise LivelensError(
                f"{self.path} holds one frame", "put %04d in its name for a sequence"
            )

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
        if self._sequence is None:
            return super().close(complete)
        self.written, self._sequence = self._sequence.commit(complete), None
        log.info("wrote %s (%s)", listed(self.written), counted(self.count, "frame"))

    def abort(self) -> None:
        if self._sequence:
            self._sequence.discard()
        super().abort()
