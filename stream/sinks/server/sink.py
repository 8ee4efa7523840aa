"""The sink that holds the newest frame for whoever asks."""

from typing import TYPE_CHECKING

from stream.convert.composition import Composition
from stream.sinks.base import Context
from stream.sinks.broadcast import Broadcast
from stream.sinks.remote import Presentation, Remote
from stream.sinks.server.access import Access, listen
from stream.sinks.server.shot import Shots, encode_presentation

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
        self.shots: Shots | None = None
        self._presentation = Presentation()
        self.presented = encode_presentation(self._presentation)
        self._site: Site | None = None
        self._farewell = ""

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
        return "last" if self._presentation.is_last else "live"

    @property
    def remote(self) -> Remote | None:
        return self.context.remote if self.allow_control else None

    def start(self, context: Context) -> None:
        from stream.sinks.server.site import Site

        super().start(context)
        self._site = self._site or Site(self, self._socket)

    def show(self, composition: Composition) -> None:
        shots = Shots(composition)
        for name in self._site.streams() if self._site else ():
            shots.encode(self.wipe_of(name))
        self.shots = shots
        self._wake()

    def accompany(self, presentation: Presentation) -> None:
        """With what a window shows besides the picture. Any thread may."""
        self._presentation, self.presented = presentation, encode_presentation(presentation)
        self._wake()

    def wipe_of(self, stream: str) -> float | None:
        """Other programs get the plain picture. Only the page gets what a window presents."""
        return None if self.lost else {"page": self._presentation.wipe, "compare": 0.5}.get(stream)

    def _wake(self) -> None:
        if site := self._site:
            site.wake()

    def close(self, complete: bool = True) -> None:
        site, source = self._site, self.context.source
        if site:
            played_out = complete and not (source.live or self.context.edited)
            is_cut_short = source.damage and not (complete or self.context.edited)
            self._farewell = "ended" if played_out else "damaged" if is_cut_short else "stopped"
            self.show_card()
            self._site = None
            site.close()
        self._socket.close()
