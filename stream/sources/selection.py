"""The planes of a stack that people are to see, picture by picture."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from filters.frame import Frame, with_facts
from stream.sources.stack import StackSource


class Selection:
    """Each picture has those `channels`. A `place` holds axes still, by their positions, and the
    pictures run through all the others."""

    def __init__(
        self, source: StackSource, channels: Sequence[int], place: Mapping[int, int]
    ) -> None:
        self._source, stack = source, source.stack
        grid = np.arange(np.prod(stack.shape, dtype=int)).reshape(stack.shape)
        for axis, at in place.items():
            grid = grid.take([at], axis)
        grid = (
            np.moveaxis(grid, stack.axes.index("C"), -1) if "C" in stack.axes else grid[..., None]
        )
        rows = grid[..., channels].reshape(-1, len(channels)).tolist()
        self.pictures: list[list[int]] = [row for row in rows if max(row) < source.count]
        """The numbers of each one's planes."""
        self.picture_of = {plane: row for row in self.pictures for plane in row}
        self.keeps_time = stack.time_axis is not None and len(rows) == stack.shape[stack.time_axis]
        """Whether there is one picture for each time point."""

    def frames(self, start: float) -> Iterator[Frame]:
        """In the order in which they are seen. Their tracks are numbered anew, from 0."""
        source, tracks = self._source, dict[tuple[int, int], int]()
        is_lone = len(self.pictures) == 1 and source.is_still
        later = (row for row in self.pictures if is_lone or source.time_of(row[0]) >= start - 1e-6)
        for frame in source.planes([plane for row in later for plane in row]):
            track = tracks.setdefault((frame.track, frame.channel), len(tracks))
            yield with_facts(frame, track=track, time=0.0 if is_lone else frame.time)
