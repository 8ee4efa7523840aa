"""What the actions do that are for video calls."""

from filters.registry import create
from filters.scene import models
from stream.messages import as_sentence, message_of
from stream.sinks.virtual_camera import VirtualCamera
from stream.viewer.settings import launcher
from stream.viewer.viewer import Viewer

_FOLLOWING = "autoframe", "scalebar"
"""The filters that one for calls goes before."""


def toggle_call(viewer: Viewer) -> None:
    def failed(error: BaseException) -> None:
        cause, remedy, _ = message_of(error)
        words = as_sentence(cause) + (f" To go on, {remedy}." if remedy else "")
        viewer.dialogs.tell("Nothing is being sent to calls", words)

    if call := viewer.sharing.call:
        viewer.sharing.stop(call)
    else:
        viewer.sharing.start(VirtualCamera(), failed)


def is_on(viewer: Viewer, name: str) -> bool:
    return bool((step := viewer.editor.first(name)) and step.enabled)


def toggle_filter(viewer: Viewer, name: str) -> None:
    editor = viewer.editor
    if step := editor.first(name):
        editor.change(step.filter, {"enable": not step.enabled})
    else:
        later = (n for n, step in enumerate(editor.steps) if step.filter.name in _FOLLOWING)
        editor.insert([create(name)], next(later, len(editor.steps)))
    if is_on(viewer, name) and not models.are_installed():
        viewer.auto.offer_models()


def toggle_habit(viewer: Viewer, name: str) -> None:
    setattr(viewer.memory, name, not getattr(viewer.memory, name))
    viewer.tasks.run(viewer.memory.save, lane="memory")


def toggle_launcher(viewer: Viewer) -> None:
    if launcher.place().exists():
        launcher.remove()
        viewer.notices.say("livelens is no longer among your applications.")
    else:
        launcher.add(viewer.dialogs.icon())
        viewer.notices.say("livelens is now among your applications.")
