"""Sends jobs to wherever they are to run."""

from collections.abc import Callable, Iterator
from typing import Any

from stream.batch.cluster import run_on_cluster
from stream.batch.local import run_in_processes
from stream.batch.plan import Job, Outcome
from stream.batch.work import earlier_outcome, work
from stream.pipeline import Pipeline


def run_batch(
    jobs: list[Job],
    chain: str,
    options: dict[str, Any],
    *,
    workers: int = 1,
    scheduler: str | None = None,
    skip_existing: bool = False,
    progress: Callable[[Pipeline], object] | None = None,
) -> Iterator[Outcome]:
    """Each job's outcome, as it ends. `options` are those of `process`."""
    earlier = {job: skip_existing and earlier_outcome(job, chain, options) for job in jobs}
    yield from (outcome for outcome in earlier.values() if outcome)
    jobs = [job for job in jobs if not earlier[job]]
    if scheduler:
        yield from run_on_cluster(jobs, chain, options, scheduler)
    elif workers > 1:
        yield from run_in_processes(jobs, chain, options, workers)
    else:
        yield from (work(job, chain, options, progress) for job in jobs)
