"""What the actions do, where that takes more than a line."""

import os
import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from filters.chain import DEFAULT_CHAIN, Chain
from stream.advice import AUTO
from stream.sinks.pictures import PICTURE_SUFFIXES
from stream.sinks.virtual_camera import VirtualCamera
from stream.source import Source
from stream.sources.projection import Projected, Projection, axes_of
from stream.storage.names import as_pattern, dated_name, in_the_way, listed
from stream.viewer.captures import CALIBRATIONS
from stream.viewer.display import PLAIN_LOOK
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
        viewer.captures.start_recording(playing(viewer))


def order(viewer: Viewer) -> Order:
    """The export that is proposed."""
    player, frame = playing(viewer), viewer.display.frame
    assert frame
    source, timeline = player.source, player.timeline
    projection, marked, words = projection_of(viewer), timeline.marked, timeline.range_words
    if projection and projection.over == "time" and (projection.start or projection.duration):
        marked, words = (projection.start, projection.duration), "the frames that are projected"
    name_for = partial(proposed_name, source, frame, viewer.memory.folder)
    how, chain = str(projection or ""), viewer.editor.effective()
    return Order(
        source, chain, name_for, name_for(how), how, marked, words, viewer.display.bar_color
    )


def export(viewer: Viewer) -> None:
    def start(chosen: Order) -> None:
        if (player := viewer.player) and player.recording is None:
            player.paused = True  # The export gets the cores.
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
        viewer.display.change(together=player.planes.together)
        player.seek(player.position)


def shown_channels(viewer: Viewer) -> set[int]:
    if not (planes := playing(viewer).planes):
        return {0}
    if not planes.together:
        return {planes.place.get(planes.channel_axis, 0)}
    return {n for n in range(planes.channels) if n not in viewer.display.look["hidden"]}


def toggle_channel(viewer: Viewer, channel: int) -> None:
    if planes := playing(viewer).planes:
        shown = shown_channels(viewer) ^ {channel}
        viewer.display.change(hidden=sorted(set(range(planes.channels)) - shown))
        if not planes.together:
            toggle_together(viewer)


def projection_of(viewer: Viewer) -> Projection | None:
    source = viewer.player and viewer.player.source
    return source.projection if isinstance(source, Projected) else None


def projections(source: Source) -> dict[str, str]:
    """Those that it has, by their titles. The first is none."""
    axes = source.axes if isinstance(source, Projected) else axes_of(source)
    return {"No projection": ""} | {
        f"{title} over {axis.replace('z', 'Z')}": f"{how}-{axis}"
        for axis in (axes if source.files and source.opened_as is not None else ())
        for how, title in (("max", "Maximum"), ("mean", "Mean"))
    }


def project(viewer: Viewer, how: str) -> None:
    """Over time, it takes in the marked range."""
    start, duration = playing(viewer).timeline.marked or (0.0, None)
    viewer.reopen(
        project=replace(Projection.parse(how), start=start, duration=duration) if how else None
    )


def mark(viewer: Viewer, end: int) -> None:
    player = playing(viewer)
    player.timeline.mark(end, player.number)


def save_measurement(viewer: Viewer) -> None:
    def save(name: str) -> None:
        table = viewer.measurements.finished_table()
        viewer.errands.run(lambda: [table.save(name, overwrite=True)], viewer.notices.saved, "disk")

    proposed = dated_name("measurement", ".csv", viewer.memory.folder)
    viewer.dialogs.ask_target("Save the measurement", proposed, save)


def ask_pixel_size(viewer: Viewer) -> None:
    def use(text: str) -> None:
        size = re.sub(r"\s*[µμu]m.*", "", text)
        only_size = {} if viewer.editor.first("scalebar") else {"draw": False}
        viewer.editor.configure("scalebar", {"size": size} | only_size)
        viewer.display.change(bar="auto")

    hint = "How many micrometres of the specimen one pixel covers, such as 0.65."
    viewer.dialogs.ask_text("Set the pixel size", hint, use)


def toggle_bar(viewer: Viewer) -> None:
    display = viewer.display
    if display.frame and display.frame.pixel_size:
        display.change(bar="off" if display.bar_color else "auto")
    else:
        ask_pixel_size(viewer)


def toggle_call(viewer: Viewer) -> None:
    def failed(error: BaseException) -> None:
        cause, _, remedy = str(error).partition("; ")
        words = f"{cause[:1].upper()}{cause[1:]}." + (f" To go on, {remedy}." if remedy else "")
        viewer.dialogs.tell("Nothing is being sent to calls", words)

    if call := viewer.outlets.call:
        viewer.outlets.stop(call)
    else:
        viewer.outlets.start(VirtualCamera(), failed)


def try_auto(viewer: Viewer) -> None:
    def show() -> None:
        viewer.offer = "verdict"
        viewer.display.compare("wipe")

    viewer.offer = ""
    viewer.presets.choose_auto(playing(viewer), show)


def answer_offer(viewer: Viewer, undo: bool = False) -> None:
    if viewer.offer == "verdict":
        viewer.display.compare("off")
        if undo and viewer.editor.preset == AUTO:
            viewer.editor.undo()
    viewer.offer = ""


def restore_defaults(viewer: Viewer) -> None:
    """Of the present source: its filters, its look, and a camera's mode and controls."""

    def restore() -> None:
        viewer.editor.replace_all(Chain.parse(DEFAULT_CHAIN))
        viewer.display.change(**PLAIN_LOOK)
        viewer.setups.forget()
        if viewer.devices.camera or viewer.devices.microphone:
            viewer.captures.stop_recording()
            viewer.reopen(**viewer.devices.default_options())
        viewer.notices.say("The defaults are back. Undo brings back your filters.")

    viewer.unless_recording("Going back to the defaults", restore)


def leave(viewer: Viewer, by_key: bool = True) -> None:
    """Closing the window is no slip, so it finishes a recording without asking."""

    def finish() -> None:
        viewer.finished = True

    if viewer.export.order:
        text = "Quitting now leaves the export unfinished, and no file."
        viewer.dialogs.confirm("Cancel the export?", text, "Quit", finish, risky=True)
    elif by_key:
        viewer.unless_recording("Quitting", finish)
    else:
        finish()


def back_out(viewer: Viewer) -> None:
    """One step at a time. It is pressed by habit, so it never ends anything without asking."""
    editor, outlets, losses = viewer.editor, viewer.outlets, []
    if viewer.tools.active:
        return viewer.tools.choose(None)
    if viewer.full_screen:
        viewer.full_screen = False
        return None
    if viewer.scene is not None:
        return viewer.close_tour()
    if editor.can_undo and not editor.preset and not viewer.setups.keeps_chain():
        losses.append(
            "Your filters are not kept for this source, unless you save them as a preset."
        )
    if outlets.call or outlets.server:
        losses.append("The picture will no longer be sent.")
    if viewer.measurements.table:
        losses.append("A measurement that is not saved is lost.")
    if not losses:
        return leave(viewer)
    return viewer.dialogs.confirm("Quit?", " ".join(losses), "Quit", lambda: leave(viewer), True)
