"""The one table of actions. The menus, the toolbar, the shortcuts and the help are made of it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from stream.viewer.actions import (
    calibrating,
    calling,
    gathering,
    opening,
    quitting,
    saving,
    viewing,
)
from stream.viewer.actions.captions import captioned
from stream.viewer.settings import launcher
from stream.viewer.viewer import Viewer

Test = Callable[[Viewer], object]

NEEDS: dict[str, Test] = {
    "": lambda v: True,
    "picture": lambda v: v.player and v.display.shown,
    "file": lambda v: v.player and v.player.source.seekable and v.player.timeline.count > 1,
    "motion": lambda v: v.player and (v.player.timeline.count > 1 or not v.player.source.seekable),
    "film": lambda v: NEEDS["picture"](v) and NEEDS["motion"](v),
    "export": lambda v: (
        NEEDS["picture"](v) and v.playing.source.is_rereadable and not v.export.order
    ),
    "files": opening.listed_file,
    "series": opening.has_several_series,
    "batch": lambda v: NEEDS["files"](v) and NEEDS["export"](v),
    "live": lambda v: (
        v.player and v.player.source.live and v.player.source.opened_as not in (None, "demo")
    ),
    "camera": lambda v: v.devices.camera,
    "stack": lambda v: v.player and v.player.planes,
    "channels": lambda v: v.player and v.player.planes and v.player.planes.channels > 1,
    "calibration": lambda v: NEEDS["picture"](v) and not v.captures.progress,
    "auto": lambda v: NEEDS["picture"](v) and not v.auto.looking_at,
    "video": lambda v: NEEDS["file"](v) and v.playing.source.is_video,
    "selection": lambda v: v.editor.selected,
    "undo": lambda v: v.editor.can_undo or v.measurements.shapes.history.last_done,
    "redo": lambda v: v.editor.can_redo or v.measurements.shapes.history.last_undone,
    "saved": lambda v: v.notices.last_file,
    "call": lambda v: NEEDS["picture"](v) or v.sharing.call,
    "share": lambda v: NEEDS["picture"](v) or v.sharing.server,
    "bar": lambda v: v.player and v.display.bar_color,
    "measured": lambda v: v.measurements.table and v.measurements.share is None,
    "shape": lambda v: v.measurements.shapes.selected is not None,
    "rectangle": lambda v: v.tools.cropping.is_ready,
    "entry": lambda v: v.editor.selected or v.tools.cropping.is_ready,
    "spectrum": lambda v: v.scopes.readings.spectra,
    "gathering": lambda v: v.gathering.step,
    "tour": lambda v: v.tour.scene is not None,
}
_UNCAPTIONED = "full screen", "bare", "escape", "quit", "help", "tour", "previous", "next", "type"


@dataclass(frozen=True)
class Action:
    name: str
    """Also its icon's, if it has one."""
    label: str
    keys: str
    """Separated by spaces."""
    run: Test
    needs: str = ""
    checked: Test | None = None
    tip: str = ""

    def allowed(self, viewer: Viewer) -> bool:
        return bool(NEEDS[self.needs](viewer))

    def perform(self, viewer: Viewer) -> None:
        """With a caption for an audience, unless the action speaks for itself."""

        def words() -> str:
            if self.name in _UNCAPTIONED or self.label.endswith("…"):
                return ""
            return self.label + (
                f": {'on' if self.checked(viewer) else 'off'}" if self.checked else ""
            )

        captioned(viewer, partial(self.run, viewer), words)


def _flip(thing: object, name: str) -> None:
    setattr(thing, name, not getattr(thing, name))


def _panel(name: str, label: str, keys: str, tip: str, needs: str = "picture") -> Action:
    return Action(
        name,
        label,
        keys,
        lambda v: v.panels.toggle(name),
        needs,
        lambda v: name in v.panels.in_sight,
        tip,
    )


def _tool(name: str, label: str, keys: str, tip: str) -> Action:
    return Action(
        name,
        label,
        keys,
        lambda v: v.tools.choose(name),
        "picture",
        lambda v: v.tools.active == name,
        tip,
    )


def _for_calls(name: str, label: str, keys: str, tip: str) -> Action:
    run, checked = (partial(each, name=name) for each in (calling.toggle_filter, calling.is_on))
    return Action(name, label, keys, run, "picture", checked, tip)


def _gathering(name: str, label: str, keys: str, tip: str) -> Action:
    run = partial(gathering.toggle, name=name)
    return Action(name, label, keys, run, "film", lambda v: v.gathering.name == name, tip)


def _habit(name: str, label: str, tip: str) -> Action:
    run = partial(calling.toggle_habit, name=name)
    return Action(name, label, "", run, "", lambda v: getattr(v.memory, name), tip)


def _comparison(how: str, label: str, tip: str) -> Action:
    def checked(viewer: Viewer) -> bool:
        return viewer.display.viewport.comparison == how

    return Action(
        how, label, "", lambda v: v.display.toggle_comparison(how), "picture", checked, tip
    )


def _calibration(what: str, key: str) -> Action:
    return Action(
        what, f"Take a {what} frame…", key, partial(saving.calibrate, what=what), "calibration"
    )


def _bar(color: str) -> Action:
    def checked(viewer: Viewer) -> bool:
        return viewer.display.bar_color == color

    def run(viewer: Viewer) -> None:
        viewer.display.change(bar="auto" if checked(viewer) else color)

    return Action(f"{color} bar", f"Always a {color} bar", "", run, "bar", checked)


def _switch(index: int) -> Action:
    number = str(index + 1)
    return Action(
        number, f"Switch filter {number} on or off", number, lambda v: v.editor.toggle(index)
    )


def _bypass(viewer: Viewer) -> None:
    _flip(viewer.editor, "bypassed")
    state = "bypassed" if viewer.editor.bypassed else "back on"
    viewer.notices.tell_audience(f"All filters: {state}")


def _scene(viewer: Viewer, by: int) -> None:
    opening.enter_scene(viewer, (viewer.tour.scene or 0) + by)


def _delete(viewer: Viewer) -> None:
    for action in ACTIONS["remove"], ACTIONS["delete shape"]:
        if action.allowed(viewer):
            action.run(viewer)
            return


def _undo(viewer: Viewer) -> None:
    editor, shapes = viewer.editor, viewer.measurements.shapes
    (shapes if shapes.history.last_done > editor.history.last_done else editor).undo()


def _redo(viewer: Viewer) -> None:
    editor, shapes = viewer.editor, viewer.measurements.shapes
    (shapes if shapes.history.last_undone > editor.history.last_undone else editor).redo()


def _guide(name: str, label: str, keys: str) -> Action:
    return Action(
        name,
        label,
        keys,
        lambda v: _flip(v.display, name),
        "picture",
        lambda v: getattr(v.display, name),
    )


def _enter(viewer: Viewer) -> None:
    if viewer.tools.cropping.is_ready:
        viewer.tools.crop()
    else:
        viewer.dialogs.type_value()


def _restart(viewer: Viewer) -> None:
    viewer.playing.loop.send(viewer.editor.running.reset)
    if viewer.gathering.step:
        gathering.start_again(viewer)


_RANGE_TIP = "For an export, a projection or a measurement"
# Each menu holds groups, with a line between them.
# fmt: off
MENUS: dict[str, list[list[Action]]] = {
    "File": [[
        Action("open", "Open…", "Ctrl+O", opening.open_file, tip="A video, picture or stack"),
        Action("folder", "Open a folder…", "Ctrl+Shift+O", opening.open_folder,
               tip="Stills open as one sequence, and clips or stacks as a list"),
        Action("address", "Open an address…", "Ctrl+L", opening.open_address,
               tip="A network camera or stream"),
        Action("demo", "Try the demo", "", lambda v: opening.switch_to(v, "demo"),
               tip="It needs no camera"),
    ], [
        Action("previous file", "Previous file", "PgUp",
               partial(opening.step_through_files, by=-1), "files"),
        Action("next file", "Next file", "PgDown",
               partial(opening.step_through_files, by=1), "files"),
        Action("series", "Choose another series…", "", opening.choose_series, "series"),
    ], [
        Action("export", "Export…", "Ctrl+E", saving.export, "export",
               tip="Write the whole file, or the marked range, through the filters"),
        Action("export all", "Export all…", "", lambda v: v.dialogs.ask_export_all(), "batch",
               tip="Write every file of the list through the present filters"),
        Action("copy", "Copy the command", "Ctrl+Shift+C", saving.copy_command, "export"),
        Action("csv", "Save the measurement as CSV…", "", saving.save_measurement, "measured"),
        Action("csv with commas", "Save it with decimal commas…", "",
               partial(saving.save_measurement, decimal_comma=True), "measured",
               tip="For a spreadsheet that writes a half as 0,5. Semicolons separate the columns"),
        Action("reveal", "Show the last file's folder", "", saving.show_last_file, "saved"),
    ], [
        Action("call", "Send to calls", "Ctrl+T", calling.toggle_call, "call",
               lambda v: v.sharing.call, "Offer the cleaned picture as a camera to video calls"),
        Action("share", "Share…", "Ctrl+B", lambda v: v.dialogs.show_sharing(), "share",
               lambda v: v.sharing.server, "Show the picture in a browser, on phones, or in OBS"),
        _habit("sends_at_start", "Start sending when the window opens",
               "Only if the camera is the one that you last used"),
        _habit("sends_from_tray", "Keep sending when the window is closed",
               "A red sign in the tray then shows that the camera is on"),
    ], [
        Action("quit", "Quit", "Q Ctrl+Q", quitting.leave),
    ]],
    "Filters": [[
        Action("undo", "Undo", "Ctrl+Z", _undo, "undo"),
        Action("redo", "Redo", "Ctrl+Shift+Z Ctrl+Y", _redo, "redo"),
    ], [
        Action("auto", "Auto", "Ctrl+U", lambda v: v.auto.choose(v.playing), "auto",
               tip="Look at the picture, and use only the filters that help"),
        Action("models", "Get the models that find faces…", "",
               lambda v: v.auto.offer_models(again=True), "picture"),
        Action("load preset", "Load a preset…", "", saving.load_preset),
        Action("save preset", "Save as a preset…", "Ctrl+S", saving.save_preset),
        Action("quick preset", "Save a dated preset", "W", lambda v: v.presets.save()),
        Action("defaults", "Go back to the defaults", "", quitting.restore_defaults, "picture",
               tip="Forget the filters, the mode and the controls that you set for this source"),
    ], [
        _for_calls("backdrop", "Blur", "Shift+R", "Hide the room behind you"),
        _for_calls("autoframe", "Keep in frame", "Shift+F", "Zoom and pan to follow you"),
    ], [
        Action("add", "Add a filter…", "A", lambda v: v.dialogs.ask_filter(v.editor.add)),
        Action("remove", "Remove the filter", "X",
               lambda v: v.editor.remove(v.editor.selected), "selection"),
        Action("earlier", "Move it earlier", ";", lambda v: v.editor.shift(-1), "selection"),
        Action("later", "Move it later", "'", lambda v: v.editor.shift(1), "selection"),
        Action("bypass", "Bypass all filters", "0", _bypass,
               checked=lambda v: v.editor.bypassed, tip="See the picture as it comes"),
        Action("deinterlace", "Deinterlace", "", viewing.toggle_deinterlacing, "video",
               lambda v: v.player and v.player.is_deinterlaced,
               "Remove the combs on moving edges, as in old video"),
        Action("double rate", "Deinterlace at double rate", "", viewing.toggle_double_rate, "video",
               lambda v: v.player and v.player.options.double_rate,
               "Keep every field, for the smooth motion of old video"),
        Action("restart", "Start averaging again", "/", _restart, "picture"),
    ]],
    "View": [[
        Action("zoom in", "Zoom in", "Z", lambda v: v.display.magnify(2, v.pointer.place),
               "picture"),
        Action("zoom out", "Zoom out", "O", lambda v: v.display.magnify(0.5, v.pointer.place),
               "picture"),
        Action("fit", "Fit", "Ctrl+0", lambda v: v.display.fit(), "picture",
               tip="The whole picture. The wheel zooms, and dragging pans"),
        Action("actual", "Actual size", "Ctrl+1", lambda v: v.display.actual_size(), "picture",
               tip="One pixel of the picture on each of the screen"),
    ], [
        _comparison("wipe", "Wipe", "Before and after, with a line to drag"),
        _comparison("side by side", "Side by side", "Before and after, next to each other"),
        Action("compare", "Next comparison", "C", lambda v: v.display.compare(), "picture"),
    ], [
        Action("mirror", "Mirror the preview", "Shift+V",
               lambda v: v.display.mirror(not v.display.viewport.mirrored), "picture",
               lambda v: v.display.viewport.mirrored,
               "Only here: calls and files are not mirrored"),
        Action("bar", "Scale bar", "Shift+B", calibrating.toggle_bar, "picture",
               lambda v: v.display.bar_color, "It lies over the picture, and changes no data"),
        _bar("white"), _bar("black"),
        _guide("crosshair", "Crosshair", "Shift+H"), _guide("grid", "Grid", "Shift+J"),
    ], [
        _panel("filters", "Filters", "Ctrl+F", "The filters in use, and their settings"),
        _panel("camera", "Camera", "Ctrl+K", "Mode, exposure and microphone", "live"),
        _panel("histogram", "Histogram", "G", "Levels and clipping; drag to set what is shown"),
        _panel("spectrum", "Spectrum", "F", "Repeating patterns; click one to remove it"),
        _panel("focus", "Focus", "M", "How sharp the view is, against its best"),
        Action("zoom spectrum", "Zoom the spectrum", "Shift+Z", lambda v: v.scopes.cycle_zoom(),
               "spectrum"),
        Action("place notch", "Remove the brightest dot", "Shift+N",
               lambda v: v.scopes.remove_brightest(), "spectrum"),
    ], [
        Action("bare", "Hide the controls", "T", lambda v: _flip(v.panels, "bare"),
               checked=lambda v: v.panels.bare),
        Action("full screen", "Full screen", "V F11", lambda v: _flip(v.panels, "full_screen"),
               checked=lambda v: v.panels.full_screen),
    ]],
    "Tools": [[
        _tool("crop", "Crop", "Shift+C", "Draw the part to keep"),
        _tool("grey", "Pick grey", "Shift+G", "Click something grey, to set the white balance"),
        _tool("expose", "Expose here", "Shift+E", "Click the place that should be well lit"),
        _tool("measure", "Line", "Shift+M", "Drag a line, for its length and its profile"),
        _tool("box", "Box", "Shift+X", "Drag boxes, for their means over time"),
        _tool("oval", "Oval", "Shift+D", "Drag ovals, for their means over time"),
        Action("delete shape", "Delete the shape", "",
               lambda v: v.measurements.shapes.remove(v.measurements.shapes.selected), "shape"),
        Action("pixel size", "Calibrate…", "Shift+P", lambda v: v.dialogs.show_calibration(),
               "picture", tip="Say how large a pixel is, or how long the time between frames"),
        Action("measured", "Measured data", "", viewing.toggle_measured, "picture",
               lambda v: v.player and v.player.is_measured,
               "Keep the values true, and say so whenever a filter changes them"),
    ], [
        _gathering("focusstack", "Stack focus", "Shift+K",
                   "Turn the knob, for a picture that is sharp everywhere"),
        _gathering("mosaic", "Stitch", "Shift+T", "Slide the specimen, for a picture of all of it"),
        Action("gather again", "Start the picture again", "", gathering.start_again, "gathering"),
        Action("save gathered", "Save the picture so far", "", lambda v: v.gathering.save(),
               "gathering"),
    ]],
    "Playback": [[
        Action("pause", "Pause or play", "Space", lambda v: v.playing.toggle_pause(), "motion"),
        Action("back", "Previous frame", "Left ,", lambda v: v.playing.step(-1), "file"),
        Action("forward", "Next frame", "Right .", lambda v: v.playing.step(1), "file"),
        Action("rewind", "Jump back", "[", lambda v: v.playing.skip(-1), "file"),
        Action("skip", "Jump ahead", "]", lambda v: v.playing.skip(1), "file"),
        Action("loop", "Loop", "L", viewing.toggle_loop, "file", lambda v: v.session.looping),
    ], [
        Action("mark in", "Start the range here", "Shift+I", partial(viewing.mark, end=0), "file",
               lambda v: v.player and v.player.timeline.marks[0] is not None, _RANGE_TIP),
        Action("mark out", "End the range here", "Shift+O", partial(viewing.mark, end=1), "file",
               lambda v: v.player and v.player.timeline.marks[1] is not None, _RANGE_TIP),
    ], [
        Action("plane", "Next channel or Z plane", "Y", viewing.next_plane, "stack"),
        Action("together", "All channels", "Shift+Y", viewing.toggle_together, "channels",
               lambda v: v.player and v.player.planes and v.player.planes.together,
               "Show the channels together, in colour"),
    ]],
    "Capture": [[
        Action("snapshot", "Snapshot", "S", lambda v: v.captures.snapshot(v.playing), "picture",
               tip="Save this frame, with its true values"),
        Action("figure", "Snapshot as seen, with the scale bar", "Shift+S",
               saving.snapshot_as_seen, "picture",
               tip="A picture to hand over, with the shapes, levels and colours of the screen"),
        Action("record", "Record", "R", saving.toggle_recording, "film",
               lambda v: v.recording.is_on, "Start or stop a recording"),
        Action("settings", "Recording settings…", "", lambda v: v.dialogs.show_recording_settings(),
               tip="The output folder, time-lapse, and a raw copy"),
    ], [
        _calibration("dark", "D"), _calibration("flat", "E"), _calibration("background", "B"),
    ], [
        Action("darker", "Shorter exposure", "[", lambda v: v.devices.step_exposure(-1), "camera"),
        Action("brighter", "Longer exposure", "]", lambda v: v.devices.step_exposure(1), "camera"),
        Action("lock", "Lock the automatics", "L", lambda v: v.devices.toggle_lock(), "camera",
               lambda v: v.devices.locked, "Hold exposure, focus and white balance as they are"),
    ]],
    "Help": [[
        Action("help", "Keys", "H F1", lambda v: v.dialogs.show_help()),
        Action("tour", "Take the tour", "", opening.start_tour, tip="One filter idea at a time"),
        Action("previous", "Previous scene", "P", partial(_scene, by=-1), "tour"),
        Action("next", "Next scene", "N", partial(_scene, by=1), "tour"),
        Action("close tour", "Close the tour", "", opening.close_tour, "tour"),
    ], [
        Action("launcher", "List livelens among my applications", "", calling.toggle_launcher, "",
               lambda v: launcher.place().exists(), "Open it from there, with no terminal"),
    ]],
}
KEYS_ONLY = [
    *map(_switch, range(9)),
    Action("up", "Select the filter above", "Up K", lambda v: v.editor.select_filter(-1)),
    Action("down", "Select the filter below", "Down J", lambda v: v.editor.select_filter(1)),
    Action("row up", "Select the setting above", "I", lambda v: v.editor.select_parameter(-1)),
    Action("row down", "Select the setting below", "U", lambda v: v.editor.select_parameter(1)),
    Action("lower", "Lower it", "-", lambda v: v.editor.nudge(-1)),
    Action("raise", "Raise it", "= +", lambda v: v.editor.nudge(1)),
    Action("type", "Type its value, or finish a crop", "Return Enter", _enter, "entry"),
    Action("apply crop", "Keep this part", "", lambda v: v.tools.crop(), "rectangle"),
    Action("default", "Restore its default", "Backspace", lambda v: v.editor.restore_default()),
    Action("delete", "Remove the selected filter, or else the selected shape", "Del", _delete),
    Action("escape", "Leave a tool or full screen, or quit", "Esc", quitting.back_out),
]
_TOOLBAR = [
    ["open", "sources"], ["snapshot", "record", "export"], ["call", "share"],
    ["backdrop", "autoframe"], ["focusstack", "mosaic"], ["wipe", "side by side"],
    ["crop", "grey", "expose"], ["measure", "box", "oval", "pixel size"],
    ["histogram", "spectrum", "focus"], ["full screen"],
]
# fmt: on
DISPENSABLE = (
    "side by side",
    "full screen",
    "spectrum",
    "expose",
    "grey",
    "crop",
    "share",
    "histogram",
)
"""The order in which buttons leave a tool bar that is too narrow for them all."""

SECTIONS = {title: [each for group in groups for each in group] for title, groups in MENUS.items()}
SECTIONS["Editing by keyboard"] = KEYS_ONLY
ACTIONS = {each.name: each for section in SECTIONS.values() for each in section}


def toolbar(viewer: Viewer) -> list[list[str]]:
    """The buttons that suit the source, in groups. The menus offer the rest."""
    frame = viewer.display.frame
    if not (viewer.player and frame):
        return _TOOLBAR[:1]
    source = viewer.player.source
    measures = source.measured or frame.pixel_size or viewer.measurements.table
    has_person = viewer.presence.seen_in is viewer.player
    is_thing = not (has_person and viewer.presence.is_sure)
    is_specimen = is_thing and NEEDS["motion"](viewer)
    suits = {
        "record": not source.is_rereadable,
        "export": source.is_rereadable,
        "call": source.live,
        "backdrop": has_person,
        "autoframe": has_person,
        "focusstack": is_specimen,
        "mosaic": is_specimen,
        "grey": frame.chroma,
        "expose": not source.measured,
        "measure": measures or is_thing,
        "pixel size": measures or is_thing,
        "box": measures,
        "oval": measures,
        "focus": source.live,
    }

    def is_offered(name: str) -> bool:
        is_on = name in suits and (checked := ACTIONS[name].checked) and checked(viewer)
        return bool(suits.get(name, True) or is_on)

    return [offered for group in _TOOLBAR if (offered := list(filter(is_offered, group)))]


def help_rows() -> dict[str, list[tuple[str, str]]]:
    """By section: each action's keys, and what they do."""
    rows = {
        title: [
            (each.keys, each.label.rstrip("…"))
            for each in section
            if each.keys and not each.name.isdecimal()
        ]
        for title, section in SECTIONS.items()
    }
    rows["Editing by keyboard"].insert(0, ("1–9", "Switch a filter on or off"))
    return rows
