"""The look: a calm dark grey, with one accent."""

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

STAGE, PANEL, CARD, RAISED, LINE = "#101113", "#1b1d21", "#25282d", "#32363d", "#3d424a"
TEXT, QUIET, FAINT = "#e4e6ea", "#a0a6b0", "#666c76"
ACCENT, DEEP_ACCENT = "#5aa9f5", "#2a6cb0"
GOOD, DEEP_GOOD, WARNING, RED = "#62c88a", "#1f7a48", "#f0b555", "#e5484d"

_STYLE = f"""
QMainWindow::separator {{ background: {STAGE}; width: 2px; height: 2px; }}
QToolTip {{ background: {RAISED}; color: {TEXT}; border: 1px solid {LINE}; padding: 5px; }}
QToolBar {{ background: {PANEL}; border: 0; border-bottom: 1px solid {STAGE}; padding: 3px 6px; }}
QToolBar::separator {{ background: {LINE}; width: 1px; margin: 9px 6px; }}
QToolButton {{ border: 0; border-radius: 5px; padding: 4px; }}
QToolBar QToolButton {{ padding: 3px 5px; }}
QToolButton:hover, QToolButton:focus {{ background: {RAISED}; }}
QToolButton:checked {{ background: {DEEP_ACCENT}; }}
QToolButton#sending:checked {{ background: {DEEP_GOOD}; }}
QToolButton#split {{ padding-right: 16px; }}
QToolButton#split::menu-button {{ border: 0; width: 16px; }}
QToolButton::menu-indicator {{ image: none; }}
QMenuBar {{ background: {PANEL}; padding: 2px 4px 0; }}
QMenuBar::item {{ padding: 3px 9px; border-radius: 4px; }}
QMenuBar::item:selected {{ background: {RAISED}; }}
QStatusBar {{ background: {PANEL}; border-top: 1px solid {STAGE}; }}
QStatusBar::item {{ border: 0; }}
QStatusBar QLabel {{ padding: 0 8px; }}
QDockWidget::title {{ background: {PANEL}; padding: 5px 10px; }}
QPushButton {{ background: {RAISED}; border: 1px solid {RAISED}; border-radius: 5px;
    padding: 6px 12px; }}
QPushButton:hover {{ background: {LINE}; }}
QPushButton:focus {{ border-color: {ACCENT}; }}
QPushButton:checked, QPushButton#main {{ background: {DEEP_ACCENT}; }}
QPushButton#main:hover {{ background: #347cc6; }}
QPushButton#link {{ background: transparent; border-color: transparent; color: {ACCENT};
    padding: 2px 6px; }}
QPushButton#link:disabled {{ color: {FAINT}; }}
QPushButton#link:hover {{ background: {RAISED}; }}
QPushButton#chip {{ padding: 1px 8px; }}
QPushButton::menu-indicator {{ subcontrol-position: right center; right: 8px; }}
QLineEdit {{ background: {STAGE}; border: 1px solid {STAGE}; border-radius: 4px;
    padding: 2px 4px; }}
QLineEdit:focus {{ border-color: {ACCENT}; }}
#sheet QLineEdit {{ padding: 6px 8px; }}
QRadioButton::indicator, QCheckBox::indicator {{ width: 12px; height: 12px; border-radius: 3px;
    border: 1px solid {QUIET}; }}
QRadioButton::indicator {{ border-radius: 7px; }}
QRadioButton::indicator:checked, QCheckBox::indicator:checked {{ background: {ACCENT};
    border-color: {ACCENT}; }}
QSlider {{ min-height: 18px; }}
QSlider::groove:horizontal {{ height: 4px; background: {LINE}; border-radius: 2px; }}
QSlider::sub-page:horizontal {{ background: {DEEP_ACCENT}; border-radius: 2px; }}
QSlider::handle:horizontal {{ background: {TEXT}; width: 14px; margin: -5px 0;
    border-radius: 7px; }}
QSlider::handle:horizontal:focus, QSlider::handle:horizontal:hover {{ background: {ACCENT}; }}
QScrollArea, QListWidget {{ border: 0; background: transparent; }}
QScrollBar:vertical {{ background: transparent; width: 8px; }}
QScrollBar::handle:vertical {{ background: {LINE}; border-radius: 4px; min-height: 30px; }}
QScrollBar::add-line, QScrollBar::sub-line, QScrollBar::add-page, QScrollBar::sub-page {{
    height: 0; background: none; }}
QProgressBar {{ background: {STAGE}; border: 0; border-radius: 3px; max-height: 6px; }}
QProgressBar::chunk {{ background: {ACCENT}; border-radius: 3px; }}
#card {{ background: {CARD}; border: 1px solid {CARD}; border-radius: 7px; }}
#card[chosen="true"] {{ border-color: {DEEP_ACCENT}; }}
#sheet, #toast {{ background: {CARD}; border: 1px solid {LINE}; border-radius: 9px; }}
#welcome {{ background: {STAGE}; }}
#quiet {{ color: {QUIET}; }}
#found {{ color: {GOOD}; }}
#warning {{ color: {WARNING}; }}
#hint {{ color: {QUIET}; font-size: 11px; }}
#current {{ color: {ACCENT}; }}
#name {{ font-weight: 600; }}
#caption {{ font-size: 26px; }}
#lesson {{ font-size: 22px; }}
#heading {{ font-size: 17px; font-weight: 600; }}
#title {{ font-size: 34px; font-weight: 600; }}
"""


def apply(app: QApplication) -> None:
    app.setStyle("Fusion")
    palette, role = QPalette(QColor(RAISED), QColor(PANEL)), QPalette.ColorRole
    colors = {
        TEXT: (role.WindowText, role.Text, role.ButtonText, role.HighlightedText),
        CARD: (role.Base,),
        DEEP_ACCENT: (role.Highlight,),
        FAINT: (role.PlaceholderText,),
    }
    for color, roles in colors.items():
        for each in roles:
            palette.setColor(each, QColor(color))
    for each in colors[TEXT]:
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(FAINT))
    app.setPalette(palette)
    app.setStyleSheet(_STYLE)
