"""What the actions do that give something up: going back to the defaults, and quitting."""

from filters.chain import DEFAULT_CHAIN, Chain
from stream.viewer.display import PLAIN_LOOK
from stream.viewer.viewer import Viewer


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
