"""What the actions do that stack the focus, or stitch."""

from collections.abc import Callable

from stream.viewer.viewer import Viewer


def toggle(viewer: Viewer, name: str) -> None:
    def begin() -> None:
        viewer.gathering.begin(name)
        _play_from_the_start(viewer)

    is_on = viewer.gathering.name == name
    _unless_unsaved(viewer, viewer.gathering.close if is_on else begin)


def start_again(viewer: Viewer) -> None:
    def restart() -> None:
        viewer.gathering.start_again()
        _play_from_the_start(viewer)

    if viewer.gathering.name == "mosaic":
        return _unless_unsaved(viewer, restart)
    viewer.gathering.forget()  # A stack is made again in seconds.
    return restart()


def _play_from_the_start(viewer: Viewer) -> None:
    if (player := viewer.player) and player.source.seekable:
        player.go_to(player.timeline.marks[0] or 0)
        player.play(paused=False)


def _unless_unsaved(viewer: Viewer, then: Callable[[], object]) -> None:
    def discard() -> None:
        viewer.gathering.forget()
        then()

    if viewer.gathering.is_unsaved:
        text = "The picture that you have made is not saved."
        viewer.dialogs.confirm("Discard it?", text, "Discard", discard, risky=True)
    else:
        then()
