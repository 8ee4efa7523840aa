"""From a call to a window, and back."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path

from filters.chain import DEFAULT_CHAIN, Chain
from filters.errors import UsageError
from stream.messages import log
from stream.pipeline import Report
from stream.pipeline.pipeline import checked_span
from stream.pipeline.plugging import opening_sinks, output_for
from stream.pipeline.preparation import check_ready, open_for, resolve_auto
from stream.presets import load_chain
from stream.sinks import SinkLike
from stream.sources import SourceLike
from stream.viewer.actions.calling import toggle_call
from stream.viewer.actions.opening import enter_scene
from stream.viewer.playing.file_list import files_in
from stream.viewer.qt.system import check_display
from stream.viewer.settings.recall import glance_at, is_same
from stream.viewer.viewer import Viewer


def view(
    source: SourceLike | None = 0,
    chain: Chain | str = DEFAULT_CHAIN,
    sinks: SinkLike | Iterable[SinkLike] = (),
    *,
    raw: SinkLike | None = None,
    start: float = 0.0,
    duration: float | None = None,
    compare: bool = False,
    loop: bool = False,
    tour: bool = False,
    recall: bool = False,
    files: Sequence[Path] = (),
    notice: str = "",
) -> Report:
    """Show a source until the user quits. Call it on the main thread.

    A Chain that is passed in holds the user's edits afterwards. `compare` starts with the wipe.
    With None for a source, the window offers a choice. With `recall`, each source gets the filters
    that it last had in the window, or the default ones. `files` are listed above the picture, to
    be tuned on one and exported together; a folder of clips or stacks is such a list. A `notice`
    is shown as a warning.
    """
    with opening_sinks(sinks, raw) as (named, raws), ExitStack() as closing:
        span, chain = checked_span(start, duration), load_chain(chain)
        unwatched = [each for each in named if not each.is_watched]
        if unwatched:
            check_ready(chain)
        if source is None and (unwatched or raws):
            raise UsageError("an output needs a source", "name one")
        if not (unwatched or raws) and (found := files_in(source)):
            source, files = found[0], found
        opened = None if source is None else closing.enter_context(open_for(chain, source))
        platform = check_display()
        from stream.viewer.qt.window import application, show

        application(platform)
        if opened:
            glance_at(opened)
            resolve_auto(chain, opened, span)
        viewer = Viewer(chain)
        closing.pop_all()
    with viewer:
        viewer.session.looping, viewer.source_settings.recalls_chains = loop, recall
        viewer.files.begin(list(map(Path, files)))
        if notice:
            log.warning("%s", notice)
        last_used = viewer.memory.camera
        if compare:
            viewer.display.compare("wipe")
        if tour:
            enter_scene(viewer, 0)
        if opened:
            outputs = [output_for(each, opened) for each in unwatched]
            viewer.play(opened, [*outputs, *raws], span, essential=True)
        for each in named:
            if each.is_watched:
                viewer.sharing.start(each, viewer.session.fail)
        # Another camera has other filters, which may not hide its room.
        is_as_left = recall and opened and is_same(viewer.source_settings.key, last_used)
        if viewer.memory.sends_at_start and is_as_left and not viewer.sharing.call:
            viewer.tasks.post(toggle_call, viewer)
        show(viewer)
    return viewer.session.report()
