"""One job of a batch, wherever it runs."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

from filters.errors import LivelensError
from stream.batch.plan import Job, Outcome, State
from stream.jobs import process, work_digest
from stream.libav import reason
from stream.messages import Provenance, ends_of, log, redact
from stream.pipeline import Pipeline
from stream.presets import load_chain
from stream.storage.names import as_pattern, numbered
from stream.storage.owner import hidden_beside, keep_note


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.messages: list[str] = []
        self.advice: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            self.messages.append(record.getMessage())
        elif hasattr(record, "is_advice"):
            self.advice.append(record.getMessage())


def work(
    job: Job,
    chain: str,
    options: dict[str, Any],
    progress: Callable[[Pipeline], object] | None = None,
) -> Outcome:
    """Never raises for a bad file. Warnings, and Auto's reasons, travel back with the outcome."""
    collector, usual = _Collector(), log.handlers
    log.handlers = [collector]
    try:
        report = process(job.input, job.output, chain, **options, progress=progress)
    except Exception as error:
        message = (
            str(error) if isinstance(error, LivelensError) else f"{job.source}: {reason(error)}"
        )
        return Outcome(job, "failed", [redact(message)])
    finally:
        log.handlers = usual
    keep_note(job.output, "damaged", report.damage)
    state: State = "damaged" if report.damage else "done"
    return Outcome(
        job, state, collector.messages, report.written, report.own_range, collector.advice
    )


def work_apart(job: Job, chain: str, options: dict[str, Any]) -> Outcome:
    """In a worker's own process, whose log nobody has set up."""
    log.setLevel(logging.INFO)
    return work(job, chain, options)


def earlier_outcome(job: Job, chain: str, options: dict[str, Any]) -> Outcome | None:
    """None if the job is still to do. Outputs get their names only when they are finished."""
    names = job.output, numbered(as_pattern(job.output), 1)
    if (output := next(filter(Path.is_file, names), None)) is None:
        return None
    start = ends_of(output)
    # A wildcard counts by its text too, which a cluster is given as a whole path.
    digests = (work_digest(x.input, load_chain(chain), options) for x in (job, job.absolute()))
    if not any(each.encode() in start for each in digests):
        made = Provenance.of(output)
        if made and not made.work and f"chain: {chain}".encode(errors="replace") in start:
            return Outcome(
                job, "skipped", [f"{output} has this chain, but does not name its input"]
            )
        words = (
            f"{output} is not of {job.source} with these settings; delete it, or pass --overwrite"
        )
        return None if options.get("overwrite") else Outcome(job, "failed", [redact(words)])
    if not (note := hidden_beside(job.output, "damaged")).exists():
        return Outcome(job, "skipped", [f"it is done already, in {output}"])
    cause = note.read_text("utf-8", "replace")
    words = f"{output} holds only a part of {job.source} ({cause}); delete it to try again"
    return Outcome(job, "damaged", [redact(words)])
