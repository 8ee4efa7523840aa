"""What is drawn over one pane of the picture: the grid, the crosshair and the shapes."""

import math

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from filters.frame import Frame
from filters.geometry.scalebar import length_label, round_below
from stream.convert.marks import COLOURS, Mark, Rectangle, label_place
from stream.viewer.picture.viewport import Pane
from stream.viewer.viewer import Viewer

SHADE = QColor(16, 17, 19, 205)
_LARGEST_CELL = 150
"""Of the grid, in the widget's units."""


class Overlay:
    def __init__(self, painter: QPainter, pane: Pane, ratio: float, frame: Frame) -> None:
        self._painter, self._pane, self._ratio, self._frame = painter, pane, ratio, frame
        self._room = QRectF(*(each / ratio for each in pane.room))
        self._taken: list[Rectangle] = []

    def paint(self, viewer: Viewer) -> None:
        painter, frame, display = self._painter, self._frame, viewer.display
        painter.setClipRect(self._room)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        height, width = frame.shape
        if display.grid:
            self._paint_grid()
        if display.crosshair:
            self._paint_lines([width / 2], [height / 2], QColor(COLOURS["Red"]))
        marks, description = viewer.tools.marks, viewer.measurements.description
        for mark, has_handles in marks:
            self._paint_mark(mark, has_handles)
        for mark, _ in marks:
            self._paint_label(mark, mark.label(frame, description))
        painter.setClipping(False)

    def _at(self, x: float, y: float) -> QPointF:
        return QPointF(*self._pane.to_screen(x, y)) / self._ratio

    def _paint_lines(self, columns: list[float], rows: list[float], colour: QColor) -> None:
        height, width = self._frame.shape
        lines = [QLineF(self._at(x, 0), self._at(x, height)) for x in columns]
        lines += [QLineF(self._at(0, y), self._at(width, y)) for y in rows]
        for pen in QPen(QColor(0, 0, 0, colour.alpha() // 2), 3), QPen(colour, 1):
            self._painter.setPen(pen)
            self._painter.drawLines(lines)

    def _paint_grid(self) -> None:
        """Its squares have a round size, and one of its crossings is the middle of the picture."""
        frame, part = self._frame, self._pane.visible(self._frame)
        unit = frame.pixel_size or 1
        side = round_below(_LARGEST_CELL * self._ratio / abs(self._pane.scale[0]) * unit)

        def places(middle: float, step: float, start: int, length: int) -> list[float]:
            first = middle + math.ceil((start - middle) / step) * step
            return np.arange(first, start + length, step).tolist()

        columns = places(frame.shape[1] / 2, side / unit, part.x, part.width)
        rows = places(frame.shape[0] / 2, side / unit * frame.aspect, part.y, part.height)
        self._paint_lines(columns, rows, QColor(255, 255, 255, 130))
        corner = (part.x, part.y), (part.x + 1, part.y)
        words = length_label(side) if frame.pixel_size else f"{side:g} px"
        self._paint_label(Mark("box", *corner, "White"), f"Grid of {words}")

    def _paint_mark(self, mark: Mark, has_handles: bool) -> None:
        painter, start, end = self._painter, self._at(*mark.start), self._at(*mark.end)
        box = QRectF(start, end).normalized()
        corners = box.topLeft(), box.topRight(), box.bottomLeft(), box.bottomRight()
        for pen in QPen(SHADE, 4), QPen(QColor(COLOURS[mark.colour]), 1.6):
            painter.setPen(pen)
            if mark.kind == "line":
                painter.drawLine(start, end)
            else:
                (painter.drawRect if mark.kind == "box" else painter.drawEllipse)(box)
            for point in ((start, end) if mark.kind == "line" else corners) if has_handles else ():
                painter.drawEllipse(point, 3, 3)

    def _paint_label(self, mark: Mark, words: str) -> None:
        painter, corner = self._painter, self._room.topLeft()
        size = painter.fontMetrics().horizontalAdvance(words) + 8, painter.fontMetrics().height()
        points = (self._at(*each) - corner for each in (mark.start, mark.end))
        ends, room = [(x.x(), x.y()) for x in points], (self._room.width(), self._room.height())
        if any(max(axis) < -1 or min(axis) > side + 1 for axis, side in zip(zip(*ends), room)):
            return
        tag = QRectF(*label_place(mark.kind, ends, size, room, self._taken), *size).translated(
            corner
        )
        painter.fillRect(tag, SHADE)
        painter.setPen(QColor(COLOURS[mark.colour]))
        painter.drawText(tag, Qt.AlignmentFlag.AlignCenter, words)
