"""Deeds that begin with a question."""

import os
from dataclasses import replace
from pathlib import Path

from stream.sinks.pictures import PICTURE_SUFFIXES
from stream.storage.names import as_pattern, dated_name, in_the_way, listed
from stream.viewer.captures import CALIBRATIONS
from stream.viewer.export import Order, proposed_name
from stream.viewer.player import Player
from stream.viewer.viewer import Viewer


def playing(viewer: Viewer) -> Player:
    assert viewer.player, "the table of actions allows this only with a source"
    return viewer.player


def open_things(viewer: Viewer, things: list[str]) -> None:
    """Whatever is chosen or dropped. Several pictures make a sequence; a preset is loaded."""
    first = things[0]
    if "://" in first:
        viewer.open(first)
    elif first.lower().endswith(".toml"):
        viewer.presets.load(first)
    elif first.startswith("mm:") or first.lower().endswith(".cfg"):
        viewer.open(f"mm:{first.removeprefix('mm:')}", exclusive=viewer.devices.camera is not None)
    else:
        paths = list(map(Path, things))
        viewer.open(paths if len(paths) > 1 else paths[0], paths[0].name)


def open_file(viewer: Viewer) -> None:
    viewer.dialogs.ask_file("Open a video or picture", "", lambda name: open_things(viewer, [name]))


def open_folder(viewer: Viewer) -> None:
    viewer.dialogs.ask_folder("Open a folder of pictures", lambda name: open_things(viewer, [name]))


def open_address(viewer: Viewer) -> None:
    hint = "Such as rtsp://192.168.1.20/stream, http://camera.local/video, or mm:scope.cfg"
    viewer.dialogs.ask_text("Open an address", hint, lambda text: open_things(viewer, [text]))


def load_preset(viewer: Viewer) -> None:
    viewer.dialogs.ask_file("Load a preset", "Presets (*.toml)", viewer.presets.load)


def save_preset(viewer: Viewer) -> None:
    viewer.dialogs.ask_target("Save the preset", dated_name("preset", ".toml"), viewer.presets.save)


def calibrate(viewer: Viewer, what: str) -> None:
    def take() -> None:
        if viewer.player:
            viewer.captures.calibrate(viewer.player, what)

    viewer.dialogs.confirm(f"Take a {what} frame", CALIBRATIONS[what].instruction, "Take it", take)


def toggle_recording(viewer: Viewer) -> None:
    if viewer.captures.recording:
        viewer.captures.stop_recording()
    else:
        viewer.captures.start_recording(playing(viewer))


def order(viewer: Viewer) -> Order:
    """The export that is proposed."""
    player, frame = playing(viewer), viewer.display.frame
    assert frame
    name = proposed_name(player.source, frame)
    return Order(player.source, viewer.editor.effective(), name, player.timeline.marked)


def export(viewer: Viewer) -> None:
    def start(chosen: Order) -> None:
        if (player := viewer.player) and player.recording is None:
            player.paused = True  # The export gets the cores.
        viewer.export.start(chosen)

    def check(chosen: Order) -> None:
        old = [chosen.output] if os.path.lexists(chosen.output) else []
        if chosen.output.suffix.lower() in PICTURE_SUFFIXES and chosen.source.count != 1:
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


def copy_command(viewer: Viewer) -> None:
    viewer.dialogs.copy(order(viewer).command())
    viewer.notices.say("The command is copied.")


def show_last_file(viewer: Viewer) -> None:
    if path := viewer.notices.last_file:
        viewer.dialogs.open_folder(path.parent)


def choose_plane(viewer: Viewer, axis: int, index: int) -> None:
    if (player := playing(viewer)).planes:
        player.planes.place = player.planes.place | {axis: index}
        player.seek(player.position)


def next_plane(viewer: Viewer) -> None:
    if (player := playing(viewer)).planes:
        player.planes.advance()
        player.seek(player.position)


def toggle_together(viewer: Viewer) -> None:
    if (player := playing(viewer)).planes:
        player.planes.together = not player.planes.together
        player.seek(player.position)


def mark(viewer: Viewer, end: int) -> None:
    player = playing(viewer)
    player.timeline.mark(end, player.number)
