"""The contract that every filter keeps."""

import inspect
import reprlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from enum import IntEnum
from functools import partial
from typing import Any, ClassVar, Self, overload

from filters.engine.buffers import Array
from filters.errors import UsageError, suggest
from filters.frame import Frame
from filters.packing import Packing
from filters.parameters import Flag, Parameter, Picture, Reference
from filters.scene.shared import Facts, Scene, Watcher
from filters.syntax import format_step


class Economy(IntEnum):
    """What a live chain gives up, so that no frame drops. Each step includes those before it."""

    NONE = 0
    FEWER_MEASUREMENTS = 1
    FAST_CLEANING = 2
    LEAN_CLEANING = 3


MOST_ECONOMY = max(Economy)
_ENABLE = Flag(True, "Whether the filter runs.")


class Filter:
    """Takes frames one at a time and returns new ones; never changes its input.

    A subclass sets `name`, declares its parameters as class attributes (the first takes a bare
    value) and implements `apply`. If it keeps state, it creates that in `reset`. Its docstring
    is its help.
    """

    name: ClassVar[str]
    title: ClassVar[str] = ""
    """What it does, in two or three plain words."""
    main_parameter: ClassVar[str] = ""
    """The one that users reach for, if that is not the first; or several, with spaces between."""
    parameters: ClassVar[dict[str, Parameter[Any]]] = {}
    temporal: ClassVar[bool] = False
    """Whether earlier frames show in the picture, rather than only steadying an estimate."""
    keeps_values: ClassVar[bool] = False
    """Whether levels still measure what they did, so that their calibration holds."""
    keeps_scene: ClassVar[bool] = False
    """Whether its result shows the same things in the same places, and dark is still dark. What
    is known of the scene then holds for the filters after it too."""
    reframes: ClassVar[bool] = False
    """Whether it chooses the view, as a crop does. Auto and presets keep such a filter."""
    hides: ClassVar[bool] = False
    """Whether it keeps something private. It then runs even while a chain is bypassed, presets
    keep it, viewers cannot switch it off, and if it fails, the result is a card."""
    at_work: ClassVar[dict[str, Any]] = {}
    """Settings with which it changes any picture, so that a trial reaches its kernels."""
    cheaper: ClassVar[str] = ""
    """What to try when the filter is too slow."""

    hurried = False
    """Whether frames come live, so that none may take much longer than the others."""
    is_live = False
    """Whether they come from a camera, so that one may be skipped."""
    economy = 0
    """The step of `Economy` that it is asked to take, if it can."""

    def __init_subclass__(cls) -> None:
        own = {each.name: each for each in vars(cls).values() if isinstance(each, Parameter)}
        cls.parameters = own | {name: p for name, p in cls.parameters.items() if name not in own}

    def __init__(self, *ordered: Any, **named: Any) -> None:
        self.values: dict[str, Any] = {
            name: parameter.default for name, parameter in self.parameters.items()
        }
        self.enabled = True
        self.cost = 0.0
        """Seconds per frame, lately."""
        if len(ordered) > len(self.parameters):
            raise UsageError(
                f"{self.name} got too many values", hint=f"see 'livelens filters {self.name}'"
            )
        self.set(**self.name_values(ordered) | named)
        self._scene_watcher = Watcher()
        self._scene_facts: Facts | None = None
        self.reset()
        self._layout: tuple[Any, ...] | None = None

    def __setattr__(self, name: str, value: Any) -> None:
        """A new public name on one of our filters is a slip, and would otherwise do nothing."""
        outside = "_layout" in vars(self) and not (name[0] == "_" or hasattr(self, name))
        if outside and type(self).__module__.startswith("filters."):
            remedy = suggest(name, self.parameters, "" if self.parameters else "it takes none")
            raise UsageError(f"{self.name} has no parameter {name!r}", remedy)
        super().__setattr__(name, value)

    def name_values(self, ordered: Sequence[Any]) -> dict[str, Any]:
        """The parameters that bare values stand for."""
        return dict(zip(self.parameters, ordered))

    def set(self, /, **given: Any) -> None:
        """Change parameters, or `enable`. If any value is refused, nothing changes."""
        parsed = {name: self._parse(name, value) for name, value in given.items()}
        self.enabled = parsed.pop("enable", self.enabled)
        self.values = self.values | parsed

    def _parse(self, name: str, given: Any) -> Any:
        parameter = _ENABLE if name == "enable" else self.parameters.get(name)
        if parameter is None:
            remedy = suggest(name, self.parameters, "" if self.parameters else "it takes none")
            raise UsageError(f"{self.name} has no parameter {reprlib.repr(name)}", remedy)
        try:
            return parameter.parse(given)
        except (ValueError, TypeError, OverflowError):
            raise UsageError(
                f"{self.name}: {name} must be {parameter.accepts}, not {reprlib.repr(given)}"
            ) from None

    def reset(self) -> None:
        """Forget earlier frames. Called at first, after a gap or pause, and on a change of size."""

    def slider_for(self, name: str) -> Parameter[Any]:
        """The parameter whose usual range suits that one's slider, as things stand."""
        return self.parameters[name]

    def check_ready(self) -> None:
        """Raise LivelensError if something that it needs is missing. Commands ask this first."""

    def apply(self, frame: Frame) -> Frame:
        """The filtered frame."""
        raise NotImplementedError

    @property
    def status(self) -> str:
        """What the filter has found, in a few words."""
        return ""

    @property
    def adapts(self) -> bool:
        """Whether what it makes of a level may depend on the picture, so that its results from
        different files cannot be compared."""
        return not self.keeps_values

    @overload
    def __call__(self, pixels: Frame) -> Frame: ...
    @overload
    def __call__(self, pixels: Array) -> Array: ...
    def __call__(self, pixels: Frame | Array) -> Frame | Array:
        if not isinstance(pixels, Frame):
            return self(Frame.from_array(pixels)).to_array()
        self.expect(pixels)
        with self.sharing_scene({} if self._scene_facts is None else self._scene_facts):
            return self.apply(pixels)

    def expect(self, frame: Frame) -> None:
        """Forget the earlier frames, unless this one continues them."""
        if frame.gap or frame.layout != self._layout:
            self._layout = frame.layout
            self._scene_watcher = Watcher()
            self.reset()

    def scene_of(self, frame: Frame) -> Scene:
        """What the frame that it is filtering shows."""
        known = {} if self._scene_facts is None else self._scene_facts
        self._scene_watcher.people.is_sparing = self.economy == MOST_ECONOMY
        return Scene(frame, self._scene_watcher, known)

    @contextmanager
    def sharing_scene(self, facts: Facts) -> Iterator[None]:
        """Meanwhile it takes what is known of the scene from `facts`, and adds to them."""
        self._scene_facts = facts
        try:
            yield
        finally:
            self._scene_facts = None

    def can_follow(self, other: "Filter") -> bool:
        """Whether it can share its work with `other`, which comes just before it in a chain."""
        return False

    def run_with(self, others: Sequence["Filter"], frame: Frame) -> Frame:
        """Run as one with the filters that `can_follow` it."""
        return self(frame)

    def interrupt(self) -> None:
        """Note that frames went by unseen: the state is dropped."""
        if self._layout is not None:
            self._layout = None
            self.reset()

    def copy(self) -> Self:
        """A filter with the same settings and no history."""
        return type(self)(**self.values, enable=self.enabled)

    def __reduce__(self) -> tuple[Any, ...]:
        """It is pickled as `copy` copies it."""
        return partial(type(self), **self.values, enable=self.enabled), ()

    def picture(self, name: str) -> Frame | None:
        """The picture that parameter `name` holds, if any."""
        held: Reference | None = self.values[name]
        if held and held.is_file and held.frame is None:
            raise UsageError(
                f"{self.name}: {name} names a file that is not loaded",
                "pass an array, or build the chain with stream.load_chain",
            )
        return held.frame if held else None

    @classmethod
    def pictures(cls) -> list[str]:
        """The names of the parameters that hold pictures."""
        return [name for name, each in cls.parameters.items() if isinstance(each, Picture)]

    def files(self) -> dict[str, str]:
        """The paths of the pictures that it names, by parameter."""
        held = {name: self.values[name] for name in self.pictures()}
        return {name: each.path for name, each in held.items() if each and each.is_file}

    @classmethod
    def plain_name(cls) -> str:
        """Its title. Another package's filter may have none, or a parameter of that name."""
        return cls.title if isinstance(cls.title, str) and cls.title else cls.name

    @classmethod
    def description(cls) -> str:
        return inspect.cleandoc(cls.__doc__ or cls.name)

    def settings(self) -> dict[str, str]:
        """Whatever differs from the defaults, as text."""
        changed = {
            name: parameter.format(self.values[name])
            for name, parameter in self.parameters.items()
            if self.values[name] != parameter.default
        }
        return changed if self.enabled else changed | {"enable": "false"}

    def __str__(self) -> str:
        return format_step(self.name, self.settings())

    def __repr__(self) -> str:
        return f"<{self}>"


class Staged(Filter):
    """One whose work has two stages, so that it can begin a frame while it finishes the last."""

    def begin(self, frame: Frame) -> Callable[[], Frame]:
        """The first stage. It returns the second, which another thread may call, in order."""
        raise NotImplementedError

    def apply(self, frame: Frame) -> Frame:
        return self.begin(frame)()


class Packer(Filter):
    """One that can store its result as bytes, in its own pass over the picture."""

    packing: Packing | None = None
    """Set while the result is to be stored so, and used for nothing else."""
