"""Runs jobs side by side on this computer."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any, cast

from filters.engine.cores import available_cores
from filters.errors import Message
from stream.batch.plan import Job, Outcome
from stream.batch.work import work


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _serve(pipe: Connection, chain: str, options: dict[str, Any]) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(KeyboardInterrupt, EOFError, OSError):
        while True:
            pipe.send(work(pipe.recv(), chain, options))


def run_in_processes(
    jobs: list[Job], chain: str, options: dict[str, Any], count: int
) -> Iterator[Outcome]:
    """Unlike a pool, which one crash breaks for good, this replaces a worker that dies."""
    context, waiting = multiprocessing.get_context("spawn"), deque(jobs)
    workers: dict[Any, Any] = {}
    busy: dict[Any, Job] = {}
    idle: list[Any] = []
    os.environ.setdefault("LIVELENS_THREADS", str(max(1, available_cores() // count)))
    try:
        while waiting or busy:
            while waiting and len(busy) < count:
                if not idle:
                    ours, theirs = context.Pipe()
                    workers[ours] = context.Process(target=_serve, args=(theirs, chain, options))
                    workers[ours].start()
                    theirs.close()
                    idle.append(ours)
                pipe = idle.pop()
                busy[pipe] = waiting.popleft()
                with suppress(OSError):
                    pipe.send(busy[pipe])
            for pipe in cast(list[Any], wait(list(busy))):
                job = busy.pop(pipe)
                try:
                    outcome = pipe.recv()
                    idle.append(pipe)
                except (EOFError, OSError):
                    died = Message(f"{job.source}: its worker died", "try it alone")
                    outcome = Outcome(job, "failed", [died])
                yield outcome
    finally:
        for pipe, worker in workers.items():
            pipe.close()
            if pipe in busy:
                worker.terminate()
        for worker in workers.values():
            worker.join()
