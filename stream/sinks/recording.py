"""What all sinks that write a file have in common."""

from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from filters.engine.buffers import Array
from filters.errors import LivelensError, Message
from filters.frame import Frame
from filters.packing import Packing
from stream.convert.fit import flattened, with_depth
from stream.convert.video import Planar
from stream.convert.visible import DimRange, tone_mapped
from stream.libav import av
from stream.messages import counted, log
from stream.sinks.base import Context, Sink
from stream.storage.names import free_name, real
from stream.storage.owner import OutputFile, check_targets, check_unclaimed, write_error

_TAG_ROOM = 400
"""Bytes that a live file keeps free, to say at its end how the filters were changed."""


class FileSink(Sink):
    """Creates its file at the first frame. Subclasses implement `begin`, `append` and `end`."""

    records = True
    copies_samples = False
    """Whether it stores the very samples of a frame that no filter has changed."""

    def __init__(self, path: Path, overwrite: bool) -> None:
        self.path, self.name, self.overwrite = path, str(path), overwrite
        self.count, self._first_path = 0, path
        self.tag = ""
        """What the file is to say of its making."""
        self._layout: object = None
        self._output: OutputFile | None = None
        self._ranges: dict[int, DimRange] = defaultdict(DimRange)
        self._noted: set[str] = set()
        self._packings: dict[object, Packing] = {}
        self.check(())

    @property
    def replaces(self) -> bool:
        return real(self.path).is_file()

    def check(self, inputs: tuple[Path, ...]) -> None:
        check_targets([self.path], self.overwrite, inputs)

    def start(self, context: Context) -> None:
        self.check(context.source.files + context.references)
        super().start(context)
        check_unclaimed(self.path)

    def begin(self, first: Frame, output: OutputFile) -> None:
        raise NotImplementedError

    def warn_of_losses(
        self, first: Frame, holds: set[str], remedy: str = "TIFF holds more"
    ) -> None:
        """Name whatever the source has beside its samples that is not among what this `holds`."""
        source = self.context.source
        stack, description = source.stack, source.description
        lost = description.facts() - holds
        if description.values and not self.context.keeps_values:
            self.note("the chain changes the values, so their calibration is left out")
            lost.discard("the calibration of values")
        if description.profile and not self.profile_for(first):
            lost.add("the colour profile")
        plays_truly = "a clock" in holds and description.timed and not (stack and stack.tracks > 1)
        known = {
            "the pixel size": first.pixel_size,
            "the frame interval": stack
            and stack.interval
            and source.count != 1
            and not plays_truly,
            "plane times": description.uneven and not plays_truly,
            "the Z spacing": stack and stack.spacing and "Z" in stack.axes,
            "axes": stack and source.count != 1 and stack.axes not in "TIQ",
        }
        lost |= {name for name, value in known.items() if value} - holds
        extras = source.extras if self.context.soundtrack else {}
        things = [
            counted(count, what) for what, count in extras.items() if count and what not in holds
        ]
        if lost or things:
            hint = f"; {remedy}" if lost and remedy else ""
            self.note(f"not carried over: {', '.join([*things, *sorted(lost)])}{hint}")
        if (
            "a clock" in holds
            and "plane times" not in holds
            and not description.timed
            and source.files
            and source.count != 1
        ):
            self.note(
                f"it plays at {source.rate:g} fps, which is not the source's own rate",
                hint="see --fps",
            )

    def profile_for(self, frame: Frame) -> bytes | None:
        """The source's colour profile, if it still fits the picture."""
        profile = self.context.description.profile
        return (
            profile
            if profile and profile[16:20] == (b"RGB " if frame.chroma else b"GRAY")
            else None
        )

    def append(self, frame: Frame) -> None:
        raise NotImplementedError

    def end(self, complete: bool) -> None:
        """Write whatever closes the format."""

    def write(self, frame: Frame) -> None:
        self.refuse_clipped(frame)
        if self._output and (why := self.outgrown_by(frame)):
            self._commit(complete=True)
            self.path, self.count = free_name(self._first_path), 0
            self.name = str(self.path)
            self.note(f"the recording goes on here, as {why}")
        try:
            if self._output is None:
                self._layout = frame.layout
                self.tag = str(self.context.provenance) + " " * _TAG_ROOM * self.context.live
                self._output = self.create()
                self.begin(frame, self._output)
            self.append(frame)
            self._output.check()
            if self.count:  # A muxer may hold each frame back until the next comes.
                self._output.forget_old()
        except (OSError, av.FFmpegError) as error:
            raise write_error(self.name, error) from None
        self.count += 1

    def refuse_clipped(self, frame: Frame) -> None:
        source = self.context.source
        if source.too_large and not (self.copies_samples and frame.samples is not None):
            raise LivelensError(f"{source.name} has values beyond 1e12", "scale them down first")

    def outgrown_by(self, frame: Frame) -> str:
        """Why that frame needs a further file, if it does. Raw frames are never fitted."""
        changed = self.context.every_frame and frame.layout != self._layout
        return "the picture's size or format has changed" if changed else ""

    def create(self) -> OutputFile:
        return OutputFile(self.path, self.overwrite, self.context.live)

    def close(self, complete: bool = True) -> None:
        self._commit(complete)

    def _commit(self, complete: bool) -> None:
        output, self._output = self._output, None
        if output is None:
            return
        try:
            self.end(complete)
            self._correct_tag(output)
            path = output.commit(complete)
        except (OSError, av.FFmpegError) as error:
            output.discard()
            raise write_error(self.name, error) from None
        if path != self.path:
            self.path, self.name = path, str(path)
        self.written = [*self.written, path]
        log.info("wrote %s (%s)", self.name, counted(self.count, "frame"))

    def _correct_tag(self, output: OutputFile) -> None:
        written, true = self.tag.encode(), str(self.context.provenance).encode()
        if self.context.live:
            fitting = true if len(true) <= len(written) else true[: len(written) - 3] + b"..."
            output.amend(written, fitting.ljust(len(written), b"\0"))
        elif true != written:
            self.note("the filters were changed on the way, and its tag names only the first ones")

    def abort(self) -> None:
        output, self._output = self._output, None
        if output is not None:
            with suppress(Exception):
                self.end(complete=False)
                if self.context.live:
                    self._correct_tag(output)
            output.discard()

    def note(self, message: str, hint: str = "") -> None:
        """Say once what the format cannot hold."""
        if message not in self._noted:
            self._noted.add(message)
            log.warning("%s: %s", self.name, Message(message, hint=hint))

    def fitted(self, frame: Frame, depth: int, *, hdr: bool = False, alpha: bool = False) -> Frame:
        """`frame` with no more than the format holds: `depth` bits, perhaps `hdr` or `alpha`."""
        if frame.alpha is not None and not alpha:
            if frame.alpha.min() < frame.peak:
                self.note("it cannot hold transparency, so the picture is laid over black")
            frame = flattened(frame)
        if frame.color.hdr and not hdr:
            self.note("it cannot hold HDR, so the picture is tone-mapped")
            frame = tone_mapped(frame)
        if frame.depth > depth and (span := self._ranges[frame.channel](frame)):
            self.note(f"the data is scaled to be visible in {depth} bits; TIFF keeps its values")
            self.rescales = True
            return with_depth(frame, depth, *span)
        if frame.depth != depth and not frame.color.limited:
            self.note(f"it holds {depth} bits, so the values are scaled to those; TIFF keeps them")
        return with_depth(frame, depth)

    def packed(self, frame: Frame, prepared: Frame, planar: Planar, limited: bool) -> list[Array]:
        """The samples to store for `frame`, which the format has made `prepared`."""
        if prepared is frame and planar.depth == 8 and frame.peak == 255 and not planar.alpha:
            self._packings[_form(frame)] = Packing(8, limited)
        return planar.pack(prepared, limited)

    def packing_for(self, frame: Frame) -> Packing | None:
        return self._packings.get(_form(frame))


def _form(frame: Frame) -> object:
    """All that decides how a frame is prepared."""
    return frame.layout, frame.peak, frame.color, frame.alpha is None
