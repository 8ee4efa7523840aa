"""Line drawings on a grid of 24, as SVG paths."""

from functools import cache

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPixmap
from PySide6.QtSvg import QSvgRenderer

from stream.viewer.qt import theme


def _ring(x: float, y: float, radius: float) -> str:
    half = f"a{radius} {radius} 0 1 0"
    return f"M{x - radius} {y}{half} {2 * radius} 0{half} {-2 * radius} 0z"


_FRAME = "M3 5h18v14H3z"
_FOLDER = "M3 19V5h6l2 3h10v11z"
_CORNERS = "M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5"
PATHS = {
    "open": "M3 19V5h6l2 3h8v3M3 19l3-8h16l-3 8z",
    "folder": _FOLDER,
    "reveal": _FOLDER,
    "address": _ring(12, 12, 9) + "M3 12h18M12 3q-8 9 0 18M12 3q8 9 0 18",
    "sources": "M3 7h12v10H3zM15 11l6-3v8l-6-3",
    "demo": _FRAME + "M10 9l5 3-5 3z",
    "snapshot": "M3 8h4l2-3h6l2 3h4v11H3z" + _ring(12, 13, 3.2),
    "record": _ring(12, 12, 8.5) + _ring(12, 12, 3.6) + _ring(12, 12, 2) + _ring(12, 12, 0.6),
    "stop": "M7 7h10v10H7zM9 9h6v6H9zM11 11h2v2h-2z",
    "export": "M12 15V3M8 7l4-4 4 4M4 13v7h16v-7",
    "settings": "M4 7h16M4 17h16" + _ring(9, 7, 2.2) + _ring(15, 17, 2.2),
    "call": _FRAME + _ring(12, 10.5, 2.5) + "M7 19q5-8 10 0",
    "share": _ring(6, 12, 2.5) + _ring(18, 5, 2.5) + _ring(18, 19, 2.5) + "M8 11l8-5M8 13l8 5",
    "backdrop": _ring(12, 10, 3.2)
    + "M6 20q6-10 12 0"
    + "".join(f"M{x} {y}v.3" for x in (3.5, 20.5) for y in (4, 9, 14))
    + "M9 3.5v.3M15 3.5v.3",
    "autoframe": _CORNERS + _ring(12, 10.5, 2.2) + "M8 17q4-6 8 0",
    "focusstack": "M12 3l9 4.5-9 4.5-9-4.5zM3 12l9 4.5 9-4.5M3 16.5l9 4.5 9-4.5",
    "mosaic": "M3 4h11v9H3zM10 11h11v9H10zM17 4h4v4M3 16v4h4",
    "box": "M4 5h16v14H4zM7 15l3-5 3 4 4-6",
    "oval": "M3 12a9 7 0 1 0 18 0a9 7 0 1 0-18 0z",
    "pixel size": "M3 9h18v8H3zM7 9v3M12 9v5M17 9v3M3 5h18",
    "wipe": _FRAME + "M12 2v20M8.5 10l-2 2 2 2M15.5 10l2 2-2 2",
    "side by side": "M2.5 6h8v12h-8zM13.5 6h8v12h-8z",
    "fit": _CORNERS + "M8.5 9.5h7v5h-7z",
    "actual": "M4 9l3-2v10M16 9l3-2v10M12 10v.3M12 15v.3",
    "crop": "M7 2v15h15M2 7h15v15",
    "expose": "M8 12a4 4 0 1 0 8 0a4 4 0 1 0-8 0M12 3v2M12 19v2M3 12h2M19 12h2M5.6 5.6L7 7"
    "M17 17l1.4 1.4M5.6 18.4L7 17M17 7l1.4-1.4",
    "grey": "M13 7l4 4M15 9l-9 9-2 2 0-4 9-9M14 6l2-2a2.8 2.8 0 0 1 4 4l-2 2",
    "measure": "M5 19L19 5M3 17l4 4M17 3l4 4",
    "histogram": "M4 20v-4M8 20V9M12 20V4M16 20v-9M20 20v-3",
    "spectrum": "M2 12q2.5-14 5 0t5 0 5 0 5 0",
    "focus": _ring(12, 12, 7) + "M12 2v5M12 17v5M2 12h5M17 12h5M12 12v.2",
    "full screen": "M14 4h6v6M10 20H4v-6M20 4l-6 6M4 20l6-6",
    "undo": "M8 5L4 9l4 4M4 9h11a5 5 0 0 1 0 10h-4",
    "redo": "M16 5l4 4-4 4M20 9H9a5 5 0 0 0 0 10h4",
    "auto": "M10 5l2 6 6 2-6 2-2 6-2-6-6-2 6-2zM19 3v5M16.5 5.5h5",
    "add": "M12 5v14M5 12h14",
    "remove": "M7 7l10 10M17 7L7 17",
    "bypass": "M2 12q10-13 20 0q-10 13-20 0M4 20L20 4",
    "grip": "".join(f"M{x} {y}v.3" for x in (9, 15) for y in (6, 12, 18)),
    "more": "M7 10l5 5 5-5",
    "less": "M7 14l5-5 5 5",
    "default": "M5 4v5h5M5 9a8 8 0 1 1-1 5",
    "pause": "M8.5 5v14M15.5 5v14",
    "play": "M7 4.5l12 7.5-12 7.5z",
    "back": "M6 6v12M18 6l-8 6 8 6z",
    "forward": "M18 6v12M6 6l8 6-8 6z",
    "loop": "M4 12V8h15M16 5l3 3-3 3M20 12v4H5M8 13l-3 3 3 3",
    "mark in": "M12 4H7v16h5M12 12h7M16 9l3 3-3 3",
    "mark out": "M12 4h5v16h-5M12 12H5M8 9l-3 3 3 3",
    "lens": _ring(12, 12, 9.5) + _ring(12, 12, 4.5) + "M12 2.5v19",
}


def badge(color: str) -> QPixmap:
    """The lens on a disc, which shows on any desktop."""
    pixels = QPixmap(256, 256)
    pixels.fill(Qt.GlobalColor.transparent)
    with QPainter(pixels) as painter:
        painter.setRenderHints(
            QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform
        )
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(color))
        painter.drawEllipse(pixels.rect())
        painter.drawPixmap(44, 44, 168, 168, icon("lens", "#ffffff").pixmap(128))
    return pixels


@cache
def icon(name: str, color: str = theme.TEXT) -> QIcon:
    made = QIcon()
    if name not in PATHS:
        return made
    modes = {QIcon.Mode.Normal: color, QIcon.Mode.Disabled: theme.FAINT}
    for mode, stroke in modes.items():
        drawing = QSvgRenderer(
            f'<svg viewBox="0 0 24 24"><path d="{PATHS[name]}" fill="none" stroke="{stroke}" '
            'stroke-width="1.7" stroke-linecap="round" stroke-linejoin="round"/></svg>'.encode()
        )
        for side in (20, 40, 128):
            pixels = QPixmap(side, side)
            pixels.fill(Qt.GlobalColor.transparent)
            with QPainter(pixels) as painter:
                drawing.render(painter)
            made.addPixmap(pixels, mode)
    return made
