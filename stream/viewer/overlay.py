"""The status line, messages, and pages that lie over the picture."""

import logging
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from stream.viewer.canvas import ACCENT, DIM, GREY, RED, WARNING, WHITE, Box, Canvas, Color, Target
from stream.viewer.keys import Binding
from stream.viewer.player import Player

Line = tuple[str, Color]
_MESSAGE_SECONDS = 5


class Messages(logging.Handler):
    """Keeps what is logged on screen for a few seconds."""

    def __init__(self) -> None:
        super().__init__()
        self._recent: deque[tuple[float, Line]] = deque(maxlen=3)

    def emit(self, record: logging.LogRecord) -> None:
        color = WARNING if record.levelno >= logging.WARNING else WHITE
        self._recent.append((time.monotonic() + _MESSAGE_SECONDS, (record.getMessage(), color)))

    @property
    def lines(self) -> list[Line]:
        return [line for until, line in list(self._recent) if until > time.monotonic()]


@dataclass
class Prompt:
    """A line of text that is being typed."""

    title: str
    accept: Callable[[str], object]
    hint: Callable[[str], str]
    text: str = ""

    def take(self, key: str) -> bool:
        """False once it is finished."""
        if key == "enter" and self.text:
            self.accept(self.text)
        elif key == "backspace":
            self.text = self.text[:-1]
        elif len(key) == 1 or key == "space":
            self.text += " " if key == "space" else key
        return key not in ("enter", "esc")

    @property
    def lines(self) -> list[Line]:
        return [(f"{self.title}: {self.text}_", ACCENT), (self.hint(self.text), GREY)]


def clock(seconds: float) -> str:
    minutes, rest = divmod(max(seconds, 0), 60)
    return f"{minutes:.0f}:{rest:04.1f}"


def draw_status(canvas: Canvas, player: Player, facts: list[Line]) -> int:
    """The bar along the bottom, with a file's timeline above it. Returns the top edge."""
    bar = Box(0, canvas.box.bottom - canvas.line, canvas.box.width, canvas.line)
    canvas.shade(bar)
    x = canvas.pad
    for text, color in facts:
        if text:
            x = canvas.text(text, x, bar.y, color) + canvas.em
    if x < bar.right - 4 * canvas.em:
        canvas.text("h help", bar.right - canvas.width_of("h help") - canvas.pad, bar.y, GREY)
    length = player.source.duration
    if not (player.source.seekable and length and player.source.count != 1):
        return bar.y
    track = Box(0, bar.y - canvas.pad // 2, bar.width, canvas.pad // 2)
    canvas.fill(track, DIM)
    canvas.fill(track._replace(width=round(track.width * min(player.position / length, 1))), ACCENT)

    def seek(x: int, y: int) -> None:
        player.submit(lambda _: player.seek(length * track.share(x, y)[0]))

    canvas.targets.append(Target(Box(0, track.y - canvas.pad, bar.width, 2 * canvas.em), seek))
    return track.y


def draw_recording_mark(canvas: Canvas, seconds: float) -> int:
    text = f"REC {clock(seconds)[:-2]}"
    width = canvas.width_of(text) + canvas.em
    box = Box(canvas.box.right - width - canvas.pad, canvas.pad, width, canvas.line)
    canvas.fill(box, (30, 30, 220))
    canvas.text(text, box.x + canvas.pad, box.y, WHITE)
    return box.bottom + canvas.pad


def draw_lines(canvas: Canvas, lines: list[Line], bottom: int) -> int:
    """Wrapped, on one shade that ends at `bottom`. Returns the top edge."""
    room = canvas.box.width - 4 * canvas.pad
    rows = [(row, color) for text, color in lines for row in canvas.wrap(text, room)]
    if not rows:
        return bottom
    width = max(canvas.width_of(row) for row, _ in rows) + 2 * canvas.pad
    top = bottom - len(rows) * canvas.line - canvas.pad
    canvas.shade(Box(canvas.pad, top, width, len(rows) * canvas.line), 3)
    for index, (row, color) in enumerate(rows):
        canvas.text(row, 2 * canvas.pad, top + index * canvas.line, color)
    return top


def draw_alert(canvas: Canvas, text: str, *, serious: bool) -> None:
    canvas.label(
        text, canvas.box.width // 2, canvas.box.height // 2, RED if serious else WHITE, 0.5
    )


def draw_help(canvas: Canvas, bindings: list[Binding], page: int) -> int:
    """Returns the number of pages, which is more than one in a small window."""
    canvas.shade(canvas.box, 3)
    column, rows = 23 * canvas.em, max(1, canvas.box.height // canvas.line - 2)
    columns = max(1, min(canvas.box.width // column, 2))
    pages = -(-len(bindings) // (rows * columns))
    shown = bindings[page * rows * columns :][: rows * columns]
    rows = max(1, -(-len(shown) // columns))
    left = max(canvas.pad, (canvas.box.width - columns * column) // 2)
    top = (canvas.box.height - (rows + (pages > 1)) * canvas.line) // 2
    for index, binding in enumerate(shown):
        x, y = left + index // rows * column, top + index % rows * canvas.line
        canvas.text(binding.label, x, y, ACCENT)
        canvas.text(binding.help, x + 6 * canvas.em, y, WHITE)
    if pages > 1:
        canvas.text(f"page {page + 1} of {pages}: h goes on", left, top + rows * canvas.line, GREY)
    return pages
