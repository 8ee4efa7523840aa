"""What the actions do that save or send something."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path

from stream.sinks.pictures import PICTURE_SUFFIXES
from stream.sources.projection import Projected
from stream.storage.names import as_pattern, dated_name, in_the_way, listed
from stream.viewer.actions.viewing import projection_of, seen_look, slide_height
from stream.viewer.measuring.shapes import Drawn
from stream.viewer.outputs.captures import CALIBRATIONS
from stream.viewer.outputs.export import Order, proposed_name
from stream.viewer.settings.recall import setup_of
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
    viewer.source_settings.note()
    assert frame
    source, timeline = player.source, player.timeline
    projection, marked, words = projection_of(viewer), timeline.marked, timeline.range_words
    if projection and projection.over == "time" and (projection.start or projection.duration):
        marked, words = (projection.start, projection.duration), "the frames that are projected"
    name_for = partial(proposed_name, source, frame, viewer.memory.folder)
    how, chain = str(projection or ""), viewer.editor.effective()
    order = Order(source, player.options, player.is_measured, chain, name_for, name_for(how), how)
    order = replace(order, marked=marked, range_words=words, height=frame.shape[0])
    drawn = viewer.measurements.shapes.drawn if viewer.measurements.shows_shapes else Drawn()
    setups = {
        path: setup_of(viewer.memory, str(path.absolute())) or {} for path in viewer.files.paths
    }
    order = replace(order, drawn=drawn, marks=list(drawn.marks_on(frame).values()), setups=setups)
    order = replace(order, slide_height=slide_height(frame))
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
    """Undo brings the shapes back, but not what a camera has shown."""
    work = viewer.measurements

    def clear() -> None:
        work.shapes.clear()
        work.table = None

    if work.is_unsaved and not (viewer.player and viewer.player.source.is_rereadable):
        text = "The traces are not saved."
        return viewer.dialogs.confirm("Delete all shapes?", text, "Delete", clear, risky=True)
    return clear()


def snapshot_as_seen(viewer: Viewer) -> None:
    def save() -> None:
        if frame := viewer.display.frame:
            marks = [mark for mark, _ in viewer.tools.marks]
            height = slide_height(frame) if marks else None
            viewer.captures.snapshot(viewer.playing, True, marks=marks, height=height)

    if viewer.display.frame and viewer.display.frame.pixel_size:
        return save()
    text = (
        "The size of a pixel is not known, so there can be no scale bar, and sizes are in pixels."
    )
    other = "Calibrate…", viewer.dialogs.show_calibration
    return viewer.dialogs.confirm("No scale bar", text, "Save without it", save, other=other)
