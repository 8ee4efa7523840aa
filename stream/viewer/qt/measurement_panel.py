"""Below the picture: what is measured in the shapes, before and after."""

import math

import numpy as np
from PySide6.QtCore import QLineF, QLocale, QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QAction, QColor, QPainter, QPen
from PySide6.QtWidgets import QWidget

from filters.engine.buffers import Array
from stream.convert.marks import COLOURS
from stream.messages import counted
from stream.viewer.actions import saving
from stream.viewer.notices import printable
from stream.viewer.qt import parts, theme
from stream.viewer.qt.scope_panels import Scope
from stream.viewer.qt.shape_list import RelativeChoice, ShapeRows
from stream.viewer.viewer import Viewer

_ALIGN = Qt.AlignmentFlag
_COLOURS = {"red": "#ff6b6b", "green": theme.GOOD, "blue": theme.ACCENT}
_DASHES = Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine, Qt.PenStyle.DotLine, Qt.PenStyle.DashDotLine


def _span(values: Array) -> tuple[float, float]:
    known = values[np.isfinite(values)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0, 0)
    return (low, high) if high - low > 1e-6 * abs(high) else (low - 1, high + 1)


def _ticks(low: float, high: float, most: int) -> Array:
    decade = 10 ** math.floor(math.log10((high - low) / most))
    step = decade * next(n for n in (1, 2, 5, 10, 20) if (high - low) / (n * decade) <= most)
    return np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step


def _thinned(values: Array, columns: int) -> Array:
    """The indices of the lowest and the highest value in each column, so that no spike is lost."""
    known = np.flatnonzero(np.isfinite(values))
    if len(known) <= 2 * columns:
        return known
    runs = np.array_split(known, columns)
    return np.unique([run[pick(values[run])] for run in runs for pick in (np.argmin, np.argmax)])


class Graph(Scope):
    wanted, least = QSize(300, 190), 130

    def __init__(self, viewer: Viewer, side: int) -> None:
        super().__init__(viewer, viewer.measurements, viewer.display)
        self._side = side

    def _style(self, name: str, names: list[str]) -> tuple[QPen, str]:
        """A curve's pen, and its entry in the legend. Shapes are told apart by their colours, which
        the list beside the graphs names, and then a shape's channels by their dashes."""
        work, drawn = self.viewer.measurements, self.viewer.measurements.shapes.drawn
        shape = None if work.line else drawn.owner_of(name)
        if shape is None or (len(drawn.areas) == 1 and len(names) > 1):
            return QPen(self._color(name), 1), name.removeprefix(f"{shape.name} " if shape else "")
        siblings = [each for each in names if drawn.owner_of(each) is shape]
        dashes = _DASHES[siblings.index(name) % len(_DASHES)]
        channel = name.removeprefix(shape.name).strip() if names[0] in siblings else ""
        return QPen(QColor(COLOURS[shape.colour]), 1, dashes), channel

    def _color(self, name: str) -> QColor:
        display, player = self.viewer.display, self.viewer.player
        count = player.planes.channels if player and player.planes else 1
        name_of = display.style.description.channel_name
        fitting = (n for n in range(count) if count > 1 and name_of(n) in name)
        channel = max(fitting, key=lambda n: len(name_of(n)), default=None)
        if channel is not None and (palette := display.style.palette(channel, True)) is not None:
            return QColor(*(max(int(each), 90) for each in palette[:, -1]))
        return QColor(_COLOURS.get(name.rpartition(" ")[2], theme.TEXT))

    def draw(self, painter: QPainter) -> None:
        table = self.viewer.measurements.table
        if table is None or not (
            curves := (table.relative or (table.inputs, table.outputs))[self._side]
        ):
            return
        heading, places = list(table.places.items())[-1]
        sound = [x for name, x in curves.items() if name not in table.doubts] or list(
            curves.values()
        )
        (left, right), (low, high) = _span(places), _span(np.concatenate(sound))
        low, high = low - (high - low) / 12, high + (high - low) / 12
        area, whole = QRectF(self.rect()).adjusted(54, 20, -10, -20), QRectF(self.rect())

        def across(x: Array) -> Array:
            return area.left() + (x - left) / (right - left) * area.width()

        def down(y: Array) -> Array:
            return area.bottom() - (y - low) / (high - low) * area.height()

        painter.fillRect(area, QColor(theme.STAGE))
        for tick, y in zip(ticks := _ticks(low, high, 4), down(ticks)):
            painter.setPen(QColor(theme.CARD))
            painter.drawLine(QLineF(area.left(), y, area.right(), y))
            painter.setPen(QColor(theme.QUIET))
            painter.drawText(QRectF(0, y - 9, 50, 18), _ALIGN.AlignRight, f"{tick:.6g}")
        taken = painter.fontMetrics().horizontalAdvance(heading := printable(heading))
        for tick, x in zip(ticks := _ticks(left, right, 6), across(ticks)):
            if x < area.right() - taken - 24:
                place = QRectF(x - 40, area.bottom() + 2, 80, 18)
                painter.drawText(place, _ALIGN.AlignHCenter, f"{tick:.6g}")
        painter.drawText(
            whole.adjusted(0, 0, -10, 0), _ALIGN.AlignRight | _ALIGN.AlignBottom, heading
        )
        title = ("Input", "Output")[self._side] + (" (dF/F)" if table.relative else " (counts)")
        painter.drawText(top := whole.adjusted(area.left(), 1, -10, 0), _ALIGN.AlignLeft, title)
        room = top.adjusted(painter.fontMetrics().horizontalAdvance(title) + 14, 0, 0, 0)
        for name, values in curves.items():
            pen, entry = self._style(name, list(curves))
            painter.setPen(pen)
            if words := parts.shortened(printable(entry), 14):
                sample = 16 * (pen.style() != _DASHES[0])
                painter.drawLine(QLineF(room.left(), 10, room.left() + sample, 10))
                painter.drawText(room.adjusted(sample, 0, 0, 0), _ALIGN.AlignLeft, words)
                room.adjust(painter.fontMetrics().horizontalAdvance(words) + sample + 8, 0, 0, 0)
            if name in table.doubts and len(table.doubts) < len(curves):
                continue
            kept = _thinned(values, max(int(area.width()), 1))
            points = list(map(QPointF, across(places[kept]), down(values[kept])))
            painter.drawPolyline(points)
            for point in points if len(points) <= 30 else ():
                painter.drawEllipse(point, 1.5, 1.5)


class MeasurementPanel(QWidget):
    def __init__(self, viewer: Viewer, actions: dict[str, QAction]) -> None:
        super().__init__()
        self._viewer = viewer
        self._title, self._state = parts.label(style="name"), parts.label(style="quiet")
        self._save = parts.action_button(actions["csv"], "Save as CSV…", "link")
        self._commas = parts.action_button(
            actions["csv with commas"], "With decimal commas…", "link"
        )
        close = parts.icon_button(
            "remove", "Delete all shapes", lambda: saving.close_measurement(viewer)
        )
        self._rows, self._relative = (
            ShapeRows(viewer.measurements),
            RelativeChoice(viewer.measurements),
        )
        head = self._title, self._state, parts.STRETCH, self._relative, self._save, self._commas
        self._output = Graph(viewer, 1)
        body = parts.row(self._rows, Graph(viewer, 0), self._output)
        self.setLayout(parts.column(parts.row(*head, close, gap=10), body, gap=2, margin=8))
        self._commas.setVisible(QLocale.system().decimalPoint() == ",")
        viewer.tasks.watch(self.refresh, viewer.measurements, viewer.panels, viewer.editor)

    def refresh(self) -> None:
        viewer, work = self._viewer, self._viewer.measurements
        self.setVisible(
            (work.shows_shapes or bool(work.table)) and not viewer.panels.hides_controls
        )
        rows = len(next(iter(work.table.places.values()))) if work.table else 0
        line = work.line and parts.shortened(printable(work.line.name), 24)
        self._title.setText(f"Profile along {line}" if line else "Means")
        state = counted(rows, "point") + ("" if work.shows_shapes else ", stopped")
        is_doubted = bool(work.table and work.table.doubts)
        state = "⚠ marks a baseline too low for dF/F" if is_doubted else state
        self._state.setText(state if work.share is None else f"Measuring… {work.share:.0%}")
        parts.restyle(self._state, "warning" if is_doubted else "quiet")
        for button in self._save, self._commas:
            button.setEnabled(bool(work.table) and work.share is None)
        self._output.setVisible(any(map(viewer.editor.runs, viewer.editor.steps)))
        self._rows.setVisible(work.shows_shapes)
        self._relative.setVisible(work.shows_shapes and not work.line)
        self._rows.refresh()
        self._relative.refresh()
