"""The command for recorded files."""

import glob
import itertools
import os
from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer

from stream.cli import options as o
from stream.cli.console import progress_bar, say

_READING = f"{o.FILE} rate insecure project measured"
_NOT_COMPARABLE = (
    "each file got a range of its own, so their brightness can no longer be compared; "
    "write TIFF with --chain denoise, or give all one range, as in denoise,stretch=100:4000"
)


@o.taking("chain preset start", o.WRITING, "extension skip_existing scheduler", o.LOOK, _READING)
def process(
    inputs: Annotated[
        list[str],
        typer.Argument(
            metavar="INPUT...", help="Files, folders, a pattern like f_%03d.png, or - for a pipe."
        ),
    ],
    output: Annotated[
        str,
        typer.Option("-o", "--output", metavar="OUTPUT", help="A file, a folder, or - for a pipe."),
    ],
    jobs: Annotated[
        int,
        typer.Option(
            "-j", "--jobs", metavar="N", min=1, max=256, help="How many files to work on at once."
        ),
    ] = 1,
    **given: Any,
) -> int:
    """Filter recorded files, and keep their sound and times."""
    options = {name: given[name] for name in o.WRITING.split()} | o.source_options(given)
    options["start"], filters = given["start"] or 0, o.chosen_chain(given)
    extension, scheduler = given["extension"], given["scheduler"]
    skip_existing = given["skip_existing"]

    from filters.errors import UsageError
    from stream.batch.plan import Job, plan
    from stream.convert.look import Look
    from stream.jobs import usual_chain
    from stream.presets import load_chain
    from stream.sources.pictures import is_picture

    if not given["chain"] and given["preset"] is None:
        filters = load_chain(usual_chain(options.get("project")))
    if (look := Look(**{x: given[x] for x in o.LOOK.split() if given[x] is not None})) != Look():
        options["look"] = look
    inputs = [match for each in inputs for match in _matches(each, output)]
    sources = [each if "://" in each or each.startswith("mm:") else _path(each) for each in inputs]
    paths, target = list(map(Path, sources)), _path(output)
    many, others = len(paths) > 1 or paths[0].is_dir(), list[Any]()
    if (
        target.is_dir()
        or output.endswith(("/", os.sep))
        or (many and not target.suffix and output != "-")
    ):
        work = plan(
            sources, target, extension and f".{extension.lower().lstrip('.')}", others.append
        )
    elif len(paths) > 1 and not all(map(is_picture, paths)):
        raise UsageError("several inputs need an output folder", "end its name with /")
    elif extension:
        raise UsageError("--format is for an output folder", "a file's name gives its format")
    elif scheduler or (skip_existing and (target.exists() or "-" not in (output, *inputs))):
        work = [Job(sources[0], target, tuple(paths[1:]))]
    else:
        return _one(paths if len(paths) > 1 else inputs[0], output, filters, options)
    return _many(
        work,
        others,
        str(filters),
        options,
        workers=jobs,
        scheduler=scheduler,
        skip_existing=skip_existing,
    )


def _matches(text: str, output: str) -> list[str]:
    """Wildcards that no shell has expanded, as on Windows. Pictures for one file are left to the
    source, which makes a sequence of them."""
    found = [] if _path(text).exists() else sorted(glob.glob(str(_path(text))))  # noqa: PTH207
    from stream.sources.pictures import is_picture

    into_folder = _path(output).is_dir() or output.endswith(("/", os.sep))
    return (
        found if found and (into_folder or not all(map(is_picture, map(Path, found)))) else [text]
    )


def _path(text: str) -> Path:
    return Path(os.path.expanduser(text))  # noqa: PTH111 - Path's own refuses a name like ~1.mp4.


def _one(source: Any, output: str, chain: Any, options: dict[str, Any]) -> int:
    from stream.jobs import process

    with progress_bar() as update:
        report = process(
            source,
            output,
            chain,
            **options,
            progress=lambda run: update(run.share_done, f"{run.frames} frames"),
        )
    return int(bool(report.damage))


def _many(
    work: list[Any], others: list[Any], chain: str, options: dict[str, Any], **how: Any
) -> int:
    from stream.advice.findings import WITHOUT_MODELS
    from stream.batch import run_batch
    from stream.storage.names import listed

    states, total = Counter[str](), len(work) + len(others)
    own_ranges = lacks_models = False
    with progress_bar() as update:

        def advance(part: float = 0) -> None:
            update((states.total() + part) / total, f"{states.total()} of {total} files")

        advance()
        try:
            outcomes = run_batch(
                work, chain, options, **how, progress=lambda run: advance(run.share_done or 0)
            )
            for outcome in itertools.chain(others, outcomes):
                states[outcome.state] += 1
                own_ranges |= outcome.own_range
                kinds = {"failed": "error", "done": "warning", "damaged": "warning"}
                kind = kinds.get(outcome.state, f"{outcome.state} {outcome.job.source}")
                if outcome.advice:
                    lacks_models |= outcome.advice.lacks_models
                    say(f"{outcome.job.source}: {outcome.advice.choice}")
                for message in outcome.messages:
                    say(f"{kind}: {message}")
                if outcome.written:
                    say(f"wrote {listed(outcome.written)}")
                advance()
        except KeyboardInterrupt:
            say(f"stopped after {states.total()} of {total} files; --skip-existing resumes")
            raise
    if lacks_models:
        say(str(WITHOUT_MODELS))
    if own_ranges and len(work) > 1:
        say(f"warning: {_NOT_COMPARABLE}")
    told = dict.fromkeys(["done", "skipped", "damaged", "failed", *states])
    say(", ".join(f"{states[state]} {state}" for state in told))
    return int(bool(states["failed"] or states["damaged"]))


def compile() -> None:
    """Make the filters fast on this computer. Run it once."""
    from stream.pipeline.compiling import compile_ahead

    with progress_bar() as show:
        compile_ahead(lambda share: show(share, "compiling the filters"))
