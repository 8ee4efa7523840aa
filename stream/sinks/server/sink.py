"""The sink that holds the newest frame for whoever asks."""

import threading
from functools import partial
from typing import TYPE_CHECKING

from filters.engine.buffers import Array
from filters.frame import Frame
from stream.convert.screen import to_bgr
from stream.convert.visible import DimRange
from stream.sinks.base import Context
from stream.sinks.broadcast import Broadcast
from stream.sinks.remote import Moment, Presentation, Remote
from stream.sinks.server.access import Access, listen
from stream.sinks.server.shot import Shot, encode_presentation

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
        self.presented = encode_presentation(Presentation())
        self._presentation: Presentation | None = None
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
        """Other programs get the plain picture. Only the page gets what a window presents."""
        plain = Shot(lambda: self.pixels(frame), self._encoding)
        shots = dict.fromkeys(("video", "page", "compare"), plain)
        moment = self.context.remote.moment if self.context.remote and not self.lost else None
        presentation = moment.presentation if moment else None
        if moment and self.allow_control:
            shots["compare"] = Shot(partial(self._wiped, moment, 0.5), self._encoding)
        if moment and presentation and presentation.wipe is not None:
            shots["page"] = Shot(partial(self._wiped, moment, presentation.wipe), self._encoding)
        if presentation is not self._presentation:
            self._presentation = presentation
            self.presented = encode_presentation(presentation or Presentation())
        for name in self._site.streams() if self._site else ():
            shots[name].encode()
        self.shots = shots
        if self._site:
            self._site.wake()

    def _wiped(self, moment: Moment, share: float) -> Array:
        """The input on the left, and the result on the right."""
        pixels, before = self.pixels(moment.after), moment.before()
        seam, shape = round(share * pixels.shape[1]), (pixels.shape[0], pixels.shape[1])
        pixels[:, :seam] = to_bgr(before, shape, self._input_range(before))[:, :seam]
        pixels[:, max(seam - 1, 0) : seam + 1] = 255
        return pixels

    def close(self, complete: bool = True) -> None:
        if self._site:
            played_out = complete and not (self.context.source.live or self.context.edited)
            self._farewell = "ended" if played_out else "stopped"
            self.show_card()
            self._site.close()
        self._site = None
        self._socket.close()
