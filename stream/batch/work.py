"""One job of a batch, wherever it runs."""

import logging
import sys
from collections.abc import Callable
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

from filters.errors import LivelensError, Message
from stream.advice import AutoChain
from stream.batch.plan import Job, Outcome, State
from stream.jobs import process, work_digest
from stream.libav import reason
from stream.messages import Provenance, ends_of, log, message_of, redact
from stream.pipeline import Pipeline
from stream.presets import load_chain
from stream.storage.names import as_pattern, numbered
from stream.storage.owner import hidden_beside, keep_note


def work(
    job: Job,
    chain: str,
    options: dict[str, Any],
    progress: Callable[[Pipeline], object] | None = None,
) -> Outcome:
    """Never raises for a bad file. Warnings, and Auto's advice, travel back with the outcome."""
    warnings, usual = BufferingHandler(sys.maxsize), log.handlers
    warnings.setLevel(logging.WARNING)
    log.handlers = [warnings]
    try:
        filters = load_chain(chain)
        report = process(job.input, job.output, filters, **options, progress=progress)
    except LivelensError as error:
        return _outcome(job, "failed", *error.message)
    except Exception as error:
        return _outcome(job, "failed", f"{job.source}: {reason(error)}")
    finally:
        log.handlers = usual
    keep_note(job.output, "damaged", report.damage)
    state: State = "damaged" if report.damage else "done"
    messages = list(map(message_of, warnings.buffer))
    advice = filters.advice if isinstance(filters, AutoChain) else None
    return Outcome(job, state, messages, report.written, report.own_range, advice)


def _outcome(job: Job, state: State, *message: str) -> Outcome:
    return Outcome(job, state, [Message(*map(redact, message))])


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
            return _outcome(job, "skipped", f"{output} has this chain, but does not name its input")
        if options.get("overwrite"):
            return None
        cause = f"{output} is not of {job.source} with these settings"
        return _outcome(job, "failed", *Message(cause, "delete it", "pass --overwrite"))
    if not (note := hidden_beside(job.output, "damaged")).exists():
        return _outcome(job, "skipped", f"it is done already, in {output}")
    cause = f"{output} holds only a part of {job.source} ({note.read_text('utf-8', 'replace')})"
    return _outcome(job, "damaged", cause, "delete it to try again")
