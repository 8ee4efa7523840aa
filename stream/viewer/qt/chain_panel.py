"""The chain: presets above, and a card for each filter."""

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtGui import QAction, QMouseEvent
from PySide6.QtWidgets import QFrame, QMenu, QPushButton, QWidget

from filters.base import Filter
from stream.pipeline.editor import Step
from stream.viewer.notices import printable
from stream.viewer.qt import parts, theme
from stream.viewer.qt.controls import Setting, Switch
from stream.viewer.qt.icons import icon
from stream.viewer.viewer import Viewer


class Card(QFrame):
    """It shows its main settings, and all of them while it is selected."""

    def __init__(self, viewer: Viewer, owner: Filter, panel: "ChainPanel") -> None:
        super().__init__()
        self._viewer, self._editor, self._owner, self._panel = viewer, viewer.editor, owner, panel
        self._pressed: float | None = None
        self._dragged = False
        summary = " ".join(owner.description().partition("\n\n")[0].split())
        grip = parts.label()
        grip.setPixmap(icon("grip", theme.QUIET).pixmap(16))
        grip.setToolTip("Drag to reorder")
        grip.setCursor(Qt.CursorShape.SizeVerCursor)
        self._switch = Switch("Switch it on or off")
        self._switch.clicked.connect(lambda on: self._editor.change(owner, {"enable": on}))
        self._cost, self._found = parts.label(style="warning"), parts.label("", "found", wrap=True)
        self._cost.setToolTip("The time that it takes for each frame")
        self._found.setToolTip("What this filter has found in the picture")
        self._about = parts.label(summary, "quiet", wrap=True)
        self._more = parts.icon_button("more", "All its settings", self._toggle)
        remove = parts.icon_button("remove", "Remove it", lambda: self._editor.remove(owner))
        title, name = (
            parts.label(owner.plain_name(), "name", wrap=True),
            parts.label(owner.name, "hint"),
        )
        title.setToolTip(parts.tooltip(summary))
        name.setToolTip("Its name on the command line and in presets")
        self.settings = [Setting(viewer, owner, each) for each in owner.parameters.values()]
        self._main = owner.main_parameter.split() or list(owner.parameters)[:1]
        names = parts.column(title, parts.row(name, parts.STRETCH, self._cost), gap=0)
        self._key = parts.label(style="hint")
        self._key.setToolTip("This key switches it on or off")
        head = parts.row(grip, self._switch, names, self._key, self._more, remove)
        head.setStretch(2, 1)
        self.setLayout(
            parts.column(head, self._about, self._found, *self.settings, gap=5, margin=8)
        )
        self.setObjectName("card")

    def _toggle(self) -> None:
        self._editor.select(None if self._editor.selected is self._owner else self._owner)

    def refresh(self, step: Step, number: int) -> None:
        editor, owner = self._editor, self._owner
        self._key.setText(str(number) if number < 10 else "")
        found = printable(self._viewer.speed.findings.get(owner, "")) if editor.runs(step) else ""
        self._found.setText(found)
        self._found.setVisible(bool(found))
        self._cost.setText(self._viewer.speed.costs.get(owner, ""))
        chosen = editor.selected is owner
        self._switch.setChecked(step.enabled)
        if self.property("chosen") != chosen:
            self.setProperty("chosen", chosen)
            self.style().polish(self)
            self._more.setIcon(icon("less" if chosen else "more"))
            self._about.setVisible(chosen)
        for each in self.settings:
            each.setVisible(shown := chosen or each.parameter.name in self._main)
            if shown:
                current = chosen and each.parameter is editor.parameter
                each.refresh(step.values[each.parameter.name], current)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed, self._dragged = event.globalPosition().y(), False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed is not None and abs(event.globalPosition().y() - self._pressed) > 6:
            self._dragged = True
        if self._dragged:
            self._panel.drag(self._owner, self.mapToParent(event.position()).y())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._editor.end_gesture()
        if not self._dragged and (
            event.position().y() < 44 or self._editor.selected is not self._owner
        ):
            self._toggle()
        self._pressed, self._dragged = None, False


class ChainPanel(QWidget):
    def __init__(self, viewer: Viewer, actions: dict[str, QAction], presets: QMenu) -> None:
        super().__init__()
        self._viewer, self._editor = viewer, viewer.editor
        self._cards: dict[Filter, Card] = {}
        self._selected: object = None
        self._presets = QPushButton()
        self._presets.setMenu(presets)
        self._presets.setFocusPolicy(parts.BY_TAB)
        self._presets.setToolTip("Ready-made sets of filters, and those that you have saved")
        self._list, self._advice = parts.column(), parts.label("", "warning", wrap=True)
        self._hint = parts.label("No filters: the picture is as it comes.", "quiet", wrap=True)
        self._area = parts.scrolling(parts.column(self._list, self._hint, parts.STRETCH))
        self._auto = parts.action_button(actions["auto"])
        top = parts.row(self._auto, self._presets)
        top.setStretch(1, 1)
        small = (parts.tool_button(actions[name]) for name in ("bypass", "undo", "redo"))
        bottom = parts.row(
            parts.action_button(actions["add"], "Add a filter", "main"), *small, gap=3
        )
        bottom.setStretch(0, 1)
        self.setLayout(parts.column(top, self._area, self._advice, bottom, gap=8, margin=8))
        self.setMinimumWidth(286)
        viewer.tasks.watch(self.refresh, viewer.editor, viewer.speed, viewer.auto)

    def sizeHint(self) -> QSize:
        return QSize(300, 500)

    def refresh(self) -> None:
        steps = self._editor.steps
        if [step.filter for step in steps] != list(self._cards):
            self._arrange([step.filter for step in steps])
        for number, step in enumerate(steps, 1):
            self._cards[step.filter].refresh(step, number)
        name = printable(self._editor.preset)
        self._presets.setText(
            parts.caption(f"Preset: {parts.shortened(name, 14)}" if name else "Presets")
        )
        self._auto.setText(" Looking…" if self._viewer.auto.looking_at else " Auto")
        self._hint.setVisible(not steps)
        self._advice.setText(self._viewer.speed.advice)
        self._advice.setVisible(bool(self._viewer.speed.advice))
        card = self._cards.get(self._editor.selected)  # type: ignore[arg-type]
        if card and card is not self._selected:  # It has its full size only a moment later.
            QTimer.singleShot(50, card, lambda: self._area.ensureWidgetVisible(card, 0, 0))
        self._selected = card

    def _arrange(self, filters: list[Filter]) -> None:
        old = self._cards
        self._cards = {
            each: old.pop(each) if each in old else Card(self._viewer, each, self)
            for each in filters
        }
        for card in old.values():
            card.hide()
            card.deleteLater()
        while self._list.takeAt(0):
            pass
        for card in self._cards.values():
            self._list.addWidget(card)

    def drag(self, moved: Filter, y: float) -> None:
        others = (card for each, card in self._cards.items() if each is not moved)
        self._editor.move(moved, sum(card.geometry().center().y() < y for card in others), moved)
        self.refresh()

    def type_value(self) -> None:
        self.refresh()
        if selected := self._editor.selected:
            for each in self._cards[selected].settings:
                if each.parameter is self._editor.parameter:
                    each.type()
