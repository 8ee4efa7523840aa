"""What every source provides."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path
from typing import Any, Self

from filters.engine.buffers import Array
from filters.errors import Message, UsageError
from filters.frame import Frame, with_facts
from filters.scene import is_grey, is_measured
from stream.description import Description, Stack
from stream.messages import Provenance, log
from stream.sound import Microphone, Sound
from stream.source_options import Deinterlacing, SourceOptions

DEFAULT_RATE = 25.0


class Source:
    """Frames in order. Iterate over it, and close it."""

    name = "frames"
    live = False
    """Whether frames come at their own pace, so that a slow reader must lose some."""
    clocked = False
    """Whether live frames bring their own times, and can wait in the network's buffers."""
    lost = 0
    """Live frames that the device has missed or spoiled."""
    patience = 6.0
    """Seconds that `frames` may take to end once it is interrupted."""
    sound: Sound | None = None
    """Live sound to record with the picture."""
    seekable = False
    rate = DEFAULT_RATE
    """The nominal frames per second. Timing comes from the frames themselves."""
    count: int | None = None
    duration: float | None = None
    files: tuple[Path, ...] = ()
    stack: Stack | None = None
    description = Description()
    provenance: Provenance | None = None
    status = ""
    """What is wrong with a live source right now, if anything."""
    damage = ""
    """What could not be read, if anything."""
    time_base: Fraction | None = None
    """The tick of a video's own clock."""
    soundtrack: Path | None = None
    """A file whose sound goes with these frames. The next three say how."""
    origin = 0.0
    """The time on that file's clock of the first frame."""
    joins: Sequence[float] = ()
    """For each recording that was joined on so far, the seconds added to its own clock."""
    restart = 1.0
    """A clock that steps back by more seconds than this has started anew."""
    is_video = False
    """Whether it is decoded video, which can be deinterlaced."""
    interlaced = False
    """Whether it has been seen to be flagged so."""
    is_camera = False
    device = ""
    """A camera's device file on Linux, and its name elsewhere."""
    too_large = False
    """Whether it holds values that a frame's planes clip, so that only a plain copy is true."""
    measured: bool | None = None
    """Whether it is measured data, whose values must stay true. Unless the user has said, it is
    None until a frame has been `labelled`."""
    is_exact_series = False
    """Whether it holds several pictures, with no loss by compression."""
    work = ""
    """A digest of what is being done with it, for the outputs to bear."""
    opened_as: Any = None
    """What `open_source` was given, if the same can be opened again."""
    options = SourceOptions()

    def __init__(self) -> None:
        self.interrupted = threading.Event()
        """Set from another thread to make `frames` end soon."""
        self.details: dict[str, Any] = {}
        self.extras: dict[str, int] = {}
        """How many of each thing it holds beside the picture, such as audio tracks."""

    @property
    def is_rereadable(self) -> bool:
        """Whether it is in files that can be opened a second time, beside this one."""
        return bool(self.files) and self.opened_as is not None

    @property
    def channels(self) -> int:
        return self.stack.channels if self.stack else 1

    @property
    def is_still(self) -> bool:
        """Whether it has only one time point."""
        return self.count == 1 or bool(self.stack and self.stack.time_axis is None)

    def frames(self, start: float = 0.0) -> Iterator[Frame]:
        """From time `start` on, which matters only if the source is seekable."""
        raise NotImplementedError

    def looks_measured(self, first: Frame) -> bool:
        """The one guess. Instruments give deep or exact grey pictures, channels, Z planes or a
        pixel size, and cameras for people give none of these."""
        layered = self.stack is not None and bool(set(self.stack.axes) & set("CZ"))
        exact_grey = self.is_exact_series and is_grey(first) and not first.color.limited
        return layered or exact_grey or bool(first.pixel_size) or is_measured(first)

    def labelled(self, frame: Frame) -> Frame:
        """With the word on whether it is measured data, and with any pixel size that was given."""
        if self.measured is None:
            self.measured = self.looks_measured(frame)
        if size := self.options.pixel_size:
            reduction = frame.atlas.shape[1] / frame.shape[1] if frame.atlas else 1
            frame = with_facts(frame, pixel_size=size * reduction)
        return with_facts(frame, measured=self.measured)

    def frame_times(self) -> Array | None:
        """Of every frame, where they can be had without decoding. Any thread may ask."""
        return None

    def preview(self, count: int, start: float = 0.0) -> list[Frame]:
        """The first frames. `frames` will still give them all."""
        stream = self.frames(start)
        first = list(islice(stream, count))
        if not self.seekable:
            self.frames = lambda start=0.0: chain(first, stream)  # type: ignore[method-assign]
        return list(map(self.labelled, first))

    def change(self, **changes: Any) -> None:
        """`measured` and `pixel_size` at once, or `deinterlace` for the next call of `frames`.
        While a run reads the source, only its loop may call this."""
        self.options = replace(self.options, **changes)
        if self.options.measured is not None:
            self.measured = self.options.measured

    @property
    def opened_with(self) -> dict[str, Any]:
        """The options, as `open_source` takes them."""
        return dict(vars(self.options))

    @property
    def deinterlacing(self) -> Deinterlacing | None:
        return self.options.deinterlace if self.is_video else None

    def set_deinterlacing(self, how: Deinterlacing) -> None:
        self.change(deinterlace=how)

    def close(self) -> None:
        """Release the file or device."""

    def listen(self, microphone: str | None) -> None:
        """Take the sound from a microphone: part of its name, or "default". None lets it go."""
        if microphone is not None and not self.live:
            raise UsageError("a microphone goes with a live picture", "leave it out for a file")
        chosen = None if microphone is None else Microphone(microphone)
        if self.sound:
            self.sound.close()
        self.sound = chosen
        self.extras["audio track"] = int(chosen is not None)

    def release(self) -> None:
        """Close it for good, with its microphone."""
        if self.sound:
            self.sound.close()
        self.close()

    def note_damage(self, what: str) -> None:
        if not self.damage:
            self.damage = what
            log.warning("%s is damaged (%s); using what can be read", self.name, what)

    def note_partial(self, what: Message | str) -> None:
        """A part of a file must not pass for the whole."""
        if not self.damage:
            self.damage = str(what)
            log.warning("%s: %s", self.name, what)

    def __iter__(self) -> Iterator[Frame]:
        return map(self.labelled, self.frames())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()
