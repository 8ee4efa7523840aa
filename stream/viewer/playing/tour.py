"""The guided demo: one idea a scene."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from filters.chain import Chain
from filters.engine.buffers import Array
from filters.frame import Frame
from stream.model import Model
from stream.source import Source
from stream.viewer.playing import acting
from stream.viewer.playing.player import Player
from stream.viewer.playing.session import Session


@dataclass(frozen=True)
class Scene:
    title: str
    caption: str
    keys: str
    chain: str
    spoil: str = "none"
    """A chain that gives the picture the fault that the scene is about."""
    lighting: Callable[[Array, Array], Array] | None = None
    """The gain at each place, down and across, both from -1 to 1."""
    parameter: str | None = None
    """Of the first filter, selected for - and =."""
    hand: Callable[[], acting.Act] | None = None
    """Makes what moves the specimen."""

    def spoiler(self) -> Callable[[Frame], Frame]:
        def shade(plane: Array) -> Array:
            down, across = (np.linspace(-1, 1, side, dtype=np.float32) for side in plane.shape)
            return plane * self.lighting(down[:, None], across) if self.lighting else plane

        chain, act = Chain.parse(self.spoil), self.hand() if self.hand else lambda frame: frame
        return lambda frame: chain(act(frame).map_planes(shade))


class Tour(Model):
    def __init__(self, session: Session, chain: Chain) -> None:
        super().__init__()
        self._session = session
        self.scene: int | None = None
        self.before: tuple[Chain, Source | None] = chain, None
        """What to go back to."""

    def apply_to(self, player: Player) -> None:
        """A tour loops, whatever the user has chosen."""
        alter = None if self.scene is None else SCENES[self.scene].spoiler()
        player.play(alter=alter, looping=self._session.looping or alter is not None)


def _lit_from_one_side(down: Array, across: Array) -> Array:
    return np.exp(-0.8 * (down + 0.5) ** 2) * np.exp(-0.7 * (across + 0.1) ** 2)


def _darker_at_the_corners(down: Array, across: Array) -> Array:
    return 1 - 0.15 * (down**2 + across**2)


def _lit_from_behind(down: Array, across: Array) -> Array:
    """A head and shoulders, in deep shadow."""
    head = (down + 0.15) ** 2 / 0.42 + across**2 / 0.12 < 1
    shoulders = (down - 1) ** 2 / 0.4 + across**2 / 0.5 < 1
    return np.where(head | shoulders, np.float32(0.12), np.float32(1))


SCENES = (
    Scene(
        "The default chain",
        "Interference goes first, then noise, and only then is contrast raised.",
        "1, 2 and 3 switch each filter; 0 switches all",
        "notch,denoise,clahe",
        "gamma=1:0.55,noise=periodic:4%,noise=amount=3.5%",
    ),
    Scene(
        "A dim, yellow room",
        "The grain goes first, then the colour of the lamp, and then the picture is brightened.",
        "1, 2 and 3 switch each filter",
        "denoise,whitebalance,relight",
        "whitebalance=110/128/175,gamma=1:0.3,noise=amount=2%",
    ),
    Scene(
        "Against the light",
        "The shadow is lifted, and the bright background stays. A real face needs no slider.",
        "- and = set how much",
        "relight=shadows=50",
        lighting=_lit_from_behind,
        parameter="shadows",
    ),
    Scene(
        "Averaging",
        "The mean of K frames has 1/√K of the noise, but blurs what moves. denoise follows it.",
        "- and = go from 1 to 64 frames; 1 then 2 swaps in denoise",
        "average=8,denoise=enable=0",
        "noise=amount=10%",
        parameter="frames",
    ),
    Scene(
        "Global against local equalization",
        "One curve cannot serve both light and shadow. A curve for each area can.",
        "1 global, 2 tiled, 3 a window around each pixel",
        "equalize,clahe=clip=4:enable=0,localeq=size=31:enable=0",
        lighting=_lit_from_one_side,
    ),
    Scene(
        "Median against mean",
        "A mean smears each speck over its neighbours. A median ignores it.",
        "1 median, 2 mean; - and = change the size",
        "median,box=enable=0",
        "noise=impulse:8%",
        parameter="size",
    ),
    Scene(
        "Ringing",
        "The sharper the cut in the spectrum, the more edges ring: ideal does, Gaussian never.",
        "- and = step through ideal, Butterworth and Gaussian",
        "lowpass=0.06:shape=ideal",
        parameter="shape",
    ),
    Scene(
        "Notch and notch pass",
        "Stripes are a pair of points in the spectrum. Remove them, or keep only them.",
        "= shows the removed pattern; f shows the spectrum",
        "notch",
        "noise=periodic:10%,noise=periodic:7%:period=23:angle=100:roll=-0.05",
        parameter="keep",
    ),
    Scene(
        "Homomorphic filtering",
        "Lighting multiplies the picture and changes slowly, so in the logarithm it can be cut.",
        "- and = set how much of the lighting stays",
        "homomorphic=0.004:low=0.2:high=1.1,stretch",
        lighting=_lit_from_one_side,
        parameter="low",
    ),
    Scene(
        "Sharpening",
        "Each adds back a measure of detail, and the noise that comes with it.",
        "1 unsharp mask, 2 Laplacian, 3 edges only; - and = set the amount",
        "unsharp=2:sigma=2,sharpen=enable=0,detail=enable=0",
        "gaussian=1.3",
        parameter="amount",
    ),
    Scene(
        "Bit planes",
        "The top bits hold the shapes. The lowest hold little but noise.",
        "- and = step through the planes",
        "bitplane",
        "noise=amount=1",
        parameter="plane",
    ),
    Scene(
        "Stacking the focus",
        "Only a stripe of this tilted slide is ever sharp. The stack keeps the best of each frame.",
        "/ starts again",
        "focusstack=mark=1",
        "noise=amount=1%",
        hand=acting.turning_the_knob,
    ),
    Scene(
        "Stitching",
        "The slide is larger than the view. The overlaps give each place, and the shading too.",
        "/ starts again; the wheel zooms the map",
        "mosaic",
        "noise=amount=1%",
        lighting=_darker_at_the_corners,
        hand=acting.sliding_the_specimen,
    ),
)
