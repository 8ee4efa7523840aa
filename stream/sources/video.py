"""Video in a container."""

import math
import re
import threading
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from filters.engine.buffers import Array
from filters.errors import LivelensError
from filters.frame import Frame, with_facts
from filters.limits import MAX_SIDE, check_size
from filters.volume import Volume
from stream.description import Description, parse_date
from stream.libav import av, open_local, reason
from stream.messages import Provenance
from stream.source import DEFAULT_RATE, Source
from stream.source_options import SourceOptions
from stream.sources.decoding import (
    FrameMaker,
    decoder_for,
    deinterlaced,
    extras,
    is_bare,
    nominal_rate,
    video_stream,
)
from stream.sources.extremes import extreme_frames
from stream.sources.formats.series import NoPicture

Y4M = "yuv4mpegpipe"
_EXACT_CODECS = {"rawvideo", "ffv1", "ffvhuff", "huffyuv", "utvideo", "png", "tiff"}
_PROBED_FRAMES, _PROBED_SAMPLES = 12, 2**26
_TICK = 0.001
"""Frames with equal timestamps are set this far apart: the finest step of Matroska."""


def check_y4m_header(header: bytes, name: str) -> None:
    if size := re.match(rb"YUV4MPEG2 W(\d{1,18}) H(\d{1,18})", header):
        check_size(int(size[1]), int(size[2]), name)


class VideoSource(Source):
    """Times count from the start of the container, so that its audio stays in step."""

    is_video = True

    def __init__(self, container: Any, name: str, options: SourceOptions) -> None:
        super().__init__()
        self.name, self._container, self.options = name, container, options
        self._stream = stream = video_stream(container, name)
        stream.thread_type = "AUTO"
        self.forced_rate = rate = options.rate
        self.rate = rate or nominal_rate(stream) or DEFAULT_RATE
        self.time_base = Fraction(1, 90_000) if rate else stream.time_base
        self.origin = (container.start_time or 0) / av.time_base
        self.count = stream.frames or None
        if container.duration and container.duration > 0:
            stretch = (nominal_rate(stream) or self.rate) / self.rate
            self.duration = container.duration / av.time_base * stretch
        self._doubles = options.double_rate
        if self._doubles:
            self.rate, self.forced_rate = 2 * self.rate, rate and 2 * rate
            self.count, self.time_base = self.count and 2 * self.count, self.time_base / 2
        tags = {key.lower(): value for key, value in container.metadata.items()}
        self.provenance = Provenance.parse(tags.get("comment"))
        timed = bool(rate or nominal_rate(stream) or not is_bare(container))
        self.description = Description(timed, created=parse_date(tags.get("creation_time")))
        self.details = {"codec": stream.codec_context.name}
        self.is_exact_series = stream.codec_context.name in _EXACT_CODECS
        self.extras = extras(container, stream)
        joinable = container.format.flags & av.format.Flags.ts_discont.value
        self.restart = max(0.1, 1.5 / self.rate) if joinable else 1.0

    def frames(self, start: float = 0.0) -> Iterator[Frame]:
        decoded, make = self._decode(), FrameMaker(self._stream)
        last, offset, found = None, -self.origin, False
        pictures: Iterator[tuple[Any, Any]] = ((each, None) for each in decoded)
        if self.deinterlacing or self._doubles:
            pictures = deinterlaced(
                decoded, self._doubles or self.deinterlacing == "all", self._doubles
            )
        self.joins, restart, bare = [], self.restart, is_bare(self._container)
        for index, (picture, combed) in enumerate(pictures):
            if self.forced_rate:
                time = index / self.forced_rate
            elif picture.time is None or bare:
                time = 0.0 if last is None else last + 1 / self.rate
            else:
                time = picture.time + offset
                if last is not None and time < last - restart:
                    offset, time = offset + last + 1 / self.rate - time, last + 1 / self.rate
                    self.joins = [*self.joins, offset + self.origin]
                elif last is not None and time <= last + 1e-6:
                    time = last + _TICK
            if not found and picture.side_data.get("MASTERING_DISPLAY_METADATA"):
                self.extras["HDR mastering description"] = 1
            last, found = time, True
            if time >= start - 1e-6 or not start:
                shown = (
                    picture.duration
                    and not self.forced_rate
                    and picture.duration * picture.time_base
                )
                frame = make(picture, max(time, 0))
                combed = combed and make(combed, frame.time)
                yield with_facts(frame, duration=float(shown or 0) or None, combed=combed)
        if not (found or start or self.interrupted.is_set()):
            raise LivelensError(f"{self.name} holds no frame that can be decoded", "check the file")

    def _decode(self) -> Iterator[Any]:
        reached, size, broken, self._decoder = 0.0, 0, 0, decoder_for(self._stream)
        try:
            for packet in self._container.demux():
                if self.interrupted.is_set():
                    return
                if packet.pts is not None:
                    end = (packet.pts + (packet.duration or 0)) * packet.time_base
                    reached = max(reached, float(end) - self.origin)
                if packet.stream is self._stream and packet.size:
                    size = max(size, (packet.pos or 0) + packet.size)
                    broken += packet.is_corrupt
                    yield from self._pictures(packet)
        except av.FFmpegError as error:
            self.note_damage(reason(error))
        yield from self._pictures(None)
        if broken > len(self.joins):  # Each join looks like one broken packet.
            self.note_damage("a frame is corrupt")
        if size and not self.interrupted.is_set():
            self._check_complete(reached, size)

    def _pictures(self, packet: Any) -> Iterator[Any]:
        try:
            for picture in self._decoder.decode(packet):
                picture.time_base = self._stream.time_base
                self.interlaced |= picture.interlaced_frame
                if picture.is_corrupt:
                    self.note_damage("a frame is corrupt")
                yield picture
        except av.FFmpegError:
            self.note_damage("a frame cannot be decoded")

    def _check_complete(self, reached: float, size: int) -> None:
        """Demuxers take a file that is cut short for one that ends."""
        promised = (self._container.duration or 0) / av.time_base - max(self.origin, 0)
        exact = any(name in self._container.format.name for name in ("mov", "matroska", "avi"))
        if "avi" in self._container.format.name:
            promised = float(self._stream.frames * self._stream.time_base)
        if exact and reached < promised - max(0.25, 2 / self.rate):
            self.note_damage(f"it ends at {reached:.1f} s of {promised:.1f} s")
        elif self._container.format.name == Y4M and size < self._total_bytes():
            self.note_damage("its last frame is cut short")

    def _total_bytes(self) -> int:
        return int(self._container.size)

    def close(self) -> None:
        self._container.close()


class VideoFile(VideoSource):
    seekable = True
    _jumping = False

    def __init__(self, path: Path, options: SourceOptions) -> None:
        start = b""
        if path.is_file():
            with path.open("rb") as file:
                check_y4m_header(start := file.read(64), str(path))
        try:
            super().__init__(open_local(path), str(path), options)
        except av.FFmpegError as error:
            raise NoPicture(
                f"cannot read {path}: {reason(error)}",
                f"give a complete video or picture of up to {MAX_SIDE} pixels a side",
            ) from None
        self.files, self._fresh, self.soundtrack = (path,), True, None if options.rate else path
        # FFmpeg finds JPEG inside all sorts of files, and reads only what it finds.
        guessed = self._container.format.name in ("mjpeg", "jpeg_pipe", "image2")
        if (
            guessed
            and self.details["codec"] == "mjpeg"
            and start
            and not start.startswith(b"\xff\xd8")
        ):
            self.close()
            raise NoPicture(f"{path} is in no format that is known", "export it as TIFF or MP4")

    def frames(self, start: float = 0.0) -> Iterator[Frame]:
        volume = self._volume
        return (with_facts(frame, volume=volume) for frame in self._frames_from(start))

    @cached_property
    def _volume(self) -> Volume | None:
        if not self.files[0].is_file():  # A named pipe cannot be read twice.
            return None

        def extremes() -> list[Frame]:
            with self._copy() as copy:
                return extreme_frames(copy._frames_from(0)) or self.glimpses(1)

        def sample() -> list[Frame]:
            return extreme_frames(self.glimpses(_PROBED_FRAMES))

        pixels = self._stream.codec_context.width * self._stream.codec_context.height
        is_small = (self.duration or math.inf) * self.rate * pixels < _PROBED_SAMPLES
        return Volume(extremes if is_small else sample, False, extremes)

    def _copy(self) -> "VideoFile":
        """It ends when this one is interrupted, and leaves it to this one to report damage."""
        copy = VideoFile(self.files[0], self.options)
        copy.interrupted, copy.damage = self.interrupted, "not to be reported"
        return copy

    def glimpses(self, count: int) -> list[Frame]:
        """Frames from all over it. The first is always among them."""
        with self._copy() as copy:
            copy.interrupted = threading.Event()
            times = np.unique(np.linspace(0, self.duration or 0, count, endpoint=False))
            return [frame for time in times for frame in islice(copy._frames_from(time), 1)]

    def _frames_from(self, start: float) -> Iterator[Frame]:
        if not self._fresh:
            self._rewind()
        self._fresh = False
        if start > 0 and not (self.forced_rate or self._is_joined) and (found := self._seek(start)):
            return found
        return super().frames(start)

    def frame_times(self) -> Array | None:
        if self.forced_rate or not self.files[0].is_file():
            return None
        with suppress(av.FFmpegError), open_local(self.files[0]) as copy:
            packets = copy.demux(stream := copy.streams.best("video"))
            stamps = [each.pts for each in packets if each.size and not each.is_discard]
            if stamps and None not in stamps and not is_bare(copy):
                times = np.array(stamps) * float(stream.time_base) - self.origin
                if np.diff(times).min(initial=0) > -1:  # Or its clock starts anew somewhere.
                    fields = [times, times + 1 / self.rate] if self._doubles else times
                    return np.sort(fields, axis=None).clip(0)
        return None

    @cached_property
    def _is_joined(self) -> bool:
        """Whether its clock ever starts anew, so that a time does not name one place."""
        if not self._container.format.flags & av.format.Flags.ts_discont.value:
            return False
        with suppress(av.FFmpegError), open_local(self.files[0]) as copy:
            packets = copy.demux(copy.streams[self._stream.index])
            times = (each.dts * each.time_base for each in packets if each.dts is not None)
            return any(after < before - self.restart for before, after in pairwise(times))
        return True

    def _seek(self, start: float) -> Iterator[Frame] | None:
        """None, and rewound, if the jump did not land cleanly ahead of `start`."""
        self._jumping, self._spoiled = True, False
        with suppress(av.FFmpegError):
            self._container.seek(int((max(start - 1, 0) + self.origin) * av.time_base))
            frames = super().frames(start)
            first = next(frames, None)
            if first and not self._spoiled and first.time < start + 2 / self.rate:
                self._jumping = False
                return chain([first], frames)
        self._jumping = False
        self._rewind()
        return None

    def note_damage(self, what: str) -> None:
        if self._jumping:  # Not every frame that an index offers can start a decoder.
            self._spoiled = True
        else:
            super().note_damage(what)

    def _rewind(self) -> None:
        self._container.close()
        self._container = open_local(self.files[0])
        self._stream = video_stream(self._container, self.name)
        self._stream.thread_type = "AUTO"
