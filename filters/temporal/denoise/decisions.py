"""What the network is told and what it answers, for each cell. Training uses the same names.

Every value is a stack of planes, whose planes are the third axis from the end.
"""

from typing import Any, NamedTuple

Stack = Any
"""A NumPy array in the product, and a PyTorch tensor in training."""

CELL = 8
"""The side of a cell, in samples of the luma that is looked at."""
LEVELS = 3
"""Of luma's pyramid."""
MEMORY = 4
"""The planes that the network hands on to itself."""

# With black at 0 and white at 1, energies go in and answers come out as logarithms over SPREAD.
LEAST_ENERGY, MOST_ENERGY = (0.025 / 255) ** 2, 1
USUAL_LOG_ENERGY, SPREAD = -11, 3
LEAST_LOG, MOST_LOG = -30, 20

PROOF_SIDE, _CHANCE_LIKENESS, _PROOF_WEIGHT = 11, 0.1, 30


class Energies(NamedTuple):
    """Mean squares."""

    luma: Stack
    chroma: Stack
    """For each level of the pyramid, finest first: the frame's band in three directions, the
    past's band, and their difference."""
    luma_levels: Stack
    chroma_levels: Stack
    """Of the cells' mean levels: the frame's detail, the detail in their change, that change, and
    that change blurred."""
    step: Stack
    """Of the change since the last frame, which has not been moved or averaged."""
    unseen: Stack
    """For `fast`: the band that halving takes from luma and from chroma, in three directions."""


class Features(NamedTuple):
    energies: Stack
    brightness: Stack
    variance: Stack
    """Of the noise in the past."""
    first_frame: Stack
    memory: Stack
    likeness: Stack
    slip: Stack
    quiet: Stack
    """The mean logarithm of the squared change, in the finest band and at half size. Noise fills a
    cell, and raises this as much as the energy. Rain or a wire does not."""


class Evidence(NamedTuple):
    """The weights of four signs of change."""

    fine: Stack
    medium: Stack
    coarse: Stack
    chroma: Stack


class Gates(NamedTuple):
    luma_share: Stack
    chroma_share: Stack
    """How much chroma's gate heeds the evidence from luma, and from chroma."""
    least_change: Stack
    """In luma and in chroma."""
    worth: Stack
    """The variance that a new frame counts as having."""
    lasting: Stack
    """The share of the noise that no averaging removes."""


class Band(NamedTuple):
    expected: Stack
    """The detail to expect."""
    thresholds: Stack
    """One, or one for each of four directions."""


class Answers(NamedTuple):
    evidence: Evidence
    gates: Gates
    drift: Stack
    """For luma and chroma: the odds that a change in a cell's level is real."""
    luma_bands: tuple[Band, ...]
    chroma_bands: tuple[Band, ...]
    """Finest first."""
    noise: Stack
    """The variance in luma and in chroma."""


def energy_counts(fast: bool) -> Energies:
    return Energies(luma=15, chroma=10, luma_levels=4, chroma_levels=4, step=1, unseen=6 * fast)


def feature_count(fast: bool) -> int:
    return sum(energy_counts(fast)) + 6 + MEMORY + LEVELS


def answer_count(fast: bool) -> int:
    """MEMORY comes after them."""
    return 28 if fast else 31


def named(maps: Stack, fast: bool) -> Answers:
    """As views of `maps`. Only the full effort tells directions apart, in luma's second band."""
    taken = 0

    def take(count: int = 1) -> Stack:
        nonlocal taken
        taken += count
        return maps[..., taken - count : taken, :, :]

    return Answers(
        Evidence(take(), take(), take(), take()),
        Gates(take(), take(), take(2), take(), take()),
        take(2),
        tuple(Band(take(), take(count)) for count in (1, 1 if fast else 4, 1, 1)),
        tuple(Band(take(), take()) for _ in range(3)),
        take(2),
    )


class Likeness(NamedTuple):
    """For each level of luma's pyramid: twice the correlation of the change with the picture.

    A change of focus has the picture's own shape. Noise keeps both of these at or below zero.
    """

    sharper: Stack
    softer: Stack

    @classmethod
    def of(cls, luma_energies: Stack) -> "Likeness":
        down, across, diagonal, past, change = (luma_energies[..., n::5, :, :] for n in range(5))
        frame, size = down + across + diagonal, change**0.5
        rise = frame - past
        sharper = (rise - change) / (past**0.5 * size + LEAST_ENERGY)
        softer = (-rise - change) / (frame**0.5 * size + LEAST_ENERGY)
        # Beside a very strong edge that does not change, rounding alone would give huge values.
        return cls(sharper.clip(-2, 2), softer.clip(-2, 2))


def proven_change(likeness: Stack) -> Stack:
    """From the greatest mean likeness over PROOF_SIDE cells: the least variance of the change, as
    a share of a new frame's worth. It holds the network to what is plain, whatever it has met."""
    shared = ((likeness / 2 - _CHANCE_LIKENESS) / (1 - _CHANCE_LIKENESS)).clip(0, 0.95) ** 2
    return _PROOF_WEIGHT * shared / (1 - shared)


def slip_products(change: Stack, down: Stack, across: Stack) -> tuple[Stack, ...]:
    """Of the change, and of the past's slopes."""
    return change * down, change * across, down * down, across * across, change * change


def slip_feature(products: Stack) -> Stack:
    """From their means: the share of a cell's change that a small shift would explain, as in hot
    air or on a turning face (Lucas and Kanade, 1981). For noise it is about 0."""
    down, across, steep_down, steep_across, change = (
        products[..., n : n + 1, :, :] for n in range(5)
    )
    explained = down**2 / (steep_down + LEAST_ENERGY) + across**2 / (steep_across + LEAST_ENERGY)
    return 4 * explained / (change + LEAST_ENERGY) - 0.5


def brightness_feature(level: Stack) -> Stack:
    return 3 * level.clip(-0.1, 1.3) - 1
