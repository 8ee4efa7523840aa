"""What the actions do that open, save or send something."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path

from filters.chain import Chain
from stream.advice import AUTO
from stream.sinks.pictures import PICTURE_SUFFIXES
from stream.sinks.virtual_camera import VirtualCamera
from stream.sources.projection import Projected
from stream.storage.names import as_pattern, dated_name, in_the_way, listed
from stream.viewer.captures import CALIBRATIONS
from stream.viewer.export import Order, proposed_name
from stream.viewer.file_list import FileList, separate_files
from stream.viewer.looking import projection_of, seen_look
from stream.viewer.notices import printable
from stream.viewer.viewer import Viewer


def open_things(viewer: Viewer, things: list[str]) -> None:
    """Whatever is chosen or dropped. Stills make a sequence, and clips or stacks a list."""
    first = things[0]
    if "://" in first:
        viewer.open(first)
    elif first.lower().endswith(".toml"):
        viewer.presets.load(first)
    elif first.startswith("mm:") or first.lower().endswith(".cfg"):
        viewer.open(f"mm:{first.removeprefix('mm:')}", exclusive=viewer.devices.camera is not None)
    else:
        _open_paths(viewer, list(map(Path, things)))


def _open_paths(viewer: Viewer, paths: list[Path]) -> None:
    def then(files: list[Path] | None) -> None:
        viewer.opening = ""
        viewer.files = FileList(files or [])
        what = files[:1] if files else paths
        viewer.open(what if len(what) > 1 else what[0], what[0].name)

    viewer.opening = printable(paths[0].name)
    viewer.errands.run(lambda: separate_files(paths), then)


def listed_file(viewer: Viewer) -> Path | None:
    """The open source, if it is one of a list."""
    what = viewer.player and viewer.player.source.opened_as
    return what if isinstance(what, Path) and what in viewer.files.paths else None


def open_listed(viewer: Viewer, path: Path) -> None:
    """With the filters that are being tuned."""
    viewer.open(path, path.name, as_left=False)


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


def load_preset(viewer: Viewer) -> None:
    viewer.dialogs.ask_file("Load a preset", "Presets (*.toml)", viewer.presets.load)


def save_preset(viewer: Viewer) -> None:
    viewer.dialogs.ask_target(
        "Save the preset", dated_name("preset", ".toml", viewer.memory.folder), viewer.presets.save
    )


def calibrate(viewer: Viewer, what: str) -> None:
    def take() -> None:
        if viewer.player:
            viewer.captures.calibrate(viewer.player, what)

    viewer.dialogs.confirm(f"Take a {what} frame", CALIBRATIONS[what].instruction, "Take it", take)


def toggle_recording(viewer: Viewer) -> None:
    if viewer.captures.recording:
        viewer.captures.stop_recording()
    else:
        viewer.captures.start_recording(viewer.playing)


def order(viewer: Viewer) -> Order:
    """The export that is proposed."""
    player, frame = viewer.playing, viewer.display.frame
    assert frame
    source, timeline = player.source, player.timeline
    projection, marked, words = projection_of(viewer), timeline.marked, timeline.range_words
    if projection and projection.over == "time" and (projection.start or projection.duration):
        marked, words = (projection.start, projection.duration), "the frames that are projected"
    name_for = partial(proposed_name, source, frame, viewer.memory.folder)
    how, chain = str(projection or ""), viewer.editor.effective()
    bar, seen = viewer.display.bar_color, seen_look(viewer)
    proposed = Order(source, chain, name_for, name_for(how), how, marked, words, bar)
    return replace(proposed, seen=seen, height=frame.shape[0])


def _leave_cores_to_export(viewer: Viewer) -> None:
    if (player := viewer.player) and player.recording is None:
        player.paused = True


def export(viewer: Viewer) -> None:
    def start(chosen: Order) -> None:
        _leave_cores_to_export(viewer)
        viewer.export.start(chosen)

    def check(chosen: Order) -> None:
        old = [chosen.output] if os.path.lexists(chosen.output) else []
        may_be_many = chosen.source.count != 1 or isinstance(chosen.source, Projected)
        if chosen.output.suffix.lower() in PICTURE_SUFFIXES and may_be_many:
            old += in_the_way(as_pattern(chosen.output))
        if not old:
            return start(chosen)
        viewer.dialogs.confirm(
            "Replace the file?",
            f"{listed(old)} would be replaced, once the export is complete.",
            "Replace",
            lambda: start(replace(chosen, overwrite=True)),
            risky=True,
        )

    viewer.dialogs.ask_export(order(viewer), check)


def export_all(viewer: Viewer, chosen: Order, suffix: str) -> None:
    _leave_cores_to_export(viewer)
    viewer.export.start_all(chosen, viewer.files, suffix)


def copy_command(viewer: Viewer) -> None:
    viewer.dialogs.copy(order(viewer).command())
    viewer.notices.say("The command is copied.")


def show_last_file(viewer: Viewer) -> None:
    if path := viewer.notices.last_file:
        viewer.dialogs.open_folder(path.parent)


def save_measurement(viewer: Viewer) -> None:
    def save(name: str) -> None:
        table = viewer.measurements.finished_table()

        def write() -> list[Path]:
            path = table.save(name, overwrite=True)
            viewer.measurements.note_saved(table)
            return [path]

        viewer.errands.run(write, viewer.notices.saved, "disk")

    proposed = dated_name("measurement", ".csv", viewer.memory.folder)
    viewer.dialogs.ask_target("Save the measurement", proposed, save)


def close_measurement(viewer: Viewer) -> None:
    work = viewer.measurements
    if work.line or len(work.boxes.all) < 2:
        return work.clear()
    text = f"All {len(work.boxes.all)} boxes are deleted, with their names."
    return viewer.dialogs.confirm("Delete the boxes?", text, "Delete", work.clear, risky=True)


def toggle_measured(viewer: Viewer) -> None:
    player = viewer.playing
    source = player.source
    source.measured = source.opened_with["measured"] = not source.measured
    viewer.display.begin_levels()
    player.seek(player.position)


def toggle_call(viewer: Viewer) -> None:
    def failed(error: BaseException) -> None:
        cause, _, remedy = str(error).partition("; ")
        words = f"{cause[:1].upper()}{cause[1:]}." + (f" To go on, {remedy}." if remedy else "")
        viewer.dialogs.tell("Nothing is being sent to calls", words)

    if call := viewer.outlets.call:
        viewer.outlets.stop(call)
    else:
        viewer.outlets.start(VirtualCamera(), failed)


def toggle_deinterlacing(viewer: Viewer) -> None:
    viewer.deinterlace(False if is_deinterlaced(viewer) else "all")


def is_deinterlaced(viewer: Viewer) -> bool:
    source = viewer.player and viewer.player.source
    return bool(
        source and (source.deinterlacing == "all" or (source.deinterlacing and source.interlaced))
    )


def agree_to_offer(viewer: Viewer) -> None:
    if viewer.offer == "auto":
        return viewer.choose_auto(verdict=True)
    if viewer.offer == "steady":
        viewer.editor.insert(Chain.parse("stabilize"), len(viewer.editor.steps))
    return answer_offer(viewer)


def answer_offer(viewer: Viewer, undo: bool = False) -> None:
    if viewer.offer == "verdict":
        viewer.display.compare("off")
        if undo and viewer.editor.preset == AUTO:
            viewer.editor.undo()
    viewer.offer = ""
