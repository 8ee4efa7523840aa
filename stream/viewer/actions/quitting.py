"""What the actions do that give something up: going back to the defaults, and quitting."""

from filters.chain import Chain
from stream.viewer.actions.opening import close_tour, reopen, unless_recording
from stream.viewer.settings.recall import chain_of
from stream.viewer.viewer import Viewer


def restore_defaults(viewer: Viewer) -> None:
    """Of the present source: its filters, its look, and a camera's mode and controls."""

    def restore() -> None:
        hiding = viewer.editor.hiding if viewer.sharing.relays else ()
        viewer.editor.replace_all(
            Chain([*chain_of(None, viewer.playing.source), *(x.copy() for x in hiding)])
        )
        viewer.display.adopt({})
        viewer.source_settings.forget()
        if viewer.devices.camera or viewer.devices.microphone:
            viewer.recording.stop()
            reopen(viewer, **viewer.devices.default_options())
        viewer.notices.say("The defaults are back. Undo brings back your filters.")

    unless_recording(viewer, "Going back to the defaults", restore)


def close(viewer: Viewer) -> None:
    """The window. With no tray, nothing would show that the camera is on, so it then quits."""
    if viewer.memory.sends_from_tray and viewer.sharing.call and viewer.dialogs.has_tray():
        viewer.panels.in_tray = True
    else:
        leave(viewer, by_key=False)


def leave(viewer: Viewer, by_key: bool = True) -> None:
    """Every way of quitting comes here, and asks before anything is lost."""

    def finish() -> None:
        viewer.gathering.forget()
        viewer.session.finished = True

    def end_work() -> None:
        if viewer.export.order:
            text = "Quitting now leaves the export unfinished, and no file."
            viewer.dialogs.confirm("Cancel the export?", text, "Quit", finish, risky=True)
        elif by_key:
            unless_recording(viewer, "Quitting", finish)
        else:  # Closing the window is no slip, and a recording is finished whole.
            finish()

    if losses := _losses(viewer):
        viewer.dialogs.confirm("Quit?", " ".join(losses), "Quit", end_work, risky=True)
    else:
        end_work()


def _losses(viewer: Viewer) -> list[str]:
    editor, sharing, losses = viewer.editor, viewer.sharing, []
    edited = editor.can_undo and not editor.preset and viewer.tour.scene is None
    if edited and not viewer.gathering.step and not viewer.source_settings.keeps_chain():
        losses.append(
            "Your filters are not kept for this source, unless you save them as a preset."
        )
    if sharing.call or sharing.server:
        losses.append("The picture will no longer be sent.")
    if viewer.gathering.is_unsaved:
        losses.append("The picture that you have stacked or stitched is not saved.")
    if viewer.measurements.is_unsaved:
        losses.append("A measurement that is not saved is lost.")
    return losses


def back_out(viewer: Viewer) -> None:
    """One step at a time."""
    if viewer.tools.active:
        viewer.tools.choose(None)
    elif viewer.panels.full_screen:
        viewer.panels.full_screen = False
    elif viewer.tour.scene is not None:
        close_tour(viewer)
    else:
        leave(viewer)
