"""A few planes that stand for one channel of a file, so that all its planes are treated alike."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from filters.base import Filter
from filters.frame import Frame

Planes = Callable[[], list[Frame]]


class Volume:
    """It goes through the chain beside the frames, but is read and filtered only if a filter looks
    at it. `planes` gives a quick sample, and `extremes` may read the whole file."""

    def __init__(self, planes: Planes, has_depth: bool, extremes: Planes | None = None) -> None:
        self._planes, self._extremes = planes, extremes or planes
        self.has_depth = has_depth
        """Whether the planes lie along Z, rather than along time alone."""
        self._unfiltered: Volume | None = None
        """What it was made from, if that was by filters that keep the values."""
        self._next: dict[str, tuple[list[Any], Volume]] = {}

    @cached_property
    def planes(self) -> list[Frame]:
        """The darkest and the brightest of those that were looked at are among them."""
        return self._adopted(self._planes())

    @cached_property
    def extremes(self) -> list[Frame]:
        """The darkest and the brightest of all."""
        return self._adopted(self._extremes())

    def __reduce__(self) -> tuple[Any, ...]:
        """It needs its open file, so a frame that is pickled goes without it."""
        return type(None), ()

    def _adopted(self, planes: list[Frame]) -> list[Frame]:
        return [replace(plane, volume=self, gap=True) for plane in planes]

    def bounds(self, quick: bool, unfiltered: bool = False) -> list[Frame]:
        """Planes whose range holds all the others. A plane that is cleaned alone keeps less of a
        peak than it does in its series, so only with the `unfiltered` ones is that certain."""
        earlier = self._unfiltered.bounds(quick, True) if unfiltered and self._unfiltered else []
        return (self.planes if quick else self.extremes) + earlier

    @cached_property
    def picture(self) -> Frame:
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

    def after(self, filters: Sequence[Filter]) -> "Volume | None":
        """What those filters make of it; None if that depends on the frames before."""
        if any(each.temporal and not each.keeps_values for each in filters):
            return None
        name, settings = filters[0].name, [each.values for each in filters]
        known, volume = self._next.get(name, ([], None))
        if volume is None or known != settings:
            first, *others = (each.copy() for each in filters)

            def filtered(quick: bool) -> list[Frame]:
                first.hurried = quick
                return [first.run_with(others, each) for each in self.bounds(quick)]

            volume = Volume(lambda: filtered(True), self.has_depth, lambda: filtered(False))
            volume._unfiltered = self if all(each.keeps_values for each in filters) else None
            self._next[name] = settings, volume
        return volume
