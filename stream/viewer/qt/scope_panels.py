"""The histogram, the spectrum and the focus meter."""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPen, QWheelEvent
from PySide6.QtWidgets import QBoxLayout, QWidget

from filters.syntax import figure
from stream.model import Announcer
from stream.viewer.notices import printable
from stream.viewer.picture.scopes import Tally
from stream.viewer.qt import parts, theme
from stream.viewer.tasks import attempt
from stream.viewer.viewer import Viewer

_LEFT, _RIGHT = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight
_PRESENTED_SHARE = 0.62


class Scope(QWidget):
    wanted, least = QSize(250, 100), 50

    def __init__(self, viewer: Viewer, *subjects: Announcer) -> None:
        super().__init__()
        self.viewer = viewer
        self.setMinimumSize(180, self.least)
        viewer.tasks.watch(self.update, *subjects)

    def sizeHint(self) -> QSize:
        return self.wanted

    def draw(self, painter: QPainter) -> None:
        raise NotImplementedError

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self.draw(painter)


class Plot(Scope):
    """One side's histogram, with the levels that are shown as black and as white."""

    wanted, least = QSize(250, 90), 56

    def __init__(self, viewer: Viewer, side: int) -> None:
        super().__init__(viewer, viewer.scopes, viewer.display)
        self._side, self._end = side, 0
        self.setCursor(Qt.CursorShape.SplitHCursor)
        tip = "Drag the markers to set black and white on screen. The data stays as it is."
        self.setToolTip(parts.tooltip(tip))

    def _state(self) -> tuple[Tally, list[float]] | None:
        tallies, composition = self.viewer.scopes.readings.tallies, self.viewer.display.composition
        if not (tallies and composition):
            return None
        frame = composition.shown.side(self._side)[0]
        return tallies[self._side], list(composition.span(self._side, frame))

    def _area(self) -> QRectF:
        return QRectF(self.rect()).adjusted(6, 19, -6, -8)

    def _x(self, level: float, tally: Tally) -> float:
        share = (level - tally.span[0]) / (tally.span[1] - tally.span[0])
        return self._area().left() + min(max(share, 0), 1) * self._area().width()

    def draw(self, painter: QPainter) -> None:
        if (state := self._state()) is None:
            return
        (tally, levels), area, head = state, self._area(), self.rect().adjusted(6, 0, -6, 0)
        painter.fillRect(area, QColor(theme.STAGE))
        tops = area.bottom() - area.height() * tally.heights
        outline = map(QPointF, np.linspace(area.left(), area.right(), len(tops)), tops)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(theme.DEEP_ACCENT if self._side else theme.FAINT))
        painter.drawPolygon([area.bottomLeft(), *outline, area.bottomRight()])
        painter.setPen(QColor(theme.RED))
        for share, align in (tally.black, _LEFT), (tally.white, _RIGHT):
            if share >= 0.001:
                painter.drawText(area.adjusted(5, 1, -5, 0), align, f"{share:.1%} clipped")
        painter.setPen(QColor(theme.QUIET))
        display, name = self.viewer.display, ""
        if display.style.channel_count > 1 and display.frame:
            name = display.style.description.channel_name(display.frame.channel)
            name = f", {parts.shortened(printable(name), 14)}"
        painter.drawText(head, _LEFT, ("Input", "Output")[self._side] + name)
        painter.drawText(
            head, _RIGHT, "shown " * (not name) + " to ".join(figure(each, 5) for each in levels)
        )
        painter.setPen(QColor(theme.TEXT))
        for level, color in zip(levels, (theme.STAGE, theme.TEXT)):
            x, y = self._x(level, tally), area.bottom()
            painter.drawLine(QLineF(x, area.top(), x, y))
            painter.setBrush(QColor(color))
            painter.drawPolygon([QPointF(x, y - 1), QPointF(x - 5, y + 7), QPointF(x + 5, y + 7)])

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if state := self._state():
            low, high = (abs(self._x(each, state[0]) - event.position().x()) for each in state[1])
            self._end = int(high < low)
            self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if state := self._state():
            (low, high), levels, area = state[0].span, state[1], self._area()
            share = min(max((event.position().x() - area.left()) / area.width(), 0), 1)
            level = low + share * (high - low)
            levels[self._end] = round(level) if high - low > 100 else level
            if levels[1] - levels[0] > (high - low) / 200:
                self.viewer.display.set_levels(self._side, (levels[0], levels[1]))


class HistogramPanel(QWidget):
    def __init__(self, viewer: Viewer) -> None:
        super().__init__()
        self._display = viewer.display
        self._reset = parts.button("Reset the levels", self._restore, style="link")
        self.setLayout(parts.column(Plot(viewer, 0), Plot(viewer, 1), self._reset, gap=2, margin=4))
        viewer.tasks.watch(self.refresh, viewer.display)

    def _restore(self) -> None:
        for side in (0, 1):
            self._display.set_levels(side, None)

    def refresh(self) -> None:
        self._reset.setVisible(bool(self._display.style.levels))


class Spectrum(Scope):
    """One side's. The input's marks the notches."""

    wanted, least = QSize(250, 260), 90

    def __init__(self, viewer: Viewer, side: int) -> None:
        super().__init__(viewer, viewer.scopes, viewer.editor)
        self._side = side
        self.setAccessibleName(f"The spectrum of the {('input', 'output')[side]}")
        self.setCursor(Qt.CursorShape.CrossCursor)
        tip = "Stripes show as dots. Click one to remove it or bring it back. The wheel zooms."
        self.setToolTip(parts.tooltip(f"{tip}\nGreen: found. Blue: placed by you. Grey: spared."))

    def square(self) -> QRectF:
        side = min(self.width() - 20, self.height() - 26)
        top = (self.height() - 26 - side) / 2 if self.viewer.panels.full_screen else 0
        return QRectF((self.width() - side) / 2, top, side, side)

    def draw(self, painter: QPainter) -> None:
        if not (spectra := self.viewer.scopes.readings.spectra):
            return
        square, levels = self.square(), spectra[self._side]
        side = len(levels)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.drawImage(
            square, QImage(levels.data, side, side, side, QImage.Format.Format_Grayscale8)
        )
        ring = max(square.width() / 36, 6)
        notches = [] if self._side else self.viewer.scopes.notches()
        for points, color in zip(notches, (theme.GOOD, theme.ACCENT, theme.QUIET)):
            painter.setPen(QPen(QColor(color), ring / 4))
            for u, v in np.vstack([points[:32], -points[:32]]):
                place = square.center() + QPointF(u, v) * square.width() * self.viewer.scopes.zoom
                if square.contains(place):
                    painter.drawEllipse(place, ring, ring)
        painter.setPen(QColor(theme.QUIET))
        below = QRectF(0, square.bottom(), self.width(), 24)
        words = ("Input. Click a dot to remove it", "Output")[self._side]
        painter.drawText(below, Qt.AlignmentFlag.AlignCenter, words)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if (square := self.square()).contains(event.position()):
            share = (event.position() - square.topLeft()) / square.width()
            attempt(self.viewer.scopes.click_spectrum, share.x(), share.y())

    def wheelEvent(self, event: QWheelEvent) -> None:
        scopes = self.viewer.scopes
        scopes.set_zoom(scopes.zoom * 2.0 ** np.sign(event.angleDelta().y()))


class SpectrumPanel(QWidget):
    """For an audience, the two stand side by side, and take most of the screen's width."""

    def __init__(self, viewer: Viewer) -> None:
        super().__init__()
        self._panels, self._box = (
            viewer.panels,
            parts.column(Spectrum(viewer, 0), Spectrum(viewer, 1), gap=0),
        )
        self.setLayout(self._box)
        viewer.tasks.watch(self.refresh, viewer.panels)

    def refresh(self) -> None:
        ways, is_large = QBoxLayout.Direction, self._panels.full_screen
        self._box.setDirection(ways.LeftToRight if is_large else ways.TopToBottom)
        self.setMinimumWidth(round(_PRESENTED_SHARE * self.screen().size().width()) * is_large)


class FocusPanel(Scope):
    wanted, least = QSize(250, 44), 44

    def __init__(self, viewer: Viewer) -> None:
        super().__init__(viewer, viewer.scopes)
        self.setMaximumHeight(60)
        self.setToolTip(
            parts.tooltip("Turn the focus until the bar is longest. Click to start anew.")
        )

    def draw(self, painter: QPainter) -> None:
        share, bar = self.viewer.scopes.focus, QRectF(10, 22, self.width() - 20, 10)
        painter.setPen(QColor(theme.QUIET))
        painter.drawText(
            self.rect().adjusted(10, 0, 0, 0), _LEFT, f"{share:.0%} of the best so far"
        )
        painter.setPen(Qt.PenStyle.NoPen)
        for part, color in (1, theme.STAGE), (share, theme.GOOD if share > 0.95 else theme.WARNING):
            painter.setBrush(QColor(color))
            painter.drawRoundedRect(bar.adjusted(0, 0, (part - 1) * bar.width(), 0), 4, 4)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.viewer.scopes.restart_focus()
