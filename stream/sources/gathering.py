"""Stacks the focus of a whole file, or stitches it, and says what was left out."""

from collections.abc import Iterable, Iterator
from itertools import chain

from filters.errors import LivelensError
from filters.frame import Frame
from filters.gathering.focus.filter import Sweep
from filters.gathering.mosaic.filter import LIMIT, SMALLEST_SIDE, Stitching, picture_of
from stream.messages import counted, log
from stream.source import Source
from stream.source_options import Projection

Steps = Iterable[list[Frame]]
"""For each moment or depth, a frame of each channel."""
_LOOSE_FRAMES, _LOOSE_TILES = 2, 1000
"""How many that fit nowhere are kept, in case they do later."""
_TOLERATED_CONTRADICTIONS = 0.03
_TOLERATED_GUESSES = 0.2


class Gathering:
    def __init__(self, source: Source, projection: Projection) -> None:
        self._source, self._projection = source, projection
        self._count, self._has_warned = 0, False

    def __call__(self, steps: Steps) -> list[Frame]:
        """A picture of each channel."""
        source, checked = self._source, self._checked(steps)
        if (firsts := next(checked, None)) is None:
            raise LivelensError(
                f"{source.name} has no frames to project", "check it", "change --start"
            )
        if source.labelled(firsts[0]).measured and not self._has_warned:
            self._has_warned = True
            how = "focus stacking" if self._projection.how == "focus" else "stitching"
            log.warning("%s is measured data, and its values are changed by %s", source.name, how)
        if self._projection.how == "focus":
            return self._stacked(chain([firsts], checked))
        return self._stitched(firsts, checked)

    def _go_on(self) -> None:
        if self._source.interrupted.is_set():  # A part must not be cached as the whole.
            raise InterruptedError

    def _checked(self, steps: Steps) -> Iterator[list[Frame]]:
        layouts, self._count = None, 0
        for frames in steps:
            self._go_on()
            layouts = layouts or [each.layout for each in frames]
            if layouts != [each.layout for each in frames]:
                cause = f"the pictures of {self._source.name} differ in size or type"
                raise LivelensError(cause, "use only those from one camera and mode")
            self._count += 1
            yield frames
        self._go_on()

    def _stacked(self, steps: Steps) -> list[Frame]:
        # The planes of a Z stack are in register, and a slanted structure would drag them out.
        sweep = Sweep(follows=self._projection.over != "z")
        for frames in steps:
            sweep.add(*frames)
        self._warn_of(sweep.left_out, "show another view, and are left out")
        return sweep.results

    def _stitched(self, firsts: list[Frame], others: Steps) -> list[Frame]:
        name = self._source.name
        if min(firsts[0].shape) < SMALLEST_SIDE:
            raise LivelensError(f"the pictures of {name} are too small to stitch")
        loose = _LOOSE_FRAMES if self._source.is_video else _LOOSE_TILES
        stitching = Stitching(*firsts, loose_keys=loose)
        for frames in chain([firsts], others):
            stitching.survey.add(frames)
        layers = [stitching.layer(channel, self._go_on) for channel in range(len(firsts))]
        island, laid = stitching.survey.largest_island(), layers[0].laid.values()
        placed = sum(each.frames for each in island)
        if len(island) == 1 and placed < self._count:
            cause = f"no two pictures of {name} were found to overlap"
            raise LivelensError(cause, "take them with a quarter of each in common, and sharp")
        if layers[0].contradictions > _TOLERATED_CONTRADICTIONS * len(stitching.survey.links):
            wrong = counted(layers[0].contradictions, "overlap")
            log.warning("%s: %s did not fit the rest, so check the mosaic for doubles", name, wrong)
        self._warn_of(self._count - placed, "could not be placed, and are left out")
        if (guesses := stitching.survey.guesses) > _TOLERATED_GUESSES * self._count:
            self._warn_of(
                guesses, "fit in several places, as their pattern repeats; check the mosaic"
            )
        beyond = placed - sum(each.frames for each in laid)
        self._warn_of(beyond, f"lie beyond the limit of {LIMIT}, and are left out")
        return [picture_of(each.sheet) for each in layers]

    def _warn_of(self, count: int, fate: str) -> None:
        if count:
            log.warning("%s: %d of %d frames %s", self._source.name, count, self._count, fate)
