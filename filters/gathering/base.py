"""What the filters that gather frames have in common."""

from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from filters.base import Filter
from filters.frame import Frame

_background = ThreadPoolExecutor(1, "livelens-gathering")


class Work:
    """One picture in the making. One thread adds to it, and any other may ask for its result."""

    title = ""
    """For the name of its file."""
    revision = 0
    """It grows whenever the picture does."""
    progress = ""
    trouble = ""
    """Why nothing is being added, in a sentence."""

    def add(self, frame: Frame) -> None:
        raise NotImplementedError

    def preview(self, settings: dict[str, Any]) -> Frame:
        """At the size of the frames, and perhaps with marks on it."""
        raise NotImplementedError

    def result(self) -> Frame:
        """At its best, and with no marks."""
        raise NotImplementedError


class Gatherer(Filter):
    """With a live source it works in the background, on the newest frame, and holds nothing up."""

    temporal = reframes = True
    work: Work | None = None
    lasts = False
    """Whether its work outlives a gap or a pause."""

    def reset(self) -> None:
        if not self.lasts:
            self.start_again()

    def start_again(self) -> None:
        self._begun_for: object = None

    def begin(self, first: Frame) -> Work:
        raise NotImplementedError

    @property
    def status(self) -> str:
        return (self.work.trouble or self.work.progress) if self.work else ""

    def apply(self, frame: Frame) -> Frame:
        if self.work is None or self._begun_for != frame.layout:
            self._begun_for, self._jobs = frame.layout, list[Future[Frame]]()
            self.work = self.begin(frame)
            self._shown = self._step(self.work, frame)
        elif self.is_live:
            self._hand_over(self.work, frame)
        else:
            self._shown = self._step(self.work, frame)
        shown = self._shown
        facts: dict[str, Any] = {"pixel_size": shown.pixel_size, "atlas": shown.atlas}
        return frame.with_planes(*shown.planes, alpha=None, **facts)

    def _step(self, work: Work, frame: Frame) -> Frame:
        work.add(frame)
        return work.preview(self.values)

    def _hand_over(self, work: Work, frame: Frame) -> None:
        """This frame takes the place of one that is still waiting."""
        self._jobs = [each for each in self._jobs if not each.cancel()]
        while self._jobs and self._jobs[0].done():
            self._shown = self._jobs.pop(0).result()
        self._jobs.append(_background.submit(self._step, work, frame))
