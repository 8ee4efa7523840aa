"""Messages and progress, on standard error."""

import codecs
import io
import itertools
import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from stream.messages import log, redact

_PLAIN_EVERY = 5
_PLAINER = {
    "−": "-",
    "·": "*",
    "√": "sqrt ",
    "≤": "<=",
    "≥": ">=",
    "²": "^2",
    "µ": "u",
    "°": " deg",
    "±": "+-",
}
_QUICK_KERNELS = 3  # The first few only convert samples, and are compiled in a moment.


def say(message: str, masked: bool = True) -> None:
    """Always one line, whatever a file's name holds."""
    message = redact(message) if masked else message
    text = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in message)
    with suppress(OSError):
        print(f"livelens: {text}", file=sys.stderr, flush=True)


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        say(f"warning: {message}" if record.levelno >= logging.WARNING else message)


def _nearest_ascii(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end]
    return "".join(_PLAINER.get(each) or ascii(each)[1:-1] for each in text), error.end


def show_messages() -> None:
    codecs.register_error("nearest", _nearest_ascii)
    for console in (sys.stdout, sys.stderr):
        if isinstance(console, io.TextIOWrapper):
            console.reconfigure(errors="nearest")
    log.setLevel(logging.INFO)
    log.addHandler(_Handler())
    log.propagate = False


def announce_compiling() -> None:
    from filters.engine.jit import compile_listeners

    compiled = itertools.count()

    def announce() -> None:
        if next(compiled) == _QUICK_KERNELS:
            log.info("preparing the filters for this computer, which is needed only once")

    compile_listeners.append(announce)


@contextmanager
def progress_bar() -> Iterator[Callable[[float | None, str], None]]:
    """Gives a function that takes the share done and a label. A log gets a line now and then."""
    if not sys.stderr.isatty():
        yield _plain_progress()
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("left"),
    )
    console = Console(stderr=True, soft_wrap=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)
        yield lambda share, label: bar.update(
            task, description=label, completed=share or 0, total=None if share is None else 1
        )


def _plain_progress() -> Callable[[float | None, str], None]:
    began = last = time.monotonic()

    def update(share: float | None, label: str) -> None:
        nonlocal last
        if (now := time.monotonic()) >= last + _PLAIN_EVERY:
            last = now
            if share:
                label += f", {share:.0%}, {(now - began) * (1 / share - 1):.0f} s left"
            say(label)

    return update
