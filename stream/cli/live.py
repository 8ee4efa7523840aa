"""The commands for live sources."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from stream.cli import options as o
from stream.cli.console import progress_bar, say
from stream.messages import command_line

if TYPE_CHECKING:
    from filters.chain import Chain


def _outputs(given: dict[str, Any]) -> tuple[list[Any], Any]:
    """The sinks for the result, and the one for the raw frames."""
    from pathlib import Path

    from filters.errors import UsageError
    from stream.sinks import LOSSLESS_SUFFIXES, VIRTUAL_CAMERA, Server, open_sink
    from stream.sinks.codecs import CONTAINERS

    output, raw, overwrite = given["output"], given["raw"], given["overwrite"]
    encoding = {name: given[name] for name in ("codec", "quality", "interval")}
    if output is None and any(value is not None for value in encoding.values()):
        raise UsageError("--codec, --quality and --interval need an output", "add -o FILE")
    if raw and Path(raw).suffix.lower() not in LOSSLESS_SUFFIXES:
        raise UsageError(
            "--raw needs a lossless format", f"end it in {', '.join(LOSSLESS_SUFFIXES)}"
        )
    names = [Path(name).suffix.lower() for name in (output, raw) if name]
    if given["microphone"] and names and (given["interval"] or not set(names) & set(CONTAINERS)):
        raise UsageError(
            "this output cannot hold sound", "record to .mp4 or .mkv, or leave out --microphone"
        )
    if given["allow_control"] and given["serve"] is None:
        raise UsageError("--allow-control is for a served page", "add --serve 8080")
    sinks = [] if output is None else [open_sink(output, overwrite=overwrite, **encoding)]
    if given["virtual_camera"]:
        sinks.append(open_sink(VIRTUAL_CAMERA))
    if given["serve"] is not None:
        sinks.append(server := Server(given["serve"], allow_control=given["allow_control"]))
        say(f"watch at {server.address}", masked=False)
        if not server.access.is_local:
            say("anyone with that address can watch, and the traffic is not encrypted")
        for host, adapter in list(server.access.hosts.items())[1:]:
            say(f"or, through {adapter}, at {server.access.address(host=host)}", masked=False)
    return sinks, open_sink(raw, overwrite=overwrite) if raw else None


def _show(source: Any, chain: "Chain", sinks: Any = (), **options: Any) -> int:
    from filters.chain import Chain
    from stream.viewer import view

    def print_chain() -> None:
        running = Chain(each for each in chain if each.enabled)
        say(f"to repeat this: --chain {command_line([str(running)])}")

    try:
        report = view(source, chain, sinks, **options)
    except KeyboardInterrupt:
        print_chain()
        raise
    print_chain()
    return int(bool(report.damage))


@o.taking("tour chain preset duration output overwrite")
def demo(source: o.SourceName = "demo", **given: Any) -> int:
    """Clean up a generated scene: no camera needed."""
    filters, tour = o.chosen_chain(given), given["tour"]
    output, overwrite, duration = given["output"], given["overwrite"], given["duration"]
    from stream.sinks import open_sink
    from stream.sources.demo import DemoSource
    from stream.storage.names import dated_name
    from stream.viewer.qt.system import NoDisplay, check_display

    try:
        check_display()
    except NoDisplay as error:
        if tour or source != "demo":
            raise
        from stream.jobs import process

        say(f"{error}. The demo goes to a before/after video instead")
        path = output or dated_name("demo", ".mp4")
        process("demo", path, filters, overwrite=overwrite, duration=duration, compare=True)
        return 0
    opened = DemoSource(clean=tour) if source == "demo" else source
    sinks = [open_sink(output, overwrite=overwrite)] if output else []
    return _show(opened, filters, sinks, duration=duration, compare=True, tour=tour)


@o.taking("start loop", o.RECORDING, "measured", o.CAMERA, o.FILE)
def view(source: o.SourceName = None, **given: Any) -> int:
    """Open the window, on the last camera or a given source."""
    filters, (sinks, raw_sink) = o.chosen_chain(given), _outputs(given)
    duration = given["duration"]
    from filters.errors import LivelensError
    from stream.viewer.playing.file_list import files_in
    from stream.viewer.settings.memory import Memory
    from stream.viewer.settings.recall import open_as_left, open_usual_camera

    recall = not given["chain"] and given["preset"] is None
    memory, own_chain, options = Memory(), None if recall else filters, o.source_options(given)
    files = [] if given["output"] or given["raw"] else files_in(source)
    asked = any(each not in (True, False) for each in options.values())
    needs_source, opened, notice = asked or sinks or raw_sink or duration, None, ""
    if source is not None:
        opened = open_as_left(memory, files[0] if files else source, own_chain, options)
    else:
        try:
            opened = open_usual_camera(memory, own_chain, options)
        except LivelensError as error:
            if needs_source:
                raise
            notice = error.message.plain  # From a launcher, there is no terminal to say it in.
    if opened is None and needs_source:
        opened = open_as_left(memory, 0, own_chain, options)  # Which says what is wrong.
    return _show(
        opened,
        filters,
        sinks,
        raw=raw_sink,
        start=given["start"] or 0,
        duration=duration,
        loop=given["loop"],
        compare=given["compare"],
        recall=recall,
        files=files,
        notice=notice,
    )


@o.taking(o.RECORDING, "measured", o.CAMERA)
def record(source: o.SourceName = None, **given: Any) -> int:
    """Record or serve a live source with no window, until Ctrl-C."""
    filters = o.chosen_chain(given)
    from stream.pipeline import Pipeline, run
    from stream.pipeline.preparation import reference_size
    from stream.storage.names import dated_name

    if not (given["output"] or given["virtual_camera"] or given["serve"] is not None):
        given["output"] = dated_name("recording", ".mp4")
    sinks, raw_sink = _outputs(given)
    opened = o.opened(source, given, usual_size=reference_size(filters))
    doing = "recording" if given["output"] else "sending"
    with progress_bar() as update:

        def progress(pipeline: Pipeline) -> None:
            label = f"{doing}: {pipeline.frames} frames, {pipeline.dropped} dropped"
            update(pipeline.share_done, f"{label} ({opened.status})" if opened.status else label)

        report = run(
            opened,
            filters,
            sinks,
            raw=raw_sink,
            duration=given["duration"],
            compare=given["compare"],
            progress=progress,
            durable=True,
        )
    return int(bool(report.damage))


@o.taking("overwrite", o.CAMERA)
def calibrate(
    kind: Annotated[
        str,
        typer.Argument(
            metavar="dark|flat", help="dark needs no light at all, and flat an empty field."
        ),
    ],
    source: o.SourceName = None,
    output: Annotated[
        str | None, typer.Option("-o", "--output", metavar="FILE", help="The .tif file to write.")
    ] = None,
    frames: Annotated[
        int, typer.Option("--frames", metavar="N", min=1, help="How many frames to average.")
    ] = 64,
    **given: Any,
) -> None:
    """Average a dark or flat frame for the flatfield filter."""
    if kind not in ("dark", "flat"):
        raise typer.BadParameter(f"say dark or flat first, not {kind!r}")
    from filters.syntax import format_step
    from stream import calibration
    from stream.storage.names import dated_name

    path = output or str(dated_name(kind, ".tif"))
    calibration.calibrate(o.opened(source, given), path, frames, overwrite=given["overwrite"])
    say(f"use it with: --chain {command_line([format_step('flatfield', {kind: path})])}")
