"""The picture. It only copies pixels that the viewer has drawn, and passes the pointer on."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QLineF, QPointF, QRect, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QImage,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QRegion,
    QWheelEvent,
)
from PySide6.QtWidgets import QWidget

from stream.convert.marks import COLOURS
from stream.description import clock
from stream.viewer.measuring.spot import MARKER_RADIUS
from stream.viewer.measuring.tools import HINTS
from stream.viewer.notices import printable
from stream.viewer.picture.painter import Drawing, Tile
from stream.viewer.picture.viewport import Pane, Point
from stream.viewer.qt import theme
from stream.viewer.qt.overlay import SHADE, Overlay
from stream.viewer.tasks import attempt
from stream.viewer.viewer import Viewer

_GRIP = 14
_FOR_TOOLS = "tool", "move", "resize"


class Picture(QWidget):
    def __init__(self, viewer: Viewer) -> None:
        super().__init__()
        self._viewer, self._display = viewer, viewer.display
        self._dragging, self._last = "", (0.0, 0.0)
        self.on_painted: Callable[[Drawing], object] = lambda drawing: None
        self.setMouseTracking(True)
        self.setMinimumSize(200, 140)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        said = viewer.panels, viewer.speed, viewer.auto, viewer.captures, viewer.sharing
        drawn = viewer.display.painter, viewer.editor, viewer.tools, viewer.measurements
        viewer.tasks.watch(self.update, *said, *drawn, viewer.gathering, viewer.display)

    def _measure(self) -> None:
        ratio = self.devicePixelRatioF()
        self._display.resize(round(self.width() * ratio), round(self.height() * ratio))

    def _banner(self) -> tuple[str, bool]:
        """What must be said over the picture for as long as it holds, and whether it is bad."""
        viewer, tools = self._viewer, self._viewer.tools
        if viewer.session.opening:
            return f"Opening {viewer.session.opening}…", False
        if viewer.speed.stall:
            return viewer.speed.stall, True
        if viewer.player and not (viewer.player.status.frames or viewer.player.status.ended):
            return "Waiting for a picture…", False
        if viewer.gathering.trouble:
            return viewer.gathering.trouble, True
        if viewer.auto.looking_at:
            return "Auto is looking at the picture…", False
        hint = (
            ""
            if tools.dragged or viewer.measurements.shapes.selected is not None
            else HINTS.get(tools.active or "", "")
        )
        return viewer.captures.progress or hint, False

    def _marks(self) -> list[tuple[str, str]]:
        """What must not be overlooked, each with its colour."""
        viewer, player, marks = self._viewer, self._viewer.player, []
        if (seconds := viewer.speed.recorded) is not None:
            marks.append((f"●  REC  {clock(seconds, 0)}", theme.RED))
        if device := viewer.sharing.device:
            marks.append((f"●  Sending to calls as {printable(device)}", theme.DEEP_GOOD))
        if player and player.source.live and player.paused:
            marks.append(("Paused here only. Press Space to go on", theme.DEEP_ACCENT))
        if viewer.editor.bypassed:
            but = ", but the room stays hidden" if viewer.editor.hiding else ""
            marks.append((f"Filters bypassed{but}", theme.DEEP_ACCENT))
        return marks

    def _area(self, tile: Tile) -> QRectF:
        """What a tile covers, in the widget's units."""
        ratio = self.devicePixelRatioF()
        whole = QRect(*tile.corner, *tile.pixels.shape[1::-1]).intersected(QRect(*tile.pane.room))
        return QRectF(*(each / ratio for each in whole.getRect()))  # type: ignore[attr-defined]

    def _seam(self, drawing: Drawing | None) -> float | None:
        """Where the wipe is."""
        if drawing is None or len({tile.pane.room for tile in drawing.tiles}) == len(drawing.tiles):
            return None
        area = self._area(drawing.tiles[-1])
        return area.left() + self._display.wipe * area.width()

    def paintEvent(self, event: QPaintEvent) -> None:
        self._measure()  # Its size, or its screen's density, may have changed.
        drawing = self._display.drawing
        with QPainter(self) as painter:
            self._paint_tiles(painter, drawing)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if drawing:
                self._paint_comparison(painter, drawing)
                frame, ratio = drawing.composition.shown.outputs[0], self.devicePixelRatioF()
                for pane in {each.pane.room: each.pane for each in drawing.tiles}.values():
                    Overlay(painter, pane, ratio, frame).paint(self._viewer)
                self._paint_spot(painter, drawing.tiles[-1].pane)
            self._paint_words(painter)
        if drawing:
            self.on_painted(drawing)

    def _paint_tiles(self, painter: QPainter, drawing: Drawing | None) -> None:
        tiles = drawing.tiles if drawing else []
        ratio, bare = self.devicePixelRatioF(), QRegion(self.rect())
        for tile in tiles:
            bare -= QRegion(self._area(tile).toRect().adjusted(1, 1, -1, -1))
        painter.setClipRegion(bare)
        painter.fillRect(
            self.rect(), QColor("black" if self._viewer.panels.full_screen else theme.STAGE)
        )
        for tile in reversed(tiles):
            area, (height, width, _) = self._area(tile), tile.pixels.shape
            if tile.pane.side == 0 and (seam := self._seam(drawing)) is not None:
                area.setRight(seam)
            image = QImage(tile.pixels.data, width, height, 4 * width, QImage.Format.Format_RGB32)
            image.setDevicePixelRatio(ratio)
            painter.setClipRect(area)
            painter.drawImage(QPointF(*tile.corner) / ratio, image)
        painter.setClipping(False)

    def _paint_comparison(self, painter: QPainter, drawing: Drawing) -> None:
        if len(drawing.tiles) < 2:
            return
        left, right = map(self._area, drawing.tiles)
        if (seam := self._seam(drawing)) is not None:
            middle = QPointF(seam, left.center().y())
            painter.setPen(QPen(QColor("white"), 1.5))
            painter.drawLine(QLineF(seam, left.top(), seam, left.bottom()))
            painter.setBrush(SHADE)
            painter.drawEllipse(middle, 13, 13)
            for way in (-1, 1):
                arrow = (3 * way, -4), (7 * way, 0), (3 * way, 4)
                painter.drawPolyline([middle + QPointF(*each) for each in arrow])
        up = -34 - (max(33, right.height() / 13) if self._display.bar_color else 0)
        first, second = (
            ("Live view", "So far") if self._display.viewport.apart else ("Before", "After")
        )
        self._pill(painter, first, left.bottomLeft() + QPointF(10, up), 0)
        self._pill(painter, second, right.bottomRight() + QPointF(-10, up), 1)

    def _paint_spot(self, painter: QPainter, pane: Pane) -> None:
        if self._viewer.panels.full_screen or not (marker := self._viewer.tools.spot.marker):
            return
        middle = QPointF(*pane.to_screen(*marker)) / self.devicePixelRatioF()
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for pen in QPen(SHADE, 4), QPen(QColor(COLOURS["Yellow"]), 1.6):
            painter.setPen(pen)
            painter.drawEllipse(middle, MARKER_RADIUS, MARKER_RADIUS)
            for arm in QPointF(5, 5), QPointF(5, -5):
                painter.drawLine(middle - arm, middle + arm)
        below = middle + QPointF(0, MARKER_RADIUS + 6)
        self._pill(painter, "Exposed for this. Click × for automatic", below, 0.5)

    def _paint_words(self, painter: QPainter) -> None:
        banner, bad = self._banner()
        if banner and (bad or not self._viewer.panels.full_screen):
            place = QPointF(
                self.width() / 2, self.height() / 2 - 12 if self._viewer.speed.stall else 12
            )
            self._pill(painter, banner, place, 0.5, QColor(theme.RED) if bad else SHADE)
        for line, (mark, color) in enumerate(
            () if self._viewer.panels.full_screen else self._marks()
        ):
            self._pill(painter, mark, QPointF(self.width() - 12, 12 + 30 * line), 1, QColor(color))

    def _pill(
        self, painter: QPainter, text: str, at: QPointF, align: float, color: QColor = SHADE
    ) -> None:
        width, height = painter.fontMetrics().horizontalAdvance(text) + 20, 25
        x = max(min(at.x() - align * width, self.width() - width), 0)
        box = QRectF(x, min(at.y(), self.height() - height), width, height)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(color)
        painter.drawRoundedRect(box, 6, 6)
        painter.setPen(QColor("white"))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)

    def _point(self, event: QMouseEvent | QWheelEvent) -> Point:
        place = event.position() * self.devicePixelRatioF()
        self._viewer.pointer.place = point = place.x(), place.y()
        return point

    def _job_at(self, x: float) -> str:
        """What a drag from there would do."""
        seam = self._seam(self._display.drawing)
        at_seam = seam is not None and abs(x - seam) < _GRIP
        tools, pointer = self._viewer.tools, self._viewer.pointer.place
        if pointer and tools.spot.is_at(pointer, self.devicePixelRatioF()):
            return "spot"
        if pointer and (grip := tools.grip_at(pointer)) and (tools.active or not at_seam):
            return grip
        if tools.active:
            return "tool"
        fitted = self._display.viewport.zoom is None
        return "wipe" if at_seam or (seam is not None and fitted) else "pan"

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._last, left = self._point(event), event.button() == Qt.MouseButton.LeftButton
        self._dragging = self._job_at(event.position().x()) if left else "pan"
        if self._dragging in _FOR_TOOLS:
            self._viewer.tools.press(self._last)
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        point, drawing, shapes = self._point(event), self._display.drawing, Qt.CursorShape
        if self._dragging == "pan":
            self._display.pan(point[0] - self._last[0], point[1] - self._last[1])
        elif self._dragging in _FOR_TOOLS:
            self._viewer.tools.drag(point)
        elif self._dragging == "wipe" and drawing:
            area = self._area(drawing.tiles[-1])
            self._display.wipe = min(max((event.position().x() - area.left()) / area.width(), 0), 1)
            self.update()
        self._last = point
        hand = shapes.OpenHandCursor if self._display.viewport.zoom else shapes.ArrowCursor
        cursors = {"tool": shapes.CrossCursor, "wipe": shapes.SplitHCursor, "pan": hand}
        cursors |= {"move": shapes.SizeAllCursor, "resize": shapes.SizeFDiagCursor}
        cursors["spot"] = shapes.PointingHandCursor
        self.setCursor(cursors[self._dragging or self._job_at(event.position().x())])

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._dragging in _FOR_TOOLS:
            attempt(self._viewer.tools.release)
        elif self._dragging == "spot":
            self._viewer.tools.spot.remove()
        self._dragging = ""

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._display.magnify(2 ** (event.angleDelta().y() / 480), self._point(event))

    def leaveEvent(self, event: QEvent) -> None:
        self._viewer.pointer.place = None
