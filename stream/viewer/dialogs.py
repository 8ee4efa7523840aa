"""What the viewer asks of its toolkit. Each call returns at once; `then` follows a yes."""

from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from stream.viewer.outputs.export import Order

Text = Callable[[str], object]
Other = tuple[str, Callable[[], object]] | None
"""A further button, and what it does."""


class Dialogs(Protocol):
    def confirm(
        self,
        title: str,
        text: str,
        yes: str,
        then: Callable[[], object],
        risky: bool = False,
        other: Other = None,
    ) -> None:
        """Enter says yes, unless that is `risky`."""

    def tell(self, title: str, text: str) -> None: ...

    def show_sharing(self) -> None: ...

    def show_recording_settings(self) -> None: ...

    def ask_text(self, title: str, hint: str, then: Text) -> None: ...

    def ask_file(self, title: str, kinds: str, then: Text) -> None: ...

    def ask_folder(self, title: str, then: Text) -> None: ...

    def ask_target(self, title: str, proposed: Path, then: Text) -> None: ...

    def ask_filter(self, then: Text) -> None: ...

    def ask_export(self, proposed: Order, then: Callable[[Order], object]) -> None: ...

    def ask_export_all(self) -> None: ...

    def type_value(self) -> None:
        """Of the selected parameter."""

    def show_calibration(self) -> None: ...

    def show_help(self) -> None: ...

    def icon(self) -> bytes:
        """The program's, as a PNG."""

    def has_tray(self) -> bool: ...
    def copy(self, text: str) -> None: ...

    def open_folder(self, folder: Path) -> None: ...
