"""Runs jobs on a Dask cluster whose workers share this computer's file system."""

import logging
import threading
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from filters.errors import LivelensError, Message
from stream.batch.plan import Job, Outcome
from stream.batch.work import work
from stream.libav import reason
from stream.messages import log, redact
from stream.presets import parse_chain

_CONNECT_SECONDS, _WORKER_SECONDS = 10, 30
_one_at_a_time = threading.Lock()


def _remote(job: Job, chain: str, options: dict[str, Any], was_there: bool) -> Outcome:
    # A job already uses every core, and collects its warnings from the whole process.
    with _one_at_a_time:
        if job.output.exists() and not was_there:  # Its first worker died just after finishing.
            return Outcome(job, "done", [], (job.output,))
        return work(job, chain, options)


def run_on_cluster(
    jobs: list[Job], chain: str, options: dict[str, Any], address: str
) -> Iterator[Outcome]:
    """Dask gives the jobs of a worker that dies to another."""
    try:
        import distributed
    except ImportError:
        raise LivelensError("a cluster needs an extra", "run 'pip install distributed'") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError):
        raise LivelensError(
            f"no Dask scheduler answers at {redact(address)}", "start one with 'dask scheduler'"
        ) from None
    with client:
        if jobs and not client.nthreads():
            log.warning("the scheduler has no workers; waiting %d s for one", _WORKER_SECONDS)
            try:
                client.wait_for_workers(1, _WORKER_SECONDS)
            except TimeoutError:
                raise LivelensError(
                    "no worker came", "start one with 'dask worker ADDRESS'"
                ) from None
        chain, futures = _with_absolute_paths(chain), {}
        for job in jobs:
            arguments = job.absolute(), chain, options, job.output.exists()
            futures[client.submit(_remote, *arguments, pure=False)] = job
        for future in distributed.as_completed(futures):
            job = futures[future]
            try:
                outcome = future.result()
            except Exception as error:
                outcome = Outcome(
                    job, "failed", [Message(f"{job.source}: on the cluster, {reason(error)}")]
                )
            yield replace(outcome, job=job)


def _with_absolute_paths(text: str) -> str:
    chain = parse_chain(text)
    for each in chain:
        each.set(**{name: str(Path(path).absolute()) for name, path in each.files().items()})
    return str(chain)
