"""Carries a file's audio over to the output, in step with the video."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stream.libav import av, open_local
from stream.messages import log
from stream.sinks.base import Context

# What each container takes as it is, and its encoder for the rest. MP4 must play in browsers.
_COPIED = {
    "mp4": {"aac", "mp3"},
    "mov": {"aac", "mp3", "ac3", "eac3", "alac", "pcm_s16le", "pcm_s24le"},
    "webm": {"opus", "vorbis"},
}
ENCODERS = {"mp4": "aac", "mov": "aac", "webm": "libopus", "matroska": "flac"}
_LAYOUTS = "mono", "stereo", "3.0", "4.0", "5.0", "5.1", "6.1", "7.1"
_OPUS_LAYOUTS = {"4.0": "quad"}


@dataclass
class _Clock:
    """Where one track has got to."""

    part: int = 0
    """How many joins it has passed."""
    offset: float = 0.0
    last: float = -math.inf
    """The last packet's time, by its own clock."""
    end: float = -math.inf
    """Where the last packet that was written ends, in the output."""


def _relabelled(sound: Any, layout: Any) -> Any:
    """The same channels in the same order. To convert between layouts would mix them."""
    if sound.layout.name == layout.name or sound.layout.nb_channels != layout.nb_channels:
        return sound
    same = av.AudioFrame.from_ndarray(sound.to_ndarray(), sound.format.name, layout.name)
    same.rate, same.pts, same.time_base = sound.rate, sound.pts, sound.time_base
    return same


class Soundtrack:
    """Reads the source a second time, so that audio never passes through the pipeline."""

    def __init__(self, file: Path, context: Context, output: Any) -> None:
        self._input, self._output, source = open_local(file), output, context.source
        self._source, self._origin = source, source.origin + context.start
        # An encoder's lead-in lies before zero. MP4 can hide it; elsewhere it would delay the
        # picture.
        self._lead_in = 0.05 if output.format.name in ("mp4", "mov") and not context.start else 0.0
        self._clocks: dict[int, _Clock] = defaultdict(_Clock)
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
        encoder = ENCODERS[kind]
        log.info("audio is re-encoded from %s to %s, to suit the container", codec, encoder)
        rates = av.Codec(encoder, "w").audio_rates
        rate = stream.rate if not rates or stream.rate in rates else 48_000
        if stream.channels > len(_LAYOUTS):
            log.warning(
                "the %d channels of sound are mixed down to two; .mkv keeps them", stream.channels
            )
        layout = _LAYOUTS[stream.channels - 1 if stream.channels <= len(_LAYOUTS) else 1]
        layout = _OPUS_LAYOUTS.get(layout, layout) if encoder == "libopus" else layout
        target = self._output.add_stream(encoder, rate=rate, layout=layout)
        target.bit_rate = 80_000 * target.channels
        self._encoded.add(stream.index)
        return target

    def _read(self) -> Iterator[Any]:
        streams = [self._input.streams[index] for index in self._targets]
        with suppress(av.FFmpegError):  # The video's reader reports damage.
            for packet in self._input.demux(streams) if streams else ():
                if packet.pts is not None and not (packet.is_discard and packet.pts > 0):
                    yield packet

    def write_until(self, time: float = math.inf) -> None:
        while (packet := self._waiting) is not None:
            index, joins = packet.stream.index, self._source.joins
            clock, own = self._clocks[index], float(packet.pts * packet.time_base)
            length = float((packet.duration or 0) * packet.time_base)
            part = clock.part + (own < clock.last - self._source.restart)
            if part > len(joins) and time < math.inf:
                return  # The picture has not reached this join yet.
            if part != clock.part:
                # Sound that starts anew on its own just goes on.
                offset = joins[part - 1] if part <= len(joins) else clock.end + self._origin - own
            else:
                offset = clock.offset
            if (start := own + offset - self._origin) >= time:
                return
            overlaps = part > 0 and start + length / 2 < clock.end
            clock.part, clock.offset, clock.last = part, offset, own
            if start + length / 2 >= -self._lead_in and not overlaps:
                clock.end = start + length
                packet.pts = packet.dts = packet.pts + round(
                    (offset - self._origin) / packet.time_base
                )
                self._write(index, packet)
            self._waiting = next(self._packets, None)

    def _write(self, index: int, packet: Any) -> None:
        if index in self._encoded:
            with suppress(av.InvalidDataError):
                for sound in packet.decode():
                    target = self._targets[index]
                    self._mux(index, target.encode(_relabelled(sound, target.layout)))
        else:
            packet.stream = self._targets[index]
            self._mux(index, [packet])

    def _mux(self, index: int, packets: list[Any]) -> None:
        for packet in packets:
            # Muxers insist on rising times, which browsers' recordings do not always have.
            packet.pts = packet.dts = max(
                packet.pts, self._last.get(index, -math.inf) + math.ceil(0.001 / packet.time_base)
            )
            self._last[index] = packet.pts
            self._output.mux(packet)

    def finish(self, time: float) -> None:
        with self._input:
            self.write_until(time)
            for index in self._encoded:
                self._mux(index, self._targets[index].encode(None))
