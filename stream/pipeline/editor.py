"""The chain as the user has set it, with its undo. The running chain follows between frames."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from filters.base import Filter
from filters.chain import Chain, check_length
from filters.frame import Frame
from filters.parameters import Parameter
from filters.registry import create
from stream.advice import Advice, advise
from stream.history import History
from stream.model import Model
from stream.presets import load_chain

_CALIBRATING = ("flatfield", "subtract")


@dataclass(frozen=True)
class Step:
    """A running filter, and the settings that it should have."""

    filter: Filter
    values: dict[str, Any]
    enabled: bool

    @classmethod
    def of(cls, each: Filter) -> Self:
        return cls(each, each.values, each.enabled)

    def copy(self) -> Filter:
        return type(self.filter)(**self.values, enable=self.enabled)

    @property
    def calibrates(self) -> bool:
        """Whether it holds something measured from this camera: a picture, or a picked grey."""
        name, values = self.filter.name, self.values
        if name in _CALIBRATING:
            return any(values[each] for each in self.filter.pictures())
        return name == "whitebalance" and bool(values["grey"])

    @property
    def belongs_to_camera(self) -> bool:
        """A crop and a scale bar are right only after the same changes of size and orientation."""
        each = self.filter
        return self.calibrates or each.reframes or each.hides or each.name == "scalebar"


Steps = tuple[Step, ...]


class Settings(NamedTuple):
    steps: Steps
    bypassed: bool

    def apply_to(self, running: Chain) -> None:
        """Between two frames."""
        for step in self.steps:
            step.filter.values, step.filter.enabled = step.values, step.enabled
        running.filters = [step.filter for step in self.steps]
        running.bypassed = self.bypassed


class Editor(Model):
    """Pictures are read by `background(work, then)`."""

    def __init__(
        self, chain: Chain, background: Callable[..., None] = lambda work, then: then(work())
    ) -> None:
        super().__init__()
        self.running, self._background = chain, background
        self.steps: Steps = tuple(map(Step.of, chain))
        self.bypassed = chain.bypassed
        self.selected: Filter | None = None
        self.row = 0
        """Of the selected parameter."""
        self.history = History[Steps]()
        self._gesture: object = None
        self._preset: tuple[str, Steps] = "", ()

    @property
    def preset(self) -> str:
        """The name of the one that the chain is, until it is edited."""
        return self._preset[0] if self._preset[1] == self.steps else ""

    @property
    def settings(self) -> Settings:
        return Settings(self.steps, self.bypassed)

    def chain(self) -> Chain:
        """A new one, with the present settings."""
        return Chain(step.copy() for step in self.steps)

    def effective(self) -> Chain:
        """A new one of what runs."""
        return Chain(step.copy() for step in self.steps if self.runs(step))

    def runs(self, step: Step) -> bool:
        return step.enabled and (step.filter.hides or not self.bypassed)

    @property
    def hiding(self) -> Steps:
        return tuple(step for step in self.steps if step.enabled and step.filter.hides)

    def keep_hiding(self, hiding: Steps) -> None:
        """Go on as those earlier steps did, unless something is hidden anyway."""
        if hiding and not self.hiding:
            self.start_with(
                Chain(
                    [
                        *(x.copy() for x in self.steps if not x.filter.hides),
                        *(x.copy() for x in hiding),
                    ]
                )
            )

    def _commit(self, steps: Iterable[Step], gesture: object = None) -> None:
        """Changes with the same `gesture`, such as one drag of a slider, are undone as one."""
        steps = tuple(steps)
        check_length(len(steps))
        if steps != self.steps:
            if gesture is None or gesture != self._gesture:
                self.history.note(self.steps)
            self._become(steps, gesture)

    def _become(self, steps: Steps, gesture: object = None) -> None:
        self.steps, self._gesture = steps, gesture
        if self.step is None:
            self.selected = None

    def end_gesture(self) -> None:
        self._gesture = None

    @property
    def can_undo(self) -> bool:
        return bool(self.history.last_done)

    @property
    def can_redo(self) -> bool:
        return bool(self.history.last_undone)

    def undo(self) -> None:
        if self.can_undo:
            self._become(self.history.back(self.steps))

    def redo(self) -> None:
        if self.can_redo:
            self._become(self.history.forward(self.steps))

    def step_of(self, wanted: Filter | None) -> Step | None:
        return next((step for step in self.steps if step.filter is wanted), None)

    @property
    def step(self) -> Step | None:
        """The selected one."""
        return self.step_of(self.selected)

    @property
    def parameter(self) -> Parameter[Any] | None:
        declared = list(self.selected.parameters.values()) if self.selected else []
        return declared[self.row % len(declared)] if declared else None

    def select(self, chosen: Filter | None, parameter: str | None = None) -> None:
        self.selected = chosen
        self.row = list(chosen.parameters).index(parameter) if chosen and parameter else 0

    def select_filter(self, by: int) -> None:
        """Past either end, nothing is selected."""
        choices = [None, *(step.filter for step in self.steps)]
        self.select(choices[(choices.index(self.selected) + by) % len(choices)])

    def select_parameter(self, by: int) -> None:
        if self.selected is None:
            self.select_filter(1)
        else:
            self.row += by

    def change(self, owner: Filter, given: dict[str, Any], gesture: object = None) -> None:
        """Set parameters, or `enable`. A picture that they name is read first."""
        if (step := self.step_of(owner)) is None:
            return
        trial = step.copy()
        trial.set(**given)

        def try_again(read: Filter | None) -> None:
            if read:
                self.change(owner, given | {name: read.values[name] for name in unread})

        unread = [name for name in trial.files().keys() & given if not trial.values[name].frame]
        if unread:
            return self._background(lambda: load_chain(Chain([trial]))[0], try_again)
        changed = replace(step, values=trial.values, enabled=trial.enabled)
        self._commit((changed if each is step else each for each in self.steps), gesture)

    def change_selected(self, value: Callable[[Parameter[Any], Any], Any]) -> None:
        """Give the selected parameter `value(parameter, its present value)`."""
        if self.selected is None:
            self.select_filter(1)
        if (step := self.step) and (parameter := self.parameter):
            name = parameter.name
            self.change(step.filter, {name: value(parameter, step.values[name])})

    def nudge(self, by: int) -> None:
        self.change_selected(lambda parameter, value: parameter.nudge(value, by))

    def restore_default(self) -> None:
        self.change_selected(lambda parameter, _: parameter.default)

    def toggle(self, index: int) -> None:
        for step in self.steps[index : index + 1]:
            self.change(step.filter, {"enable": not step.enabled})

    def switch_off(self, failed: Filter) -> None:
        """It is no edit to undo."""
        self.steps = tuple(
            replace(step, enabled=False) if step.filter is failed else step for step in self.steps
        )

    def replace_all(self, chain: Chain) -> None:
        self.bypassed = False
        if str(chain) != str(self.chain()):
            self._commit(map(Step.of, chain))

    def start_with(self, chain: Chain) -> None:
        """It is no edit to undo."""
        self._become(tuple(map(Step.of, chain)))

    def calibration(self) -> tuple[Steps, Steps]:
        """What the user has set up for this camera: the steps to go first, and to go last."""
        kept = tuple(x for x in self.steps if x.belongs_to_camera)
        split = max((n + 1 for n, step in enumerate(kept) if step.calibrates), default=0)
        return kept[:split], kept[split:]

    def replace_look(self, chain: Chain, preset: str) -> None:
        """Put `chain` in place of all but the calibration. What it brings of its own wins, but not
        over a filter that hides something."""
        # A filter that stays as it is runs on, so the picture does not start again.
        running = {str(step.copy()): step for step in self.steps}
        new = tuple(running.pop(str(each), Step.of(each)) for each in chain)
        hiding = {step.filter.name: step for step in self.hiding}
        new = tuple(hiding.get(step.filter.name, step) for step in new)
        brought = {x.filter.name for x in new if x.belongs_to_camera}
        first, last = (
            [x for x in part if x.filter.name not in brought] for part in self.calibration()
        )
        settled = {step.filter.name for step in first if step.calibrates and step.enabled} - {
            "subtract"
        }
        self.bypassed = False
        self._commit((*first, *(step for step in new if step.filter.name not in settled), *last))
        self.call(self.steps, preset)

    def call(self, steps: Steps, preset: str) -> None:
        self._preset = preset, steps
        self.announce()

    def advise(self, inputs: Sequence[Frame]) -> Advice:
        """What Auto would choose, to follow the calibration."""
        calibrated = Chain(step.copy() for step in self.calibration()[0])
        return advise(list(map(calibrated, inputs)))

    def insert(self, filters: Iterable[Filter], index: int) -> None:
        added = tuple(map(Step.of, filters))
        self._commit((*self.steps[:index], *added, *self.steps[index:]))
        self.select(added[0].filter if added else None)

    def add(self, text: str) -> None:
        """Chain text, which goes after the selected filter."""

        def place(added: Chain | None) -> None:
            if added:
                step = self.step
                self.insert(added, self.steps.index(step) + 1 if step else len(self.steps))

        if any(each.files() for each in Chain.parse(text)):
            self._background(lambda: load_chain(text), place)
        else:
            place(Chain.parse(text))

    def remove(self, doomed: Filter | None) -> None:
        self._commit(step for step in self.steps if step.filter is not doomed)

    def move(self, moved: Filter, index: int, gesture: object = None) -> None:
        others = [step for step in self.steps if step.filter is not moved]
        if step := self.step_of(moved):
            others.insert(max(index, 0), step)
            self._commit(others, gesture)

    def shift(self, by: int) -> None:
        if step := self.step:
            self.move(step.filter, self.steps.index(step) + by)

    def first(self, name: str) -> Step | None:
        return next((step for step in self.steps if step.filter.name == name), None)

    def configure(self, name: str, settings: dict[str, Any]) -> None:
        """Set up the first filter called `name`, or add one as early as calibration allows."""
        if step := self.first(name):
            return self.change(step.filter, settings | {"enable": True})
        names = [step.filter.name for step in self.steps] if name != "flatfield" else []
        index = next((n for n, each in enumerate(names) if each not in _CALIBRATING), len(names))
        self.insert([create(name, **settings)], index)
