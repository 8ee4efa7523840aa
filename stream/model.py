"""State that announces its changes, so that nothing has to poll it."""

import threading
from collections.abc import Callable

Listener = Callable[[], object]


class Announcer:
    def __init__(self) -> None:
        self._listeners: list[Listener] = []

    def listen(self, listener: Listener) -> None:
        """It is called at once, on the thread that announces."""
        self._listeners.append(listener)

    def announce(self) -> None:
        for listener in self._listeners:
            listener()


class Model(Announcer):
    """Announces each new value of a public attribute. Only the thread that made it may write."""

    def __init__(self) -> None:
        vars(self)["_thread"] = threading.get_ident()
        super().__init__()

    def __setattr__(self, name: str, value: object) -> None:
        if threading.get_ident() != vars(self)["_thread"]:
            raise RuntimeError(f"{type(self).__name__}.{name} is written by a second thread")
        old = vars(self).get(name)
        super().__setattr__(name, value)
        if not (name.startswith("_") or _is_same(old, value)):
            self.announce()


def _is_same(old: object, new: object) -> bool:
    try:
        return old is new or bool(old == new)
    except ValueError:  # They hold arrays.
        return False
