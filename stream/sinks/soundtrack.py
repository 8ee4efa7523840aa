"""Carries a file's audio over to the output, in step with the video."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from stream.libav import av
from stream.messages import counted, log
from stream.sinks.base import Context
from stream.sources.video import VideoFile, open_local

# What ordinary players take in each container, and the encoder for anything else.
_PLAYABLE = {"aac", "mp3", "ac3", "eac3", "alac"}
_COPIED = {
    "mp4": _PLAYABLE,
    "mov": _PLAYABLE | {"pcm_s16le", "pcm_s24le"},
    "webm": {"opus", "vorbis"},
}
_ENCODERS = {"mp4": "aac", "mov": "aac", "webm": "libopus", "matroska": "flac"}


def warn_of_losses(context: Context, name: str, *, audio_kept: bool = False) -> None:
    """Name whatever the source holds beside its video that the output will lack."""
    if not context.soundtrack:
        return
    extras = dict(context.source.extras)
    if audio_kept:
        extras.pop("audio track", None)
    if lost := [counted(count, what) for what, count in extras.items() if count]:
        log.warning("%s: not carried over: %s", name, ", ".join(lost))


class Soundtrack:
    """Reads the source a second time, so that audio never passes through the pipeline."""

    def __init__(self, source: VideoFile, context: Context, output: Any) -> None:
        self._input, self._output = open_local(source.files[0]), output
        self._origin, self._trimmed = source.origin + context.start, context.start > 0
        self._targets: dict[int, Any] = {}
        self._encoded: set[int] = set()
        self._last: dict[int, float] = {}
        for stream in self._input.streams.audio:
            if stream.codec_context is None:
                log.warning("audio track %d has an unknown codec, and is left out", stream.index)
                continue
            self._targets[stream.index] = target = self._add(stream)
            target.metadata.update(stream.metadata)
            target.disposition = stream.disposition
        self._packets = self._read()
        self._waiting = next(self._packets, None)

    def _add(self, stream: Any) -> Any:
        kind, codec = self._output.format.name, stream.codec_context.codec.canonical_name
        if codec in _COPIED.get(kind, self._output.supported_codecs):
            return self._output.add_stream_from_template(stream)
        encoder = _ENCODERS[kind]
        log.info("audio is re-encoded from %s to %s, to suit the container", codec, encoder)
        rates = av.Codec(encoder, "w").audio_rates
        rate = stream.rate if not rates or stream.rate in rates else 48_000
        layout = {1: "mono", 2: "stereo", 6: "5.1", 8: "7.1"}.get(stream.channels, "stereo")
        target = self._output.add_stream(encoder, rate=rate, layout=layout)
        target.bit_rate = 80_000 * target.channels
        self._encoded.add(stream.index)
        return target

    def _read(self) -> Iterator[Any]:
        streams = [self._input.streams[index] for index in self._targets]
        with suppress(av.FFmpegError):  # The video's reader reports damage.
            for packet in self._input.demux(streams) if streams else ():
                if packet.pts is not None:
                    shift = round(self._origin / packet.time_base)
                    packet.pts = packet.dts = packet.pts - shift
                    if not self._trimmed or packet.pts + (packet.duration or 0) / 2 >= 0:
                        yield packet

    def write_until(self, time: float = math.inf) -> None:
        while (packet := self._waiting) is not None and packet.pts * packet.time_base < time:
            index = packet.stream.index
            target = self._targets[index]
            if index in self._encoded:
                with suppress(av.InvalidDataError):
                    for sound in packet.decode():
                        self._mux(index, target.encode(sound))
            else:
                packet.stream = target
                self._mux(index, [packet])
            self._waiting = next(self._packets, None)

    def _mux(self, index: int, packets: list[Any]) -> None:
        for packet in packets:
            # Muxers insist on rising times, which browsers' recordings do not always have.
            packet.pts = packet.dts = max(packet.pts, self._last.get(index, -math.inf) + 1)
            self._last[index] = packet.pts
            self._output.mux(packet)

    def finish(self, time: float) -> None:
        with self._input:
            self.write_until(time)
            for index in self._encoded:
                self._mux(index, self._targets[index].encode(None))
