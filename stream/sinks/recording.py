"""What all sinks that write a file have in common."""

from contextlib import suppress
from pathlib import Path

from filters.frame import Frame
from stream.convert.fit import flattened, with_depth
from stream.convert.visible import DimRange, tone_mapped
from stream.libav import av
from stream.messages import counted, log
from stream.sinks.base import Context, Sink
from stream.sinks.files import OutputFile, check_target, write_error
from stream.sinks.soundtrack import warn_of_losses


class FileSink(Sink):
    """Creates its file at the first frame. Subclasses implement `begin`, `append` and `end`."""

    records = True

    def __init__(self, path: Path, overwrite: bool) -> None:
        self.path, self.name, self.overwrite = path, str(path), overwrite
        self.count = 0
        self._output: OutputFile | None = None
        self._range = DimRange()
        self._noted: set[str] = set()
        self.check(())

    def check(self, inputs: tuple[Path, ...]) -> None:
        check_target(self.path, self.overwrite, inputs)

    def start(self, context: Context) -> None:
        self.check(context.source.files + context.references)
        super().start(context)

    def begin(self, first: Frame, output: OutputFile) -> None:
        warn_of_losses(self.context, self.name)

    def append(self, frame: Frame) -> None:
        raise NotImplementedError

    def end(self, complete: bool) -> None:
        """Write whatever closes the format."""

    def write(self, frame: Frame) -> None:
        try:
            if self._output is None:
                self._output = self.create()
                self.begin(frame, self._output)
            self.append(frame)
            self._output.check()
        except (OSError, av.FFmpegError) as error:
            raise write_error(self.name, error) from None
        self.count += 1

    def create(self) -> OutputFile:
        return OutputFile(self.path, self.overwrite, self.context.live)

    def close(self, complete: bool = True) -> None:
        output, self._output = self._output, None
        if output is None:
            return
        try:
            self.end(complete)
            path = output.commit(complete)
        except (OSError, av.FFmpegError) as error:
            output.discard()
            raise write_error(self.name, error) from None
        if path != self.path:
            self.path, self.name = path, str(path)
        log.info("wrote %s (%s)", self.name, counted(self.count, "frame"))

    def abort(self) -> None:
        output, self._output = self._output, None
        if output is not None:
            with suppress(Exception):
                self.end(complete=False)
            output.discard()

    def note(self, message: str) -> None:
        """Say once what the format cannot hold."""
        if message not in self._noted:
            self._noted.add(message)
            log.warning("%s: %s", self.name, message)

    def fitted(self, frame: Frame, depth: int, *, hdr: bool = False, alpha: bool = False) -> Frame:
        """`frame` with no more than the format holds: `depth` bits, perhaps `hdr` or `alpha`."""
        if frame.alpha is not None and not alpha:
            if frame.alpha.min() < frame.peak:
                self.note("it cannot hold transparency, so the picture is laid over black")
            frame = flattened(frame)
        if frame.color.hdr and not hdr:
            self.note("it cannot hold HDR, so the picture is tone-mapped")
            frame = tone_mapped(frame)
        if frame.depth > depth and (span := self._range(frame)):
            self.note(f"the data is scaled to be visible in {depth} bits; TIFF keeps its values")
            return with_depth(frame, depth, *span)
        return with_depth(frame, depth)
