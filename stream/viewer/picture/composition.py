"""Results together with their look: what the screen, snapshots, the page and calls all show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from filters.engine.buffers import Array
from filters.frame import Frame
from filters.geometry.scalebar import COLORS, Scalebar
from stream.convert.look import TINTS, Layer, Span, palette_of, render
from stream.description import Description
from stream.viewer.playing.shown import Shown

Levels = Mapping[tuple[int, int], Span]
"""Those of black and of white, by side and channel."""
_STORED = {"mirrored": bool, "bar": str, "tints": dict, "hidden": list, "together": bool}


@dataclass(frozen=True)
class ScreenLook:
    """How the user wants a source shown. Nothing here changes the data."""

    description: Description = field(default_factory=Description)
    mirrored: bool = False
    bar: str = "auto"
    """The scale bar's colour, or "off"."""
    tints: Mapping[str, str] = field(default_factory=dict)
    hidden: Sequence[int] = field(default_factory=list)
    together: bool | None = None
    levels: Levels = field(default_factory=dict)

    @property
    def stored(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _STORED}

    @classmethod
    def sound_part(cls, stored: dict[str, Any]) -> dict[str, Any]:
        """Whatever is missing or damaged there is plain."""
        sound = {name: each for name, each in stored.items() if type(each) is _STORED.get(name)}
        return cls().stored | sound

    def tint_of(self, channel: int) -> str | None:
        chosen = self.tints.get(str(channel))
        return chosen if isinstance(chosen, str) and chosen in TINTS else None

    def palette(self, channel: int, count: int) -> Array | None:
        return palette_of(self.description, channel, count, self.tint_of(channel))


@dataclass(frozen=True)
class Composition:
    """Its whole pictures are rendered when they are first wanted, and only once."""

    shown: Shown
    look: ScreenLook
    automatic: Levels

    def span(self, side: int, frame: Frame) -> Span:
        key = side, frame.channel
        return self.look.levels.get(key) or self.automatic.get(key) or (0, frame.peak)

    def layers(self, side: int) -> list[Layer]:
        frames = self.shown.side(side)
        return [
            Layer(each, self.span(side, each), self.look.palette(each.channel, len(frames)))
            for each in frames
            if len(frames) == 1 or each.channel not in self.look.hidden
        ]

    @property
    def bar_color(self) -> str | None:
        """Of the scale bar, if one is shown: the size must be known, and no filter draw one."""
        recipe, is_sized = self.shown.recipe, self.shown.outputs[0].pixel_size
        drawn = any(isinstance(f, Scalebar) and on and given["draw"] for f, given, on in recipe)
        return self.look.bar if is_sized and self.look.bar in COLORS and not drawn else None

    @cached_property
    def before(self) -> Frame:
        return self._picture(0)

    @cached_property
    def after(self) -> Frame:
        return self._picture(1)

    @property
    def to_keep(self) -> Frame:
        """The output's own values, unless channels are shown together."""
        return self.after if len(self.shown.outputs) > 1 else self.shown.outputs[0]

    def _picture(self, side: int) -> Frame:
        first, *others = self.shown.side(side)
        is_ordinary = first.chroma and first.depth <= 8
        if is_ordinary and not others and self.span(side, first) == (0, first.peak):
            return first  # Rendering would change nothing.
        first = self.shown.outputs[0]
        pixels = render(self.layers(side), first.shape)
        facts = {name: getattr(first, name) for name in ("gap", "aspect", "pixel_size")}
        return replace(Frame.from_array(pixels[..., 2::-1], first.time), **facts)
