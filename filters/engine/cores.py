"""Shares the rows of a picture out among the cores.

Numba's own `parallel=True` aborts the process when two threads enter it at once, so kernels are
serial, and run side by side on threads.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import Any

GLADLY, SPARINGLY, NEVER = 2**17, 2**20, 2**62
"""How much work, in samples, is worth another core: if that is idle, if it has work of its own,
and for a thread that does all its bands itself."""
_LARGEST_BAND = 2**20
_PARTS = 5040
"""Few counts of bands do not divide it."""
_thread = threading.local()


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _thread_count() -> int:
    asked = os.environ.get("LIVELENS_THREADS", "")
    return max(1, int(asked)) if asked.isdecimal() else min(available_cores(), 8)


THREADS = _thread_count()
_helpers = ThreadPoolExecutor(max(THREADS - 1, 1), "band")


def release_threads() -> None:
    """End the helper threads; the next `in_bands` starts new ones."""
    global _helpers
    idle, _helpers = _helpers, ThreadPoolExecutor(max(THREADS - 1, 1), "band")
    idle.shutdown()


def share(least: int) -> None:
    """How readily this thread shares its work. The result is the same to the last bit."""
    _thread.least = least


def _bands(rows: int, size: int, least: int) -> list[tuple[int, int]]:
    """Row ranges for work on `size` samples: one, unless it is worth waking other cores."""
    cores = max(1, min(THREADS, size // least))
    # A core that is taken away for a moment should hold up only a little of the work.
    each = min(size // (cores * _LARGEST_BAND) + 1, 4) if cores > 1 else 1
    count = max(1, min(cores * each, rows))
    return list(pairwise(rows * index // count for index in range(count + 1)))


def _run(work: Callable[..., Any], rows: int, size: int, *arguments: Any) -> None:
    """This thread works from the top and the helpers from the bottom, until they meet."""
    least = getattr(_thread, "least", GLADLY)
    left = deque(_bands(rows, size, least))
    if len(left) == 1:
        work(0, rows, *arguments)
        return

    def take(next_band: Callable[[], tuple[int, int]]) -> None:
        # Offers from within a band would find no helper free, and pile up with all they refer to.
        share(NEVER)
        try:
            while band := _next(next_band):
                work(*band, *arguments)
        finally:
            share(least)

    helping = []
    with suppress(RuntimeError):  # Another pipeline has just released the helpers.
        for _ in range(min(THREADS, len(left)) - 1):
            helping.append(_helpers.submit(take, left.pop))
    take(left.popleft)
    for task in helping:
        if not task.cancel():
            task.result()


def _next(pop: Callable[[], tuple[int, int]]) -> tuple[int, int] | None:
    try:
        return pop()
    except IndexError:
        return None


def in_bands(work: Callable[..., Any], shape: tuple[int, ...], *arguments: Any) -> None:
    """Call `work(start, stop, *arguments)` so as to cover the rows of a picture of `shape`."""
    if (gathered := getattr(_thread, "gathered", None)) is not None:
        gathered.append((work, shape, arguments))
    else:
        _run(work, shape[0], shape[0] * shape[1], *arguments)


@contextmanager
def one_handover() -> Iterator[None]:
    """Work `in_bands` waits for the end of this block, and is then shared out all at once. So
    nothing in the block may use the result of anything else in it."""
    gathered = _thread.gathered = []
    try:
        yield
    finally:
        _thread.gathered = None

    def all_in(first: int, last: int) -> None:
        for work, (rows, _), arguments in gathered:
            work(rows * first // _PARTS, rows * last // _PARTS, *arguments)

    _run(all_in, _PARTS, sum(rows * width for _, (rows, width), _ in gathered))


@contextmanager
def at_once() -> Iterator[None]:
    """Work `in_bands` does not wait, even within `one_handover`."""
    gathered, _thread.gathered = getattr(_thread, "gathered", None), None
    try:
        yield
    finally:
        _thread.gathered = gathered


def in_runs(work: Callable[..., Any], shape: tuple[int, ...], run: int, *arguments: Any) -> None:
    """Like `in_bands`, but every band starts on a multiple of `run` rows."""

    def runs(first: int, last: int) -> None:
        work(first * run, min(last * run, shape[0]), *arguments)

    in_bands(runs, (-(-shape[0] // run), run * shape[1]))
