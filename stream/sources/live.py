"""Live sources, which come back by themselves after a fault."""

from collections.abc import Iterator
from dataclasses import replace

from filters.errors import LivelensError
from filters.frame import Frame
from stream.description import Description
from stream.messages import log
from stream.source import Source

_RETRY_SECONDS = 0.5


class LiveSource(Source):
    """Frame times are on the clock of `time.monotonic`, so an outage leaves a true gap."""

    live = True
    description = Description(timed=True)

    def connect(self) -> None:
        """Open the device or address, or raise LivelensError."""
        raise NotImplementedError

    def receive(self) -> Iterator[Frame]:
        """Frames, until the connection fails or the source is interrupted."""
        raise NotImplementedError

    def frames(self, start: float = 0.0) -> Iterator[Frame]:
        ever = False
        while not self.interrupted.is_set():
            for frame in self.receive():
                if self.status:
                    log.info("%s is back", self.name)
                    frame, self.status = replace(frame, gap=True), ""
                ever = True
                yield frame
            if self.interrupted.is_set():
                return
            if not ever:
                raise LivelensError(
                    f"{self.name} gives no picture",
                    "close other programs that use it, or try another mode",
                )
            if not self.status:
                log.warning("%s is lost; reconnecting", self.name)
            self.status = "disconnected, reconnecting"
            self._reconnect()

    def _reconnect(self) -> None:
        self.close()
        while not self.interrupted.wait(_RETRY_SECONDS):
            try:
                return self.connect()
            except LivelensError:
                continue
