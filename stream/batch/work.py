"""One job of a batch, wherever it runs."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from filters.errors import LivelensError
from stream.batch.plan import Job
from stream.jobs import process
from stream.libav import reason
from stream.messages import log, redact
from stream.pipeline import Pipeline
from stream.sinks.files import hidden_prefix, remove_leftovers

State = Literal["done", "skipped", "damaged", "failed"]


@dataclass(frozen=True)
class Outcome:
    job: Job
    state: State
    messages: list[str] = field(default_factory=list)


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


def work(
    job: Job,
    chain: str,
    options: dict[str, Any],
    progress: Callable[[Pipeline], object] | None = None,
) -> Outcome:
    """Never raises for a bad file. Warnings travel back with the outcome."""
    collector, usual = _Collector(), log.handlers
    log.handlers = [collector]
    try:
        remove_leftovers(job.output)
        report = process(job.source, job.output, chain, **options, progress=progress)
    except Exception as error:
        message = (
            str(error) if isinstance(error, LivelensError) else f"{job.source}: {reason(error)}"
        )
        return Outcome(job, "failed", [redact(message)])
    finally:
        log.handlers = usual
    with suppress(OSError):
        if report.damage:
            _damage_note(job.output).write_text(report.damage, "utf-8")
        else:
            _damage_note(job.output).unlink()
    return Outcome(job, "damaged" if report.damage else "done", collector.messages)


def _damage_note(output: Path) -> Path:
    return output.with_name(f"{hidden_prefix(output)}damaged")


def earlier_outcome(job: Job) -> Outcome | None:
    """None if the job is still to do. Outputs get their names only when they are finished."""
    output = job.output
    if not (output.exists() or output.with_stem(f"{output.stem}_000001").exists()):
        return None
    if not (note := _damage_note(output)).exists():
        return Outcome(job, "skipped")
    cause = note.read_text("utf-8", "replace")
    words = f"{output} holds only a part of {job.source} ({cause}); delete it to try again"
    return Outcome(job, "damaged", [redact(words)])
