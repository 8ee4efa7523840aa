"""The bounded queue between two threads."""

import threading
from collections import deque
from typing import Generic, TypeVar

Item = TypeVar("Item")


class FrameQueue(Generic[Item]):
    """When full, a `leaky` queue drops its oldest item and counts it; another waits."""

    def __init__(self, capacity: int, leaky: bool) -> None:
        self.dropped = 0
        self._items: deque[Item] = deque()
        self._capacity, self._leaky, self._closed = capacity, leaky, False
        self._changed = threading.Condition()

    def put(self, item: Item) -> bool:
        """False if the queue is closed."""
        with self._changed:
            while len(self._items) >= self._capacity and not self._closed:
                if self._leaky:
                    self._items.popleft()
                    self.dropped += 1
                else:
                    self._changed.wait()
            if not self._closed:
                self._items.append(item)
                self._changed.notify_all()
            return not self._closed

    def get(self, timeout: float | None = None) -> Item | None:
        """None after `timeout`, or once the queue is finished."""
        with self._changed:
            self._changed.wait_for(lambda: self._items or self._closed, timeout)
            self._changed.notify_all()
            return self._items.popleft() if self._items else None

    @property
    def finished(self) -> bool:
        with self._changed:
            return self._closed and not self._items

    def close(self) -> None:
        """Take no more; what is queued can still be had."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def restart(self) -> None:
        """Forget the backlog and the count of drops."""
        with self._changed:
            self._items.clear()
            self.dropped = 0
