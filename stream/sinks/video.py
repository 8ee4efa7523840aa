"""MP4, MOV, Matroska and WebM."""

import math
import time
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

from filters.color import BT709, UNSPECIFIED
from filters.engine.cores import THREADS
from filters.errors import Message
from filters.frame import Frame
from stream.convert.video import FULL, LIMITED, Planar, to_av, usual_matrix
from stream.libav import av
from stream.messages import log
from stream.sinks import matroska
from stream.sinks.base import Context
from stream.sinks.codecs import (
    CONTAINERS,
    DEFAULT_QUALITY,
    ENCODERS,
    encoder_options,
    live_ceiling,
    muxer_options,
)
from stream.sinks.live_sound import LiveSound
from stream.sinks.recording import FileSink
from stream.sinks.soundtrack import Soundtrack
from stream.storage.owner import OutputFile

_KEY_SECONDS = 2
# By channels and bits: the layout of an array, and FFV1's format for it.
_INTERLEAVED = {
    (2, 8): ("ya8", "ya8"),
    (3, 8): ("rgb24", "bgr0"),
    (4, 8): ("rgba", "bgra"),
    (3, 16): ("rgb48le", "rgb48le"),
    (4, 16): ("rgba64le", "rgba64le"),
}


def _lossless_formats() -> set[str]:
    return {each.name for each in av.Codec("ffv1", "w").video_formats or ()}


class VideoSink(FileSink):
    """The first frame fixes the size and format, and later ones are fitted to it."""

    def __init__(self, path: Path, overwrite: bool, codec: str | None, quality: int | None) -> None:
        super().__init__(path, overwrite)
        self._codec, self._quality = codec, quality
        self._kind = CONTAINERS[path.suffix.lower()]
        self.for_people = (codec or self._kind.codecs[0]) != "ffv1"
        self._container: Any = None
        self._soundtrack: Soundtrack | None = None
        self._live_sound: LiveSound | None = None
        self._pts: int | None = None

    def start(self, context: Context) -> None:
        super().start(context)
        if context.soundtrack and context.source.sound:
            self._live_sound = LiveSound(context.source.sound)
        elif context.soundtrack and context.source.is_camera and not context.every_frame:
            log.info("%s", Message(f"{self.name} will be silent", hint="--microphone adds sound"))

    def begin(self, first: Frame, output: OutputFile) -> None:
        context, source, self._pts = self.context, self.context.source, None
        codec = self._codec or self._kind.codecs[0]
        if first.color.hdr and codec == "h264" and not self._codec:
            codec = "hevc"
        self._choose_format(first, codec)
        self._tick = Fraction(1, 1000 if self._kind.muxer in ("matroska", "webm") else 90_000)
        if source.time_base and self._tick.denominator > 1000 and not context.live:
            self._tick = Fraction(1, source.time_base.denominator)
            self._tick /= math.ceil(10_000 * self._tick)
        self._step = max(1, round(1 / source.rate / self._tick))

        options = muxer_options(self._kind.muxer, context.live)
        file: Any = output.file
        self._aspect = Fraction(first.aspect).limit_denominator(10_000)
        if self._aspect != 1 and self._kind.muxer in ("matroska", "webm"):
            file = matroska.WithDisplaySize(file, self._shape, self._aspect)
            options |= matroska.MUXER_OPTIONS
        self._container = av.open(file, "w", self._kind.muxer, container_options=options)
        self._container.metadata["comment"] = self.tag
        if created := context.description.created:
            self._container.metadata["creation_time"] = created.isoformat()
        self._stream = self._add_stream(self._prepared(first), codec)
        if file is not output.file:
            self._stream.metadata.update(matroska.TRACK_TAGS)
        if source.soundtrack and context.soundtrack and not context.edited:
            self._soundtrack = Soundtrack(source.soundtrack, context, self._container)
        if self._live_sound:
            self._live_sound.begin(self._container, self.origin)
        has_sound = self._soundtrack or self._live_sound
        holds = {"a clock", "the creation time"} | ({"audio track"} if has_sound else set())
        # Lossless video is for measuring, so it keeps times that no one rate would give.
        single = source.stack is not None and source.stack.tracks == 1 and not context.edited
        self._first_taken = (
            first.taken if codec == "ffv1" and single and context.description.uneven else None
        )
        self.warn_of_losses(
            first, holds | ({"plane times"} if self._first_taken is not None else set())
        )

    def _choose_format(self, first: Frame, codec: str) -> None:
        self._hdr = first.color.hdr and codec != "h264"
        self._shape, self._matrix = first.shape, first.color.matrix
        self._interleaved: tuple[str, str] | None = None
        self._limited = True
        if codec != "ffv1":
            self._planar = Planar("420", 10 if self._hdr else 8)
            least = 16 if codec == "hevc" else 2
            height, width = (max(side + side % 2, least) for side in first.shape)
            self._shape = height, width
            # Players that ignore the tag assume the usual matrix for the size.
            if first.color.hdr != self._hdr or first.color.rgb or not first.chroma:
                self._matrix = BT709 if first.color.hdr else usual_matrix(height)
            return
        depth, alpha = min(first.depth, 16), first.alpha is not None
        chroma = Planar.chroma_name(first.subsampling) if first.chroma else None
        self._planar, self._limited = Planar(chroma, depth, alpha), first.color.limited
        if first.color.rgb or (alpha and not chroma):
            channels = 2 if not chroma and depth == 8 else 3 + alpha
            self._interleaved = _INTERLEAVED[channels, depth]
            self._planar = Planar(None if channels == 2 else "444", depth, alpha)
        elif self._planar.name not in _lossless_formats():
            self._planar = Planar("444", depth, alpha)

    def _add_stream(self, first: Frame, codec: str) -> Any:
        rate = Fraction(self.context.source.rate).limit_denominator(1001)
        quality = DEFAULT_QUALITY if self._quality is None else self._quality
        options = encoder_options(codec, quality, self.context.live)
        if codec == "h264" and self.context.source.live and self._quality is None:
            options |= live_ceiling(math.prod(self._shape) * float(rate))
        if codec == "ffv1":  # In slices, for threads; tiny pictures cannot be sliced.
            options |= {"level": "3"} if min(self._shape) >= 32 else {"level": "1", "slicecrc": "0"}
        stream = self._container.add_stream(ENCODERS[codec], rate, options)
        encoder = stream.codec_context
        encoder.height, encoder.width = self._shape
        encoder.pix_fmt = self._interleaved[1] if self._interleaved else self._planar.name
        stream.time_base = encoder.time_base = self._tick
        encoder.sample_aspect_ratio = self._aspect
        encoder.thread_type = "SLICE" if self.context.live else "AUTO"
        if self.context.live and THREADS <= 2:  # More threads would only take from the filters.
            encoder.thread_count = int(codec == "h264")
        encoder.gop_size = 1 if codec == "ffv1" else max(1, round(rate * _KEY_SECONDS))
        encoder.color_primaries, encoder.color_trc = first.color.primaries, first.color.transfer
        encoder.color_range = LIMITED if self._limited else FULL
        encoder.colorspace = (
            0 if self._interleaved else self._matrix if first.chroma else UNSPECIFIED
        )
        if codec == "hevc" and self._kind.muxer != "matroska":
            encoder.codec_tag = "hvc1"  # Apple's players take no other.
        return stream

    def _prepared(self, frame: Frame) -> Frame:
        planar = self._planar
        frame = self.fitted(frame, planar.depth, hdr=self._hdr, alpha=planar.alpha)
        if not planar.chroma and frame.shapes[1:]:
            self.note("it began in grey, so colour is left out")
        return planar.conformed(frame, self._shape, self._matrix)

    def append(self, frame: Frame) -> None:
        if frame.track or frame.channel:
            self.note("channels and Z planes follow one another as frames; TIFF keeps them apart")
        prepared, planar = self._prepared(frame), self._planar
        if self._interleaved:
            picture = to_av([prepared.to_array()], self._interleaved[0])
        else:
            picture = to_av(self.packed(frame, prepared, planar, self._limited), planar.name)
        encoder = self._stream.codec_context
        picture.color_range, picture.colorspace = encoder.color_range, encoder.colorspace
        when = frame.time - self.context.start
        if self._first_taken is not None and frame.taken is not None:
            when = frame.taken - self._first_taken
        pts = round(when / self._tick)
        if self._pts is not None:
            stack = self.context.source.stack
            several = stack is not None and stack.tracks > 1
            if not (several or self.context.live) and pts < self._pts - 1:
                self.note(
                    "its clock is too coarse for this frame rate, "
                    "so it plays slower; use .mp4 or .tif"
                )
            pts = self._pts + self._step if several else max(pts, self._pts + 1)
        picture.pts, picture.time_base = pts, self._tick
        self._pts, self._held = pts, round((frame.duration or 0) / self._tick)
        self._encode(picture)
        if sound := self._soundtrack or self._live_sound:
            sound.write_until(float(pts * self._tick))

    def idle(self) -> None:
        """A microphone goes on while the picture is lost."""
        if self._live_sound and self._container:
            with suppress(av.FFmpegError, OSError):  # The next frame, or the end, reports it.
                self._live_sound.write_until(time.monotonic() - self.origin - 0.5)

    def _encode(self, picture: Any) -> None:
        for packet in self._stream.encode(picture):
            if picture is None and self.count <= 2:
                packet.dts = packet.pts  # x265 leaves it undefined in so short a clip.
            last = picture is None and packet.pts == self._pts
            packet.duration = self._held if last and self._held else packet.duration or self._step
            self._container.mux(packet)

    def end(self, complete: bool) -> None:
        if self._container is None:
            return
        with self._container:
            self._encode(None)
            last = float(((self._pts or 0) + self._step) * self._tick)
            if self._soundtrack:
                self._soundtrack.finish(
                    math.inf if complete and not self.context.duration else last
                )
            if self._live_sound:
                self._live_sound.finish(last)

    def close(self, complete: bool = True) -> None:
        if self._live_sound:
            self._live_sound.stop()
        super().close(complete)

    def abort(self) -> None:
        if self._live_sound:
            self._live_sound.stop()
        super().abort()
