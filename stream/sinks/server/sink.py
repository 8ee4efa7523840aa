"""The sink that holds the newest frame for whoever asks."""

import threading
from typing import TYPE_CHECKING

from filters.engine.buffers import Array
from filters.frame import Frame
from stream.convert.screen import to_bgr
from stream.convert.visible import DimRange
from stream.sinks.base import Context
from stream.sinks.broadcast import Broadcast
from stream.sinks.remote import Remote
from stream.sinks.server.access import Access, listen
from stream.sinks.server.shot import Shot

if TYPE_CHECKING:  # Its library is slow to load.
    from stream.sinks.server.site import Site


class Server(Broadcast):
    """Serves a page, `/video.mjpg` and `/snapshot.jpg` at `[HOST:]PORT`. Port 0 takes a free one.

    With no host, only this computer can connect. With any other, every request needs the key in
    `address`, which is random unless one is given. With `allow_control`, viewers can switch the
    filters and choose presets.
    """

    name = "the server"

    def __init__(
        self, at: str | int = 8080, *, allow_control: bool = False, key: str | None = None
    ) -> None:
        super().__init__()
        self._socket, host = listen(str(at))
        bound, port, *_ = self._socket.getsockname()
        try:
            self.access = Access(host, bound, port, key)
        except BaseException:
            self._socket.close()
            raise
        self.allow_control = allow_control
        self.shots: dict[str, Shot] = {}
        """The newest of each stream, by its name."""
        self._site: Site | None = None
        self._farewell = ""
        self._encoding, self._input_range = threading.Lock(), DimRange(follows=True)

    @property
    def address(self) -> str:
        """Of the page."""
        return self.access.address()

    @property
    def viewers(self) -> int:
        """How many are watching."""
        return len(self._site.viewers) if self._site else 0

    @property
    def state(self) -> str:
        """What a page says of the picture. "last" is a file's last frame, held in the window."""
        if self._farewell:
            return self._farewell
        if self.lost:
            return "lost"
        if not self.shots:
            return "waiting"
        moment = self.context.remote and self.context.remote.moment
        return "last" if moment and moment.is_last else "live"

    @property
    def remote(self) -> Remote | None:
        return self.context.remote if self.allow_control else None

    def start(self, context: Context) -> None:
        from stream.sinks.server.site import Site

        super().start(context)
        self._site = self._site or Site(self, self._socket)

    def show(self, frame: Frame) -> None:
        shots = dict.fromkeys(
            ("video", "compare"), Shot(lambda: self.pixels(frame), self._encoding)
        )
        if (remote := self.remote) and (moment := remote.moment) and not self.lost:
            shots["compare"] = Shot(
                lambda: self._halves(moment.before(), moment.after), self._encoding
            )
        for name in self._site.streams() if self._site else ():
            shots[name].encode()
        self.shots = shots
        if self._site:
            self._site.wake()

    def _halves(self, before: Frame, after: Frame) -> Array:
        """The input on the left, and the result on the right."""
        pixels = self.pixels(after)
        middle, shape = pixels.shape[1] // 2, (pixels.shape[0], pixels.shape[1])
        pixels[:, :middle] = to_bgr(before, shape, self._input_range(before))[:, :middle]
        pixels[:, max(middle - 1, 0) : middle + 1] = 255
        return pixels

    def close(self, complete: bool = True) -> None:
        if self._site:
            played_out = complete and not (self.context.source.live or self.context.edited)
            self._farewell = "ended" if played_out else "stopped"
            self.show_card()
            self._site.close()
        self._site = None
        self._socket.close()
