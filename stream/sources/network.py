"""HTTP MJPEG, RTSP, HLS and other network streams."""

import math
import re
import socket
import ssl
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any
from urllib.parse import urlsplit

import numpy as np

from filters.errors import LivelensError, UsageError
from filters.frame import Frame
from stream.libav import SAFE_OPTIONS, av, open_container, reason
from stream.messages import redact_address
from stream.sound import RATE, Sound
from stream.source import Source
from stream.source_options import SourceOptions
from stream.sources.decoding import FrameMaker, extras, is_bare, nominal_rate, video_stream
from stream.sources.live import LiveSource
from stream.sources.playlist import PartFetcher
from stream.sources.stream_clock import StreamClock
from stream.sources.video import VideoSource

_SCHEMES = ("http", "https", "rtsp", "rtsps", "rtmp", "tcp", "udp")
_SECURE_PORTS = {"https": 443, "rtsps": 322}
_TIMEOUT, _PLAYLIST_TIMEOUT = 4.0, 40.0
_OPTIONS = SAFE_OPTIONS | {
    "protocol_whitelist": ",".join((*_SCHEMES, "tls", "rtp", "crypto", "httpproxy")),
    "rtsp_flags": "prefer_tcp",
    "analyzeduration": "300000",
    "fpsprobesize": "0",
}


class UntrustedCertificate(LivelensError):
    """Many cameras sign their own, so the user may choose to go on."""


def _check_certificate(url: str) -> None:
    """Before any password is sent. FFmpeg checks too, but skips numeric hosts and gives no
    cause."""
    try:
        parts = urlsplit(url)
        if (usual := _SECURE_PORTS.get(parts.scheme)) and (host := parts.hostname):
            with socket.create_connection((host, parts.port or usual), _TIMEOUT) as plain:
                ssl.create_default_context().wrap_socket(plain, server_hostname=host).close()
    except ssl.SSLCertVerificationError as error:
        raise UntrustedCertificate(
            f"the certificate of {redact_address(url)} is not trusted "
            f"({error.verify_message.rstrip('.')})",
            hint="if it is your camera's own, pass --insecure",
        ) from None
    except (OSError, ValueError):
        return  # FFmpeg will say what is wrong, or reach it through a proxy.


def _connect(url: str, insecure: bool, timeout: float = _TIMEOUT) -> Any:
    options = _OPTIONS | {"tls_verify": str(int(not insecure))}
    if not insecure:
        _check_certificate(url)
        if roots := ssl.get_default_verify_paths().cafile:
            options["ca_file"] = roots
    fetch = PartFetcher(insecure, _TIMEOUT) if re.match(r"https:[^?]*\.m3u8?\b", url) else None
    try:
        if fetch and (container := fetch.open(url, options, (2 * _TIMEOUT, timeout))):
            return container
        return open_container(url, options, timeout=(_TIMEOUT, timeout))
    except av.FFmpegError as error:
        cause = reason((fetch and fetch.error) or error)
        cause = "no answer" if isinstance(error, av.ExitError) else cause
        raise LivelensError(
            f"cannot open {redact_address(url)}: {cause}",
            "check the address, the login, and that it is on",
        ) from None


def open_address(url: str, options: SourceOptions) -> Source:
    """A live stream, or a file on a server."""
    scheme, colon, rest = url.partition(":")
    if (url := scheme.lower() + colon + rest).partition(":")[0] not in _SCHEMES:
        raise UsageError(f"cannot open {redact_address(url)}", f"use one of {', '.join(_SCHEMES)}")
    container = _connect(url, options.insecure)
    if container.duration and url.lower().startswith("http"):
        return VideoSource(container, redact_address(url), options)
    return NetworkSource(url, container, options)


class NetworkSource(LiveSource):
    _own_sound: Sound | None = None

    def __init__(self, url: str, container: Any, options: SourceOptions) -> None:
        super().__init__()
        self._url, self.options, self._container = url, options, container
        self.name = redact_address(url)
        self._stream = video_stream(container, self.name)
        self._is_playlist = container.format.name == "hls"
        self.clocked = not is_bare(container)
        if self._is_playlist:  # It is silent for a whole segment at a time.
            self.patience = 0.5
            container.close()
            self.connect()
        self._early: list[tuple[Any, float]] = []
        """The packets that the rate was measured on, and when they came."""
        self.rate = (nominal_rate(self._stream) if self.clocked else self._measure_rate()) or 30.0
        self._clock = StreamClock(1 / self.rate)
        self.details = {"codec": self._stream.codec_context.name}
        self.extras = extras(self._container, self._stream)
        if (track := self._sound_track) is not None:
            self.sound = self._own_sound = Sound(1 if track.channels == 1 else 2)

    @property
    def _sound_track(self) -> Any:
        return next((each for each in self._container.streams.audio if each.codec_context), None)

    def _measure_rate(self) -> float | None:
        """MJPEG states none. Its first frames were read ahead, and come at once."""
        arrivals, began = list[float](), time.monotonic()
        with suppress(av.FFmpegError):
            for packet in islice(self._container.demux(self._stream), 200):
                self._early.append((packet, now := time.monotonic()))
                if now > began + 0.002:
                    arrivals.append(now)
                if len(arrivals) > 1 and now - arrivals[0] > 0.35:
                    break
        steps = np.diff(arrivals)
        if not len(steps):
            return None
        return float(f"{1 / steps[steps < 2 * np.median(steps) + 0.03].mean():.3g}")

    def listen(self, microphone: str | None) -> None:
        super().listen(microphone)
        self.sound = self.sound or self._own_sound

    def connect(self) -> None:
        timeout = _PLAYLIST_TIMEOUT if self._is_playlist else _TIMEOUT
        self._container = _connect(self._url, self.options.insecure, timeout)
        self._stream = video_stream(self._container, self.name)

    def receive(self) -> Iterator[Frame]:
        make, clock, track = FrameMaker(self._stream), self._clock, self._sound_track
        layout = "mono" if self._own_sound and self._own_sound.channels == 1 else "stereo"
        resampler, began = av.AudioResampler("flt", layout, RATE), time.monotonic()
        if not self._is_playlist:
            clock.reconnected()
        with suppress(av.FFmpegError):
            for packet, arrival in self._packets():
                if self.interrupted.is_set():
                    return
                with suppress(av.InvalidDataError, ValueError):
                    if packet.stream is track and self.sound is self._own_sound:
                        self._hear(packet, resampler)
                    if packet.stream is not self._stream:
                        continue
                    for picture in packet.decode():
                        if (when := self._time(picture, arrival, began)) is not None:
                            yield make(picture, when)

    def _packets(self) -> Iterator[tuple[Any, float]]:
        early, self._early, due = self._early, [], math.inf
        # The first were read ahead together, and so did not arrive when they were taken.
        for index, (packet, arrival) in reversed(list(enumerate(early))):
            early[index] = packet, (due := min(arrival, due - 0.9 / self.rate))
        yield from early
        yield from ((packet, time.monotonic()) for packet in self._container.demux())

    def _time(self, picture: Any, arrival: float, began: float) -> float | None:
        """None for a picture that is not wanted."""
        clock, own = self._clock, picture.time if self.clocked else None
        with_microphone = self.sound not in (None, self._own_sound)
        if own is None:
            clock.last = max(arrival, clock.last + 1e-4)
            return clock.last
        if self._is_playlist and clock.has_passed(own) and arrival - began < _PLAYLIST_TIMEOUT:
            return None
        if with_microphone and arrival < began + 0.2:
            return None  # These waited in a buffer, and would set the clock late.
        when = clock(own, arrival, with_microphone)
        if self._is_playlist:  # Its segments come whole, and are played out evenly.
            self.interrupted.wait(min(when - time.monotonic(), 1))
        return when

    def _hear(self, packet: Any, resampler: Any) -> None:
        for piece in packet.decode():
            own = piece.time
            piece.pts = None
            for even in resampler.resample(piece):
                if self.sound and own is not None and self._clock.offset is not None:
                    samples = even.to_ndarray().reshape(-1, self.sound.channels)
                    self.sound.send(own + self._clock.offset, samples)

    def close(self) -> None:
        self._container.close()
