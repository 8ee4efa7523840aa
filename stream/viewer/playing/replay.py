"""Makes the frame that is on screen again, after an edit."""

from collections import deque
from dataclasses import replace

from filters.chain import Chain
from filters.frame import Frame
from stream.convert.composition import Recipe, Stages, recipe_of

_REPLAY_FRAMES, _REPLAY_BYTES = 8, 2**26


class Replay:
    """One track's last few frames, and the stages of the very last."""

    def __init__(self) -> None:
        self.recent: deque[Frame] = deque()
        self._stages: list[tuple[Recipe, Frame]] = []

    def note(self, frame: Frame, stages: Stages, recipe: Recipe) -> None:
        """Live frames come with no stages, and only the last is kept."""
        self.recent.append(frame)
        room = min(_REPLAY_FRAMES, _REPLAY_BYTES // sum(plane.nbytes for plane in frame.planes))
        while len(self.recent) > max(room if stages else 0, 1):
            self.recent.popleft()
        self._stages = [(recipe[:done], each) for done, each in stages or [(0, frame)]]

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
