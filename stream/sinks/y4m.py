"""Y4M, to a file or to standard output."""

import os
from fractions import Fraction
from pathlib import Path

from filters.color import BT709
from filters.errors import UsageError
from filters.frame import Frame
from stream.convert.video import Planar, usual_matrix
from stream.sinks.recording import FileSink
from stream.storage.owner import OutputFile, UnbufferedFile, identity


class Y4mSink(FileSink):
    """Y4M has one fixed rate. A file's frames are all kept; live ones are repeated or left out
    so that time stays true."""

    def begin(self, first: Frame, output: OutputFile) -> None:
        self.warn_of_losses(first, {"a clock"})
        if first.color.rgb:
            self.note("it holds YUV, so RGB values are rounded; TIFF and MKV keep them")
        self._began = first.time
        chroma = Planar.chroma_name(first.subsampling) if first.chroma else None
        depth = min(first.depth, 16)
        if chroma in ("440", "410") or (chroma == "411" and depth > 8):
            chroma = "444"
        self._planar, self._file, self._slots = Planar(chroma, depth), output.file, 0
        first = self.fitted(first, depth)
        self._shape = first.shape
        # Y4M has no tag for the matrix, and players assume the usual one.
        self._matrix, usual = first.color.matrix, usual_matrix(first.shape[0])
        if first.color.rgb or (
            self.context.source.live and first.color.limited and not self.context.every_frame
        ):
            self._matrix = usual
        elif first.chroma and first.color.limited and (self._matrix == BT709) != (usual == BT709):
            self.note(
                "it cannot say which colour matrix it uses, so players will shift the colours"
            )
        self._limited = first.color.limited or first.color.rgb
        rate = Fraction(self.context.source.rate).limit_denominator(1001)
        aspect = Fraction(first.aspect).limit_denominator(10_000)
        mark = f" XWORK={self.context.source.work}" if self.context.source.work else ""
        self._file.write(
            f"YUV4MPEG2 W{self._shape[1]} H{self._shape[0]} F{rate.numerator}:{rate.denominator} "
            f"Ip A{aspect.numerator}:{aspect.denominator} C{_layout(self._planar)} "
            f"XCOLORRANGE={'LIMITED' if self._limited else 'FULL'}{mark}\n".encode()
        )

    def append(self, frame: Frame) -> None:
        due, context = self._slots + 1, self.context
        position = (frame.time - self._began) * context.source.rate + 1
        if context.live and not context.every_frame:
            due = due if abs(position - due) < 1 else round(position)
        elif (
            abs(position - due) > (2 if context.live else 0.3)
            and frame.time > self._began
            and not frame.track
        ):
            self.note("it has one fixed rate, so the frames' own times are lost; MKV keeps them")
        fitted = self.fitted(frame, self._planar.depth)
        prepared = self._planar.conformed(fitted, self._shape, self._matrix)
        planes = self.packed(frame, prepared, self._planar, self._limited)
        while self._slots < due:
            self._slots += 1
            for part in (b"FRAME\n", *planes):
                self._file.write(part)

    def end(self, complete: bool) -> None:
        self.count = self._slots


def _layout(planar: Planar) -> str:
    if planar.depth > 8:
        return f"{planar.chroma}p{planar.depth}" if planar.chroma else f"mono{planar.depth}"
    return "420mpeg2" if planar.chroma == "420" else planar.chroma or "mono"


class _Output(OutputFile):
    _special = True

    def __init__(self) -> None:
        self.path, self.file = Path("-"), UnbufferedFile(1, "w", closefd=False)

    def commit(self, complete: bool = True, path: Path | None = None) -> Path:
        self.discard()
        return self.path

    def discard(self) -> None:
        self.file.close()


class StandardOutput(Y4mSink):
    def __init__(self) -> None:
        super().__init__(Path("-"), overwrite=True)
        self.name = "standard output"

    def check(self, inputs: tuple[Path, ...]) -> None:
        if os.isatty(1):
            raise UsageError("standard output is a terminal", "pipe it to a player, or name a file")
        if identity(1) in set(map(identity, inputs)) - {None}:
            raise UsageError("standard output goes to an input", "send it elsewhere")

    def create(self) -> OutputFile:
        return _Output()
