"""Editing the chain while it runs. Every change is a command, applied between frames."""

from collections.abc import Callable
from typing import Any

from filters.base import Filter
from filters.chain import Chain, check_length
from filters.parameters import Parameter
from filters.registry import catalogue
from stream.presets import load_chain
from stream.viewer.player import Player


class Editor:
    def __init__(
        self, player: Player, in_background: Callable[[Callable[[], object]], None]
    ) -> None:
        self._player, self._in_background = player, in_background
        self.selected: Filter | None = None
        self._row = 0

    @property
    def filters(self) -> list[Filter]:
        return list(self._player.chain.filters)

    @property
    def parameter(self) -> Parameter[Any] | None:
        declared = list(self.selected.parameters.values()) if self.selected else []
        return declared[self._row % len(declared)] if declared else None

    def select(self, chosen: Filter | None, parameter: str | None = None) -> None:
        self.selected = chosen
        self._row = list(chosen.parameters).index(parameter) if chosen and parameter else 0

    def select_filter(self, step: int) -> None:
        """Past either end, nothing is selected."""
        choices = [None, *self.filters]
        index = choices.index(self.selected) if self.selected in choices else 0
        self.select(choices[(index + step) % len(choices)])

    def select_parameter(self, step: int) -> None:
        if self.selected is None:
            self.select_filter(1)
        else:
            self._row += step

    def set(self, value: Callable[[Parameter[Any], Any], Any]) -> None:
        """Give the selected parameter `value(parameter, its present value)`."""
        if self.selected is None:
            self.select_filter(1)
        if (owner := self.selected) and (parameter := self.parameter):
            name = parameter.name
            self._player.submit(lambda _: owner.set(**{name: value(parameter, owner.values[name])}))

    def nudge(self, steps: int) -> None:
        self.set(lambda parameter, value: parameter.nudge(value, steps))

    def restore_default(self) -> None:
        self.set(lambda parameter, _: parameter.default)

    def enter(self, text: str) -> None:
        self.set(lambda *_: text)
        self._player.submit(load_chain)

    def toggle(self, index: int) -> None:
        if index < len(filters := self.filters):
            self._player.submit(lambda _: filters[index].set(enable=not filters[index].enabled))

    def toggle_bypass(self) -> None:
        self._player.submit(lambda chain: setattr(chain, "bypassed", not chain.bypassed))

    def add(self, text: str) -> None:
        """After the selected filter. It is compiled first, so the picture does not wait."""
        after = self.selected

        def prepare() -> None:
            name, *rest = text.split("=", 1)
            added = load_chain("=".join([next(iter(matches(name)), name), *rest]))
            added.warm_up()

            def insert(chain: Chain) -> None:
                check_length(len(chain) + len(added))
                index = chain.filters.index(after) + 1 if after in chain.filters else len(chain)
                chain.filters[index:index] = added.filters
                self.select(next(iter(added), None))

            self._player.submit(insert)

        self._in_background(prepare)

    def remove(self) -> None:
        def drop(chain: Chain, doomed: Filter | None = self.selected) -> None:
            chain.filters = [each for each in chain if each is not doomed]

        self.select(None)
        self._player.submit(drop)

    def move(self, step: int) -> None:
        def shift(chain: Chain, moved: Filter | None = self.selected) -> None:
            if moved in chain.filters:
                others = [each for each in chain if each is not moved]
                others.insert(max(chain.filters.index(moved) + step, 0), moved)
                chain.filters = others

        self._player.submit(shift)

    def configure(self, name: str, settings: Callable[[Filter], dict[str, Any]]) -> None:
        """Set up the first filter called `name`, adding one at the front if there is none."""

        def change(chain: Chain) -> None:
            found = next((each for each in chain if each.name == name), None)
            if found is None:
                check_length(len(chain) + 1)
                chain.filters.insert(0, found := catalogue()[name]())
            found.set(**settings(found), enable=True)

        self._player.submit(change)


def matches(typed: str) -> list[str]:
    """The filters that `typed` could be the name of, likeliest first."""
    fitting = [name for name in catalogue() if typed in name]
    return sorted(fitting, key=lambda name: (not name.startswith(typed), name))
