"""What the actions do that save or send something."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path

from stream.sinks.pictures import PICTURE_SUFFIXES
from stream.sources.projection import Projected
from stream.storage.names import as_pattern, dated_name, in_the_way, listed
from stream.viewer.actions.viewing import projection_of, seen_look
from stream.viewer.outputs.captures import CALIBRATIONS
from stream.viewer.outputs.export import Order, proposed_name
from stream.viewer.viewer import Viewer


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
    if viewer.recording.is_on:
        viewer.recording.stop()
    elif shown := viewer.display.shown:
        viewer.recording.start(viewer.playing, shown)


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
    order = Order(source, player.options, player.is_measured, chain, name_for, name_for(how), how)
    order = replace(order, marked=marked, range_words=words, height=frame.shape[0])
    return replace(order, bar_color=viewer.display.bar_color, seen=seen_look(viewer))


def _leave_cores_to_export(viewer: Viewer) -> None:
    if (player := viewer.player) and player.status.recording is None:
        player.play(paused=True)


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


def save_measurement(viewer: Viewer, decimal_comma: bool = False) -> None:
    def save(name: str) -> None:
        table = viewer.measurements.finished_table()

        def write() -> list[Path]:
            path = table.save(name, overwrite=True, decimal_comma=decimal_comma)
            viewer.tasks.post(viewer.measurements.note_saved, table)
            return [path]

        viewer.tasks.run(write, viewer.notices.saved, "disk")

    proposed = dated_name("measurement", ".csv", viewer.memory.folder)
    viewer.dialogs.ask_target("Save the measurement", proposed, save)


def close_measurement(viewer: Viewer) -> None:
    work = viewer.measurements
    if work.line or len(work.boxes.all) < 2:
        return work.clear()
    text = f"All {len(work.boxes.all)} boxes are deleted, with their names."
    return viewer.dialogs.confirm("Delete the boxes?", text, "Delete", work.clear, risky=True)
