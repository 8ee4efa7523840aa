"""Y4M on standard input."""

import os
import select
import sys
import threading

from filters.errors import LivelensError, UsageError
from stream.libav import av
from stream.source_options import SourceOptions
from stream.sources.video import Y4M, VideoSource, check_y4m_header


class _Input:
    """Standard input, in reads that can be interrupted."""

    def __init__(self) -> None:
        self.interrupted, self.total, self.header = threading.Event(), 0, b""

    def read(self, size: int) -> bytes:
        while sys.platform != "win32" and not select.select([0], [], [], 0.1)[0]:
            if self.interrupted.is_set():
                return b""
        data = os.read(0, size)
        if not self.total:
            self.header = data[:64]
        self.total += len(data)
        return data


class StandardInput(VideoSource):
    def __init__(self, options: SourceOptions) -> None:
        if os.isatty(0):
            raise UsageError("standard input is a terminal", "pipe Y4M into it, or name a file")
        self._input, name = _Input(), "standard input"
        if sys.platform != "win32":
            select.select([0], [], [])  # Wait here, where Ctrl-C is not lost inside FFmpeg.
        try:
            container = av.open(self._input, "r", Y4M, buffer_size=2**20)
        except av.FFmpegError:
            check_y4m_header(self._input.header, name)
            raise LivelensError(
                "standard input is not Y4M", "feed it from 'ffmpeg -i FILE -f yuv4mpegpipe -'"
            ) from None
        super().__init__(container, name, options)
        self._input.interrupted = self.interrupted

    def _total_bytes(self) -> int:
        return self._input.total
