"""The bounded queue between two threads."""

import threading
from collections import deque
from typing import Generic, TypeVar

Item = TypeVar("Item")


class FrameQueue(Generic[Item]):
    """When full, a `leaky` queue drops its oldest item and counts it; another waits.

    It is full at `capacity` items, unless they weigh less than `budget` together.
    """

    def __init__(self, capacity: int, leaky: bool, budget: int = 0) -> None:
        self.dropped = 0
        self._items: deque[tuple[Item, int]] = deque()
        """Each with the weight that it came with."""
        self.capacity, self.leaky, self._closed = capacity, leaky, False
        self._budget, self._weight = budget, 0
        self._changed = threading.Condition()

    def __len__(self) -> int:
        return len(self._items)

    def _take(self) -> Item:
        item, weight = self._items.popleft()
        self._weight -= weight
        return item

    def put(self, item: Item, weight: int = 0) -> bool:
        """False if the queue is closed."""
        with self._changed:
            while (
                len(self._items) >= self.capacity
                and self._weight >= self._budget
                and not self._closed
            ):
                if self.leaky:
                    self._take()
                    self.dropped += 1
                else:
                    self._changed.wait(0.1)
            if not self._closed:
                self._items.append((item, weight))
                self._weight += weight
                self._changed.notify_all()
            return not self._closed

    def get(self, timeout: float | None = None) -> Item | None:
        """None after `timeout`, or once the queue is finished."""
        with self._changed:
            self._changed.wait_for(lambda: self._items or self._closed, timeout)
            self._changed.notify_all()
            return self._take() if self._items else None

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
            self.dropped = self._weight = 0
