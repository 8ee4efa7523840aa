"""HTTP MJPEG, RTSP and other network streams."""

import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from filters.errors import LivelensError, UsageError
from filters.frame import Frame
from stream.libav import av, reason
from stream.messages import redact_address
from stream.sources.base import Source
from stream.sources.decoding import (
    SAFE_OPTIONS,
    Deinterlacing,
    FrameMaker,
    extras,
    nominal_rate,
    video_stream,
)
from stream.sources.live import LiveSource
from stream.sources.video import VideoSource

_SCHEMES = ("http", "https", "rtsp", "rtsps", "rtmp", "tcp", "udp")
_TIMEOUT = 4.0
_MOST_DRIFT = 1.0
_OPTIONS = SAFE_OPTIONS | {
    "protocol_whitelist": ",".join((*_SCHEMES, "tls", "rtp", "crypto", "httpproxy")),
    "rtsp_flags": "prefer_tcp",
    "analyzeduration": "300000",
    "fpsprobesize": "0",
}


def _connect(url: str) -> Any:
    try:
        return av.open(url, options=_OPTIONS, timeout=_TIMEOUT, metadata_errors="replace")
    except av.FFmpegError as error:
        cause = "no answer" if isinstance(error, av.ExitError) else reason(error)
        raise LivelensError(
            f"cannot open {redact_address(url)}: {cause}; check the address, "
            "the login, and that it is on"
        ) from None


def open_address(url: str, deinterlace: Deinterlacing) -> Source:
    """A live stream, or a file on a server."""
    if url.partition(":")[0].lower() not in _SCHEMES:
        raise UsageError(f"cannot open {redact_address(url)}; use one of {', '.join(_SCHEMES)}")
    container = _connect(url)
    if container.duration and url.lower().startswith("http"):
        return VideoSource(container, redact_address(url), None, deinterlace)
    return NetworkSource(url, container)


class NetworkSource(LiveSource):
    def __init__(self, url: str, container: Any) -> None:
        super().__init__()
        self._url, self.name, self._container = url, redact_address(url), container
        self._stream = video_stream(container, self.name)
        self.rate = nominal_rate(self._stream) or 30.0
        self.details = {"codec": self._stream.codec_context.name}
        self.extras = extras(container, self._stream)

    def connect(self) -> None:
        self._container = _connect(self._url)
        self._stream = video_stream(self._container, self.name)

    def receive(self) -> Iterator[Frame]:
        # MJPEG has no clock of its own. Where there is one, it is smoother than arrival times.
        clocked = "jpeg" not in self._container.format.name
        offset: float | None = None
        last, make = 0.0, FrameMaker(self._stream)
        with suppress(av.FFmpegError):
            for packet in self._container.demux(self._stream):
                if self.interrupted.is_set():
                    return
                when = time.monotonic()
                with suppress(av.InvalidDataError):
                    for picture in packet.decode():
                        if clocked and picture.time is not None:
                            if offset is None or abs(picture.time + offset - when) > _MOST_DRIFT:
                                offset = when - picture.time
                            when = picture.time + offset
                        last = max(when, last + 1e-4)
                        yield make(picture, last)

    def close(self) -> None:
        self._container.close()
