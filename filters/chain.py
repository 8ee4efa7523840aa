"""An ordered list of filters that runs as one."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Self, TypeGuard, overload

import numpy as np

from filters.base import MOST_ECONOMY, Filter, Packer, Staged
from filters.card import card_like
from filters.engine.buffers import Array
from filters.engine.twins import waiting_for_kernels
from filters.errors import UsageError
from filters.frame import ArrayReader, Frame, with_facts
from filters.limits import MAX_CHAIN_LENGTH
from filters.packing import Packing
from filters.parameters import Reference
from filters.registry import create
from filters.scene.shared import Facts
from filters.syntax import EMPTY, parse_steps
from filters.tracks import Tracks

DEFAULT_CHAIN = "notch,denoise,clahe"

Loader = Callable[[str], Frame]


class Chain:
    """Call it with each frame in turn, as a Frame or as a NumPy array.

    `filters` is a plain list: edit it between frames, and the other filters keep their state.
    """

    is_live = False

    def __init__(self, filters: Iterable[Filter] = ()) -> None:
        self.filters = list(filters)
        if isinstance(filters, str) or not all(isinstance(each, Filter) for each in self.filters):
            raise UsageError(
                "Chain takes filters, as from create('flip')", "for text, use Chain.parse"
            )
        check_length(len(self.filters))
        self.bypassed = False
        self.hurried, self.economy = False, 0
        """Passed on to each filter, by whoever runs the chain live."""
        self.on_error: Callable[[Filter, Exception], None] | None = None
        """If set, a filter that fails is switched off and reported here, and the rest go on.
        One that `hides` stays on, and is reported for every frame that it fails on."""
        self.packing_for: Callable[[Frame], Packing | None] | None = None
        """If set, it tells the last filter how a result like its input will be stored."""
        self._twins: dict[Filter, Tracks] = {}
        self._read = ArrayReader()

    @classmethod
    def parse(cls, text: str, load: Loader | None = None) -> Self:
        """From text like `notch,clahe=clip=3`. `load` reads the pictures that it names."""
        steps = parse_steps(text)
        check_length(len(steps))
        chain = cls(create(step.name, *step.ordered, **step.named) for step in steps)
        if load:
            chain.load_pictures(load)
        return chain

    def load_pictures(self, load: Loader) -> None:
        for each in self.filters:
            for name in each.pictures():
                if (held := each.values[name]) and held.is_file and held.frame is None:
                    each.set(**{name: Reference(held.path, load(held.path))})

    @overload
    def __call__(self, pixels: Frame) -> Frame: ...
    @overload
    def __call__(self, pixels: Array) -> Array: ...
    def __call__(self, pixels: Frame | Array) -> Frame | Array:
        if not isinstance(pixels, Frame):
            return self(self._read(np.asarray(pixels))).to_array()
        for _, result in self.stages(pixels):
            pixels = result
        return pixels

    def stages(self, frame: Frame) -> Iterator[tuple[int, Frame]]:
        """Run on `frame`, yielding each result with the number of filters that are behind it."""
        return (each for each in self.steps(frame) if each)

    @property
    def most_steps(self) -> int:
        return len(self) + sum(map(_is_staged, self))

    def steps(self, frame: Frame) -> Iterator[tuple[int, Frame] | None]:
        """As `stages`, but it also yields None wherever a filter has let go of its state."""
        self._twins = {each: self._twins.get(each) or Tracks(each) for each in self.filters}
        groups = self._groups()
        facts: Facts = {}
        for group in groups:
            started = time.perf_counter()
            try:
                volume = frame.volume
                work = self._begin(group, frame, facts, last=group is groups[-1])
                facts = facts if all(each.keeps_scene for each in group) else {}
                if _is_staged(group[0]):
                    spent = time.perf_counter() - started
                    yield None
                    started = time.perf_counter() - spent
                frame = _with_moves(work(), frame, group[0].name)
                if volume:
                    frame = with_facts(frame, volume=volume.after(group))
            except Exception as error:
                if self.on_error is None:
                    raise
                for each in group:
                    each.enabled = each.hides
                frame = frame.veiled_by(card_like) if group[0].hides else frame
                self.on_error(group[0], error)
            spent = (time.perf_counter() - started) / len(group)
            for each in group:
                rate = 0.5 if spent < each.cost / 3 else 0.1  # A first frame costs far more.
                each.cost += rate * (min(spent, 4 * each.cost) - each.cost) if each.cost else spent
            yield self.filters.index(group[-1]) + 1, frame

    def _begin(
        self, group: list[Filter], frame: Frame, facts: Facts, last: bool
    ) -> Callable[[], Frame]:
        leader, *others = (self._twins[each](frame) for each in group)
        leader.hurried, leader.economy, leader.is_live = self.hurried, self.economy, self.is_live
        with leader.sharing_scene(facts):
            # A further track's filter may be put away on disk as soon as the next frame comes.
            if _is_staged(leader) and not (others or frame.track):
                leader.expect(frame)
                return leader.begin(frame)
            with _packing(leader, self.packing_for(frame) if last and self.packing_for else None):
                result = leader.run_with(others, frame)
        return lambda: result

    def runs(self, each: Filter) -> bool:
        return each.enabled and (each.hides or not self.bypassed)

    def _groups(self) -> list[list[Filter]]:
        """The filters that run, with neighbours that can share a transform put together."""
        groups: list[list[Filter]] = []
        for each in self.filters:
            if not self.runs(each):
                each.interrupt()
                self._twins[each].clear()
            elif groups and each.can_follow(groups[-1][-1]):
                groups[-1].append(each)
            else:
                groups.append([each])
        return groups

    def reset(self) -> None:
        """Forget earlier frames."""
        self._twins, self._read = {}, ArrayReader()
        for each in self.filters:
            each.interrupt()

    def copy(self) -> Self:
        """A chain with the same settings and no history."""
        return type(self)(each.copy() for each in self.filters)

    def __getstate__(self) -> dict[str, Any]:
        """The settings, with no history."""
        hooks = {"on_error": None, "packing_for": None}
        return vars(self) | {"_twins": {}, "_read": ArrayReader()} | hooks

    @property
    def keeps_values(self) -> bool:
        """Whether levels still measure what they did."""
        return not self.changing_values()

    def changing_values(self) -> list[Filter]:
        """Those that run, and after which levels no longer measure what they did."""
        return [each for each in self if each.enabled and not each.keeps_values]

    def keeping_values(self) -> "Chain":
        """A copy of those that run and keep the values."""
        return Chain(each.copy() for each in self if each.enabled and each.keeps_values)

    def warm_up(self, wait: bool = True) -> None:
        """Compile the kernels that these filters need, so that their twins need not stand in.
        If it is not to `wait`, it only orders them from the background."""
        y, x = np.indices((96, 128))
        grain = np.random.default_rng(0).normal(0, 3, (2, *x.shape))
        striped = 120 + 20 * np.sin([0.9 * x + 0.4 * y + n for n in (0, 0.5)]) + grain
        dark = 20 + grain
        frames = [
            Frame((each, each[::2, ::2] - 120, each[1::2, ::2] - 120), gap=index % 2 == 0)
            for index, each in enumerate([*striped, *dark])
        ]
        for each in self.filters:
            # The real run will report a fault.
            with suppress(Exception), waiting_for_kernels(wait):
                trial = each.copy()
                trial.set(**trial.at_work)
                trial.hurried = True
                for frame, trial.economy in zip(frames, (0, 0, 0, MOST_ECONOMY)):
                    trial(frame)
                if isinstance(trial, Packer):
                    trial.packing = Packing(8, limited=True)
                    trial(frame).unpack()

    def __iter__(self) -> Iterator[Filter]:
        return iter(self.filters)

    def __len__(self) -> int:
        return len(self.filters)

    def __getitem__(self, index: int) -> Filter:
        return self.filters[index]

    def __str__(self) -> str:
        return ",".join(map(str, self.filters)) or EMPTY

    def __repr__(self) -> str:
        return f"Chain.parse({str(self)!r})"


def _with_moves(result: Frame, given: Frame, name: str) -> Frame:
    """A filter that reports no move has left the pixels in place, or else resized the whole."""
    known = len(given.moves)
    if len(result.moves) <= known and result.shape != given.shape:
        down, across = np.divide(result.shape, given.shape)
        result = result.moved_from(given, [[across, 0, 0], [0, down, 0]])
    if not (known or result.moves):
        return result
    own = (move._replace(by=name) for move in result.moves[known:])
    return with_facts(result, moves=(*given.moves, *own))


def _is_staged(each: Filter) -> TypeGuard[Staged]:
    """A subclass that has its own `apply` must be run by that."""
    return type(each).apply is Staged.apply


@contextmanager
def _packing(each: Filter, packing: Packing | None) -> Iterator[None]:
    if not isinstance(each, Packer):
        yield
        return
    each.packing = packing
    try:
        yield
    finally:
        each.packing = None


def check_length(length: int) -> None:
    if length > MAX_CHAIN_LENGTH:
        raise UsageError(f"a chain of {length} filters is too long", f"keep to {MAX_CHAIN_LENGTH}")
