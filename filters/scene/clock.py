"""The time from one frame to the next."""

from filters.frame import Frame

USUAL_INTERVAL = 1 / 30


class Clock:
    """Frames that have no times of their own, such as arrays, count as ordinary video."""

    def __init__(self) -> None:
        self._time: float | None = None

    def __call__(self, frame: Frame) -> float:
        last, self._time = self._time, frame.time
        return frame.time - last if last is not None and frame.time > last else USUAL_INTERVAL
