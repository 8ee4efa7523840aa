"""A few planes that stand for one channel of a stack, so that all its planes are treated alike."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from filters.base import Filter
    from filters.frame import Frame


class Volume:
    """It goes through the chain beside the frames, but is filtered only if a filter looks at it."""

    def __init__(self, planes: Callable[[], list["Frame"]], has_depth: bool) -> None:
        self._planes, self.has_depth = planes, has_depth
        """Whether the planes lie along Z, rather than along time alone."""
        self._next: dict[str, tuple[list[Any], Volume]] = {}

    @cached_property
    def planes(self) -> list["Frame"]:
        """The darkest and the brightest are among them."""
        return [replace(plane, volume=self, gap=True) for plane in self._planes()]

    @cached_property
    def picture(self) -> "Frame":
        """The planes one above another."""
        first = self.planes[0]
        rows = max(first.shape[0] // first.subsampling[0], 1)
        stacked = (
            np.vstack(
                [
                    each.planes[n][: rows * (1 if n else first.subsampling[0])]
                    for each in self.planes
                ]
            )
            for n in range(len(first.planes))
        )
        return first.with_planes(*stacked, alpha=None, volume=None)

    def after(self, filters: Sequence["Filter"]) -> "Volume | None":
        """What those filters make of it; None if that depends on the frames before."""
        if any(each.temporal and not each.keeps_values for each in filters):
            return None
        name, settings = filters[0].name, [each.values for each in filters]
        known, volume = self._next.get(name, ([], None))
        if volume is None or list(map(id, known)) != list(map(id, settings)):
            first, *others = (each.copy() for each in filters)
            first.hurried = True
            volume = Volume(
                lambda: [first.run_with(others, x) for x in self.planes], self.has_depth
            )
            self._next[name] = settings, volume
        return volume
