"""Parameter declarations. Parsing, checking, help, presets and live adjustment all use them."""

import math
import numbers
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Generic, Self, TypeVar, overload

import numpy as np

from filters.frame import Frame

Value = TypeVar("Value")


class Parameter(Generic[Value]):
    """Declared as a class attribute of a filter; reads as its current, checked value."""

    kind = "value"
    name = ""

    def __init__(self, default: Any, help: str) -> None:
        self.default: Value = self.parse(default)
        self.help = help

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = self.name or name

    def called(self, name: str) -> Self:
        """Give users a name that the attribute cannot have."""
        self.name = name
        return self

    @overload
    def __get__(self, instance: None, owner: type) -> Self: ...
    @overload
    def __get__(self, instance: object, owner: type) -> Value: ...
    def __get__(self, instance: Any, owner: type) -> Any:
        return self if instance is None else instance.values[self.name]

    def __set__(self, instance: Any, value: Any) -> None:
        instance.set(**{self.name: value})

    @property
    def accepts(self) -> str:
        """The allowed values, worded to follow "must be"."""
        raise NotImplementedError

    def parse(self, given: Any) -> Value:
        """The value for text or a Python object; ValueError or TypeError if it is not allowed."""
        raise NotImplementedError

    def format(self, value: Value) -> str:
        """Text that `parse` turns back into `value`."""
        return str(value)

    def nudge(self, value: Value, steps: int) -> Value:
        """The value after `steps` presses of a key."""
        return value

    def position(self, value: Value) -> float | None:
        """Where `value` lies on a slider, from 0 to 1; None if there is no slider."""
        return None

    def at_position(self, position: float) -> Value:
        return self.default

    def examples(self) -> list[Any]:
        """Allowed values that between them reach every code path."""
        return [self.default]


def _number(given: Any) -> float:
    if isinstance(given, bool) or not isinstance(given, str | numbers.Real):
        raise TypeError(given)
    value = float(given.replace(",", ".") if isinstance(given, str) else given)
    if not math.isfinite(value):
        raise ValueError(given)
    return value


def _short(value: float) -> str:
    return repr(value).removesuffix(".0")


class _Bounded(Parameter[Value]):
    def __init__(self, default: float, low: float, high: float, help: str) -> None:
        self.low, self.high = low, high
        self.usual = (
            max(low, default / 8) if low > 0 else low,
            min(high, 8 * default if default > 0 else high),
        )
        """The range that a slider covers. Any other value can be typed."""
        super().__init__(default, help)

    def usually(self, low: float, high: float) -> Self:
        self.usual = low, high
        return self

    @property
    def _logarithmic(self) -> bool:
        return 0 < 10 * self.usual[0] <= self.usual[1]

    def position(self, value: Any) -> float:
        low, high = self.usual
        value = min(max(value, low), high)
        if self._logarithmic:
            return math.log(value / low) / math.log(high / low)
        return float((value - low) / (high - low))

    def _number_at(self, position: float) -> float:
        low, high = self.usual
        if self._logarithmic:
            number = float(f"{low * (high / low) ** position:.2g}")
        else:
            number = round(low + position * (high - low), 2 - round(math.log10(high - low)))
        return min(max(number, self.low), self.high)

    def examples(self) -> list[Any]:
        return [self.low, self.default, self.high]


class Number(_Bounded[float]):
    """Number(default, low, high, help)"""

    kind = "number"

    def at_position(self, position: float) -> float:
        return self._number_at(position)

    @property
    def accepts(self) -> str:
        return f"a number from {self.low:g} to {self.high:g}"

    def parse(self, given: Any) -> float:
        if not self.low <= (value := _number(given)) <= self.high:
            raise ValueError(given)
        return value

    def format(self, value: float) -> str:
        return _short(value)

    def nudge(self, value: float, steps: int) -> float:
        # Steps follow the value's size, so that one key serves both 0.01 and 100.
        finest = self.low if self.low > 0 else min((self.high - self.low) / 100, 0.5)
        for _ in range(abs(steps)):
            size = max(abs(value + math.copysign(1e-9, steps)), finest)
            decade = 10.0 ** math.floor(math.log10(size))
            step = decade * (0.1 if size < 2 * decade else 0.2 if size < 5 * decade else 0.5)
            if self.low <= 0:
                step = max(step, 10.0 ** math.floor(math.log10(finest)))
            value = round((round(value / step) + math.copysign(1, steps)) * step, 9)
        return float(min(max(value, self.low), self.high))


class Integer(_Bounded[int]):
    kind = "integer"

    def __init__(self, default: int, low: int, high: int, help: str, *, odd: bool = False) -> None:
        self.odd = odd
        super().__init__(default, low, high, help)

    @property
    def accepts(self) -> str:
        return f"{'an odd' if self.odd else 'a whole'} number from {self.low} to {self.high}"

    def parse(self, given: Any) -> int:
        value = _number(given)
        if value % 1 or not self.low <= value <= self.high or (self.odd and not value % 2):
            raise ValueError(given)
        return int(value)

    def nudge(self, value: int, steps: int) -> int:
        stride = 2 * max(1, value // 32) if self.odd else max(1, abs(value) // 8)
        return int(min(max(value + steps * stride, self.low), self.high))

    def at_position(self, position: float) -> int:
        return round(self._number_at(position)) | self.odd


class Choice(Parameter[str]):
    """One of several words; the first is the default."""

    kind = "choice"

    def __init__(self, options: Iterable[str], help: str) -> None:
        self.options = tuple(options)
        super().__init__(self.options[0], help)

    @property
    def accepts(self) -> str:
        return "one of " + ", ".join(self.options)

    def parse(self, given: Any) -> str:
        return self.options[self.options.index(str(given).strip().lower())]

    def nudge(self, value: str, steps: int) -> str:
        return self.options[(self.options.index(value) + steps) % len(self.options)]

    def examples(self) -> list[Any]:
        return list(self.options)


class Flag(Parameter[bool]):
    kind = "flag"
    accepts = "true or false"

    def parse(self, given: Any) -> bool:
        words = ("false", "true", "0", "1", "no", "yes", "off", "on")
        return bool(words.index(str(given).strip().lower()) % 2)

    def format(self, value: bool) -> str:
        return str(value).lower()

    def nudge(self, value: bool, steps: int) -> bool:
        return value != bool(steps % 2)

    def examples(self) -> list[Any]:
        return [False, True]


@dataclass(frozen=True)
class Amount:
    """A level in the source's counts or in percent of white. No number means automatic."""

    number: float | None = None
    percent: bool = False

    @property
    def auto(self) -> bool:
        return self.number is None

    def of(self, frame: Frame) -> float:
        """In the counts of `frame`."""
        return (self.number or 0.0) * (frame.peak / 100 if self.percent else 1)

    def __str__(self) -> str:
        if self.number is None:
            return "auto"
        return f"{_short(self.number)}%" if self.percent else _short(self.number)


class Level(Parameter[Amount]):
    """Counts or a percentage; also `auto` where that is the default."""

    kind = "level"
    _MOST_COUNTS = 1e9

    def __init__(self, default: str, help: str, *, signed: bool = False) -> None:
        self.auto, self.signed = default == "auto", signed
        self.usual = -100.0 * signed, 100.0
        """In percent: the range that a slider covers."""
        super().__init__(default, help)

    def usually(self, low: float, high: float) -> Self:
        self.usual = low, high
        return self

    @property
    def accepts(self) -> str:
        low = "-100%" if self.signed else "0%"
        levels = f"a level in counts, or {low} to 100%"
        return f"auto, {levels}" if self.auto else levels

    def parse(self, given: Any) -> Amount:
        text = str(given).strip().lower()
        if text == "auto" and self.auto:
            return Amount()
        number, percent = _number(text.removesuffix("%")), text.endswith("%")
        most = 100 if percent else self._MOST_COUNTS
        if not (-most if self.signed else 0) <= number <= most:
            raise ValueError(given)
        return Amount(number, percent)

    def nudge(self, value: Amount, steps: int) -> Amount:
        if value.number is None:
            return Amount(50.0, True)
        top = 100.0 if value.percent else self._MOST_COUNTS
        stride = 1 if value.percent else max(1, abs(value.number) // 50)
        number = round(value.number + steps * stride, 9)
        if number < 0 and self.auto:
            return Amount()
        return Amount(min(max(number, -top if self.signed else 0.0), top), value.percent)

    def position(self, value: Amount) -> float | None:
        low, high = self.usual
        return min(max(((value.number or 0) - low) / (high - low), 0), 1) if value.percent else None

    def at_position(self, position: float) -> Amount:
        low, high = self.usual
        return Amount(float(round(low + position * (high - low), int(high - low < 50))), True)

    def examples(self) -> list[Any]:
        return [self.default, "-100%" if self.signed else "0%", "100%", 7, self._MOST_COUNTS]


class Series(Parameter[tuple[Any, ...]]):
    """A list of values in groups of `group`. Spaces and any of `|/;,` separate them."""

    kind = "list"

    def __init__(
        self, default: str, item: Parameter[Any], help: str, *, group: int = 1, most: int = 1024
    ) -> None:
        self.item, self.group, self.most = item, group, most
        super().__init__(default, help)

    @property
    def accepts(self) -> str:
        if self.group == self.most:
            return f"{self.group} values like a/b/c, each {self.item.accepts}"
        form = "pairs like a/b|c/d" if self.group == 2 else "values like a|b|c"
        return f"up to {self.most // self.group} {form}, each {self.item.accepts}"

    def parse(self, given: Any) -> tuple[Any, ...]:
        if isinstance(given, str):
            given = re.findall(r"[^\s|/;,()\[\]]+", given)
        items = np.array(given, dtype=object).ravel()
        if len(items) % self.group or len(items) > self.most:
            raise ValueError(given)
        return tuple(map(self.item.parse, items))

    def format(self, value: tuple[Any, ...]) -> str:
        words = [self.item.format(item) for item in value]
        starts = range(0, len(words), self.group)
        return "|".join("/".join(words[start : start + self.group]) for start in starts)


@dataclass(frozen=True)
class Reference:
    """A picture that a filter compares with, and the path that it was loaded from."""

    path: str
    frame: Frame | None = field(default=None, repr=False)
    is_file: bool = True


class Picture(Parameter[Reference | None]):
    """A path in chain text, which the caller's loader reads; from Python also an array.

    `words` stand for pictures that the filter makes itself; the first is the default.
    """

    kind = "picture"

    def __init__(self, help: str, words: tuple[str, ...] = ()) -> None:
        self.words = words
        super().__init__(None, help)

    @property
    def accepts(self) -> str:
        return f"{', '.join(self.words)}, or a file" if self.words else "a file"

    def parse(self, given: Any) -> Reference | None:
        if isinstance(given, np.ndarray):
            given = Frame.from_array(given)
        if isinstance(given, Frame):
            return Reference("", given, is_file=False)
        if isinstance(given, Reference):
            return given
        path = os.fspath(given or next(iter(self.words), ""))
        return Reference(path, is_file=path not in self.words) if path else None

    def format(self, value: Reference | None) -> str:
        return value.path if value else ""

    def nudge(self, value: Reference | None, steps: int) -> Reference | None:
        if value and value.path in self.words:
            return self.parse(self.words[(self.words.index(value.path) + steps) % len(self.words)])
        return value

    def examples(self) -> list[Any]:
        return list(self.words) or [None]
