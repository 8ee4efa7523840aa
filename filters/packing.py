"""Planes as the whole numbers in which video stores them."""

from itertools import groupby
from typing import NamedTuple

from filters.engine.buffers import Array, empty
from filters.engine.samples import to_plane


class Packing(NamedTuple):
    depth: int
    limited: bool

    @property
    def scaling(self) -> list[tuple[float, float]]:
        """For luma, Cb, Cr and alpha: stored units per full-range count, and the stored zero."""
        top, unit = 2**self.depth - 1, 2 ** (self.depth - 8)
        luma = (219 * unit / top, 16.0 * unit) if self.limited else (1.0, 0.0)
        chroma = (224 * unit / top if self.limited else 1.0, 128.0 * unit)
        return [luma, chroma, chroma, (1.0, 0.0)]


class Packed(NamedTuple):
    """Planes that nobody changes. At 8 bits they take a quarter of the room of floats."""

    packing: Packing
    rows: tuple[Array, ...]
    """Of each plane, perhaps with a decoder's padding."""
    widths: tuple[int, ...]

    @classmethod
    def of(cls, packing: Packing, *planes: Array) -> "Packed":
        return cls(packing, planes, tuple(plane.shape[1] for plane in planes))

    @property
    def samples(self) -> tuple[Array, ...]:
        return tuple(rows[:, :width] for rows, width in zip(self.rows, self.widths))

    def unpack(self) -> tuple[Array, ...]:
        planes: list[Array] = []
        # Planes of one size share a buffer, so that a filter can take Cb and Cr as one stack.
        for shape, alike in groupby(each.shape for each in self.samples):
            planes.extend(empty((len(list(alike)), *shape)))
        return tuple(
            to_plane(rows, 1 / gain, zero, plane)
            for rows, plane, (gain, zero) in zip(self.rows, planes, self.packing.scaling)
        )
