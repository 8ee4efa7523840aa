"""The bar above the picture while a crop is being drawn."""

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from stream.viewer.measuring.cropping import SHAPES
from stream.viewer.qt import parts
from stream.viewer.viewer import Viewer

_OF_THE_CALL = "The call's shape"


class CropBar(QWidget):
    def __init__(self, viewer: Viewer, actions: dict[str, QAction]) -> None:
        super().__init__()
        self._viewer, self._shape = viewer, parts.Picker(self._choose)
        self._shape.setAccessibleName("Shape")
        self._shape.setFixedWidth(140)
        words = parts.label("Drag a rectangle. Then drag it, or its corners, until it fits.")
        cancel = parts.button("Cancel", lambda: viewer.tools.choose(None))
        apply = parts.action_button(actions["apply crop"], "Keep this part", "main")
        self.setLayout(parts.row(words, parts.STRETCH, self._shape, cancel, apply, margin=8))
        viewer.tasks.watch(self.refresh, viewer.tools, viewer.sharing)

    def _choose(self, shape: str) -> None:
        self._viewer.tools.cropping.shape = shape
        if frame := self._viewer.display.frame:
            self._viewer.tools.cropping.reshape(frame)

    def refresh(self) -> None:
        cropping = self._viewer.tools.cropping
        self.setVisible(self._viewer.tools.active == "crop")
        self._shape.setEnabled(not cropping.call_shape)
        if cropping.call_shape:
            self._shape.show_value([_OF_THE_CALL], _OF_THE_CALL)
        else:
            self._shape.show_value(list(SHAPES), cropping.shape)
