"""The numbered chain, and the parameters of the selected filter."""

from collections.abc import Callable
from functools import partial
from typing import Any

from filters.base import Filter
from filters.parameters import Parameter
from stream.viewer.canvas import ACCENT, DIM, GOOD, GREY, WHITE, Box, Canvas, Target
from stream.viewer.editor import Editor


def draw_chain(canvas: Canvas, editor: Editor, bypassed: bool, bottom: int) -> None:
    rows: list[Callable[[Box], None]] = []
    width, focus, em = 15 * canvas.em, 0, canvas.em
    for index, each in enumerate(editor.filters):
        runs = each.enabled and not bypassed
        status = each.status if runs else ""
        width = max(
            width, 15 * em + (canvas.width_of(status) // (3 * em) + 1) * 3 * em * bool(status)
        )
        rows.append(partial(_filter_row, canvas, editor, index, each, runs, status))
        if each is editor.selected:
            width, focus = max(width, 22 * em), len(rows) - 1
            for parameter in each.parameters.values():
                focus = len(rows) if parameter is editor.parameter else focus
                rows.append(partial(_parameter_row, canvas, editor, each, parameter))
    width = min(width, canvas.box.width - 2 * canvas.pad)
    hint = editor.parameter.help if editor.parameter else "" if rows else "No filters: a adds one."
    notes = canvas.wrap(hint, width - 2 * canvas.pad)

    room = max(1, (bottom - canvas.pad) // canvas.line - len(notes))
    rows = rows[max(0, min(focus - room // 2, len(rows) - room)) :][:room]
    box = Box(canvas.pad, canvas.pad, width, (len(rows) + len(notes)) * canvas.line + canvas.pad)
    canvas.shade(box)
    line = Box(box.x + canvas.pad, box.y + canvas.pad // 2, width - 2 * canvas.pad, canvas.line)
    for draw in rows:
        draw(line)
        line = line._replace(y=line.bottom)
    for index, note in enumerate(notes):
        canvas.text(note, line.x, line.y + index * canvas.line, GREY)


def _filter_row(
    canvas: Canvas, editor: Editor, index: int, each: Filter, runs: bool, status: str, line: Box
) -> None:
    em, selected = canvas.em, each is editor.selected
    canvas.text(str(index + 1), line.x, line.y, GOOD if runs else DIM)
    canvas.text(
        each.name, line.x + 3 * em // 2, line.y, ACCENT if selected else WHITE if runs else DIM
    )
    cost = f"{each.cost * 1000:.1f} ms" if runs else "off"
    canvas.text(cost, line.x + 27 * em // 2 - canvas.width_of(cost), line.y, GREY if runs else DIM)
    canvas.text(status, line.x + 14 * em, line.y, GREY, line.width - 14 * em)
    canvas.targets.append(Target(line, lambda *_: editor.select(None if selected else each)))
    canvas.targets.append(Target(line._replace(width=3 * em // 2), lambda *_: editor.toggle(index)))


def _parameter_row(
    canvas: Canvas, editor: Editor, owner: Filter, parameter: Parameter[Any], line: Box
) -> None:
    em, value = canvas.em, owner.values[parameter.name]
    color = ACCENT if parameter is editor.parameter else WHITE
    position = parameter.position(value)
    slider = Box(line.x + 14 * em, line.y, line.width - 14 * em - canvas.pad, line.height)
    canvas.text(parameter.name, line.x + 2 * em, line.y, color)
    room = line.width - 8 * em if position is None else 11 * em // 2
    canvas.text(parameter.format(value) or "-", line.x + 8 * em, line.y, color, room)

    def click(*_: int) -> None:
        editor.select(owner, parameter.name)
        if position is None:
            editor.nudge(1)

    def drag(x: int, y: int) -> None:
        editor.select(owner, parameter.name)
        editor.set(lambda *_: parameter.at_position(slider.share(x, y)[0]))

    canvas.targets.append(Target(line, click))
    if position is not None:
        middle = line.y + line.height // 2
        canvas.fill(Box(slider.x, middle - 1, slider.width, max(2, em // 7)), DIM)
        canvas.fill(
            Box(
                slider.x + round(position * slider.width) - em // 5,
                middle - em // 3,
                2 * em // 5,
                2 * em // 3,
            ),
            color,
        )
        canvas.targets.append(
            Target(slider._replace(width=slider.width + canvas.pad), drag, drags=True)
        )
