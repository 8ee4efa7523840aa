"""The frames that are on screen, and how to make them again after an edit."""

from collections import deque
from collections.abc import Container
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from filters.base import Filter
from filters.chain import Chain
from filters.frame import Frame
from stream.convert.compare import RESHAPING, aligned
from stream.pipeline.overlap import Filtered

_REPLAY_FRAMES, _REPLAY_BYTES = 8, 2**26

Recipe = list[tuple[Filter, dict[str, Any], bool]]


def recipe_of(chain: Chain) -> Recipe:
    """What decides the result, filter by filter."""
    return [(each, each.values, each.enabled and not chain.bypassed) for each in chain]


@dataclass(frozen=True, eq=False)
class Shown:
    """One frame for each channel that is shown, the chosen one first."""

    inputs: tuple[Frame, ...]
    outputs: tuple[Frame, ...]
    recipe: Recipe

    def chain(self, only: Container[str] | None = None) -> Chain:
        """A new one of the filters that made the outputs, or of `only` those names."""
        return Chain(
            type(each)(**values)
            for each, values, runs in self.recipe
            if runs and (only is None or each.name in only)
        )

    @cached_property
    def aligned(self) -> tuple[Frame, ...]:
        """The inputs, cropped and turned as the outputs are."""
        reshaping = self.chain(RESHAPING)
        return tuple(aligned(each, reshaping) for each in self.inputs)

    def side(self, side: int) -> tuple[Frame, ...]:
        """0 is before, and 1 after."""
        return self.outputs if side else self.aligned


class Replay:
    """One track's last few frames, and the stages of the very last."""

    def __init__(self) -> None:
        self.recent: deque[Frame] = deque()
        self._stages: list[tuple[Recipe, Frame]] = []

    def note(self, filtered: Filtered, recipe: Recipe, keep: bool) -> None:
        frame = filtered.before
        if frame.gap:
            self.recent.clear()
        self.recent.append(frame)
        room = min(_REPLAY_FRAMES, _REPLAY_BYTES // sum(plane.nbytes for plane in frame.planes))
        while len(self.recent) > max(room * keep, 1):
            self.recent.popleft()
        self._stages = [(recipe[:done], each) for done, each in filtered.stages or [(0, frame)]]

    def again(self, chain: Chain, apart: bool) -> Frame:
        """The last frame, under the chain's new settings. Stages ahead of the change are reused,
        unless a later filter needs the past. If `apart`, copies of the filters do the work."""
        recipe = recipe_of(chain)
        self._stages = [each for each in self._stages if recipe[: len(each[0])] == each[0]]
        done, frame = self._stages[-1]
        frames = [frame]
        if len(self.recent) > 1 and any(f.temporal and runs for f, _, runs in recipe[len(done) :]):
            done, frames, self._stages = [], list(self.recent), self._stages[:1]
        rest = Chain(each.copy() if apart else each for each in chain.filters[len(done) :])
        rest.on_error, rest.bypassed, rest.hurried = chain.on_error, chain.bypassed, chain.hurried
        rest.reset()
        for each in frames[:-1]:
            rest(replace(each, track=0))
        for count, result in rest.stages(replace(frames[-1], track=0)):
            self._stages.append((recipe[: len(done) + count], result))
        return self._stages[-1][1]
