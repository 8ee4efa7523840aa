"""Tells an audience, who cannot see the controls, what a key has done."""

from collections.abc import Callable

from stream.pipeline.editor import Editor, Steps
from stream.viewer.viewer import Viewer


def captioned(viewer: Viewer, run: Callable[[], object], words: Callable[[], str]) -> None:
    """A change of the filters is told in its own words, and anything else in those `words`."""
    editor = viewer.editor
    steps, selection = editor.steps, (editor.selected, editor.parameter)
    said, comparison = viewer.notices.caption, viewer.display.viewport.comparison
    run()
    if viewer.notices.caption is not said or not words():
        return
    changes = _changes(steps, editor.steps)
    if viewer.display.viewport.comparison != comparison:
        changes = [f"Comparison: {viewer.display.viewport.comparison}"]
    elif not changes and (editor.selected, editor.parameter) != selection:
        changes = [_selection(editor)]
    viewer.notices.tell_audience(changes[0] if len(changes) == 1 else words())


def _changes(before: Steps, after: Steps) -> list[str]:
    old, changes = {step.filter: step for step in before}, []
    for step in after:
        title = step.filter.plain_name()
        if (earlier := old.pop(step.filter, None)) is None:
            changes.append(f"{title}: added")
        elif earlier.enabled != step.enabled:
            changes.append(f"{title}: {'on' if step.enabled else 'off'}")
        else:
            changed = (name for name, each in step.values.items() if each != earlier.values[name])
            formats = step.filter.parameters
            changes += [f"{title}: {x} {formats[x].format(step.values[x])}" for x in changed]
    return changes + [f"{each.plain_name()}: removed" for each in old]


def _selection(editor: Editor) -> str:
    if (step := editor.step) is None:
        return "No filter is selected"
    if (parameter := editor.parameter) is None:
        return step.filter.plain_name()
    value = parameter.format(step.values[parameter.name])
    return f"{step.filter.plain_name()}: {parameter.name} {value}"
