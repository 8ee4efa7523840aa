"""What the actions do that change the source."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from filters.chain import Chain
from filters.errors import UsageError
from stream.pipeline.preparation import reference_size
from stream.sources import Source, open_source
from stream.sources.demo import DemoSource
from stream.sources.network import UntrustedCertificate
from stream.sources.projection import Projected
from stream.sources.stack import StackSource
from stream.viewer.notices import printable
from stream.viewer.playing.file_list import separate_files
from stream.viewer.playing.tour import SCENES
from stream.viewer.settings.recall import glance_at, open_as_left
from stream.viewer.viewer import Viewer


def unless_recording(viewer: Viewer, deed: str, then: Callable[[], object]) -> None:
    if viewer.recording.is_on or (viewer.player and viewer.player.status.recording is not None):
        text = f"{deed} ends the recording. What is recorded so far is kept."
        viewer.dialogs.confirm("Stop recording?", text, "Stop recording", then, risky=True)
    else:
        then()


def switch_to(
    viewer: Viewer,
    what: Any,
    name: str = "",
    exclusive: bool = False,
    as_left: bool = True,
    **options: Any,
) -> None:
    """If it fails, the present source stays, unless the new one needs it `exclusive`ly."""
    session = viewer.session

    def ask_to_trust() -> None:
        text = (
            "Nobody vouches for this address's certificate, so someone else could be answering. "
            "Go on only if it is your own camera, on a network that you trust."
        )
        again = partial(switch_to, viewer, what, name, exclusive, as_left, **options)
        viewer.dialogs.confirm("Trust it?", text, "Open it", lambda: again(insecure=True), True)

    def begin() -> None:
        request = session.request = object()
        old, chain = viewer.player if exclusive else None, viewer.editor.chain()
        viewer.source_settings.note()
        if exclusive:
            viewer.let_go()
        session.opening = printable(name or what)

        def work() -> Source | None:
            if old:
                old.loop.join()
            try:
                return _open(viewer, what, chain, as_left, options)
            except UntrustedCertificate:
                viewer.tasks.post(ask_to_trust)
                return None

        def then(source: Source | None) -> None:
            if request is session.request:
                session.opening = ""
                if source:
                    _leave_scenes(viewer)
                    viewer.play(source)
            elif source:
                viewer.tasks.run(source.release)

        viewer.tasks.run(work, then)

    def unless_unsaved() -> None:
        is_again = viewer.player and viewer.player.source.is_rereadable
        if viewer.measurements.is_unsaved and not is_again:
            text = "The traces are not saved, and opening another source clears them."
            viewer.dialogs.confirm("Discard the traces?", text, "Discard", begin, risky=True)
        else:
            begin()

    unless_recording(viewer, "Opening another source", unless_unsaved)


def _open(
    viewer: Viewer, what: Any, chain: Chain, as_left: bool, options: dict[str, Any]
) -> Source:
    if as_left:
        own = None if viewer.source_settings.recalls_chains else chain
        source = open_as_left(viewer.memory, what, own, options)
    else:
        options["usual_size"] = reference_size(chain)
        source = open_source(what, **options)
    glance_at(source)
    return source


def open_camera(viewer: Viewer, what: int | str, name: str = "") -> None:
    switch_to(viewer, what, name, exclusive=viewer.devices.camera is not None)


def reopen(viewer: Viewer, **changes: Any) -> None:
    """The present source, in another mode or as a projection."""
    if player := viewer.player:
        source = player.source
        options = vars(player.options) | viewer.devices.options() | changes
        if viewer.scale.chosen:  # It holds only for this mode, and comes back with it.
            options["pixel_size"] = None
        switch_to(viewer, source.opened_as, Path(source.name).name, source.live, False, **options)


def has_several_series(viewer: Viewer) -> bool:
    source = viewer.player and viewer.player.source
    whole = source.whole if isinstance(source, Projected) else source
    return isinstance(whole, StackSource) and bool(whole.series.left_out or whole.options.series)


def choose_series(viewer: Viewer) -> None:
    def use(text: str) -> None:
        if not (text.isdecimal() and len(text) < 10):
            raise UsageError(f"{text!r} is no number of a series", "give one such as 2")
        reopen(viewer, series=int(text))

    hint = "This file holds several series or positions. Give the number of one, from 1."
    viewer.dialogs.ask_text("Choose another series", hint, use)


def open_things(viewer: Viewer, things: list[str]) -> None:
    """Whatever is chosen or dropped. Stills make a sequence, and clips or stacks a list."""
    first = things[0]
    if "://" in first:
        switch_to(viewer, first)
    elif first.lower().endswith(".toml"):
        viewer.presets.load(first)
    elif first.startswith("mm:") or first.lower().endswith(".cfg"):
        open_camera(viewer, f"mm:{first.removeprefix('mm:')}")
    else:
        _open_paths(viewer, list(map(Path, things)))


def _open_paths(viewer: Viewer, paths: list[Path]) -> None:
    def then(files: list[Path] | None) -> None:
        viewer.session.opening = ""
        viewer.files.begin(files or [])
        what = files[:1] if files else paths
        switch_to(viewer, what if len(what) > 1 else what[0], what[0].name)

    viewer.session.opening = printable(paths[0].name)
    viewer.tasks.run(lambda: separate_files(paths), then)


def listed_file(viewer: Viewer) -> Path | None:
    """The open source, if it is one of a list."""
    what = viewer.player and viewer.player.source.opened_as
    return what if isinstance(what, Path) and what in viewer.files.paths else None


def open_listed(viewer: Viewer, path: Path) -> None:
    """With the filters that are being tuned."""
    switch_to(viewer, path, path.name, as_left=False)


def step_through_files(viewer: Viewer, by: int) -> None:
    if path := listed_file(viewer):
        paths = viewer.files.paths
        open_listed(viewer, paths[(paths.index(path) + by) % len(paths)])


def open_file(viewer: Viewer) -> None:
    viewer.dialogs.ask_file("Open a video or picture", "", lambda name: open_things(viewer, [name]))


def open_folder(viewer: Viewer) -> None:
    viewer.dialogs.ask_folder("Open a folder", lambda name: open_things(viewer, [name]))


def open_address(viewer: Viewer) -> None:
    hint = "Such as rtsp://192.168.1.20/stream, http://camera.local/video, or mm:scope.cfg"
    viewer.dialogs.ask_text("Open an address", hint, lambda text: open_things(viewer, [text]))


def start_tour(viewer: Viewer) -> None:
    def begin() -> None:
        if viewer.tour.scene is None:
            source = viewer.player.source if viewer.player else None
            viewer.tour.before = viewer.editor.chain(), source
        viewer.let_go()
        enter_scene(viewer, 0)
        viewer.play(DemoSource(clean=True))

    unless_recording(viewer, "The tour", begin)


def enter_scene(viewer: Viewer, number: int) -> None:
    viewer.tour.scene = number % len(SCENES)
    editor, scene = viewer.editor, SCENES[viewer.tour.scene]
    editor.replace_all(Chain.parse(scene.chain))
    editor.select(editor.steps[0].filter if scene.parameter else None, scene.parameter)
    viewer.display.compare("wipe")
    viewer.display.fit()
    if player := viewer.player:
        viewer.tour.apply_to(player)
        if player.rests:
            player.toggle_pause()


def _leave_scenes(viewer: Viewer) -> None:
    if viewer.tour.scene is not None:
        viewer.let_go()
        viewer.tour.scene = None
        viewer.editor.replace_all(viewer.tour.before[0])
        viewer.display.compare("off")


def close_tour(viewer: Viewer) -> None:
    """Back to the source and the filters from before it."""

    def close() -> None:
        _leave_scenes(viewer)
        if (source := viewer.tour.before[1]) and source.opened_as is not None:
            switch_to(viewer, source.opened_as, Path(source.name).name)

    unless_recording(viewer, "Closing the tour", close)
