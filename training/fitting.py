"""The training loop, and what it minimises."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from filters.engine.sampling import BOX
from training.operations import filtered, resized
from training.simulator import UNIT, Clip

BATCH, _STILLS, _GREY_SHARE = 12, 2, 0.12
_GOOD_ENOUGH, _UNSEEN = (0.3 / 255) ** 2, (1.1 / 255) ** 2
"""Errors that stop mattering: in general, and in a clean picture, which has grain of its own."""
_SPOT_WEIGHT, _CHROMA_WEIGHT, _FLICKER_WEIGHT, _HARM_WEIGHT = 10, 0.4, 0.3, 0.3
_CONTRAST_WEIGHT = 400


class Frames(NamedTuple):
    """One frame from each of several clips."""

    luma: Tensor
    chroma: Tensor
    true_luma: Tensor
    true_chroma: Tensor
    spots: Tensor
    vectors: Tensor
    first: Tensor


def batches(clips: Sequence[Clip], random: np.random.Generator) -> Iterator[Frames]:
    """Each place in the batch plays one clip after another, so that the state can run on. A few
    places play one frame of each, or there would be too few stills to learn from."""

    def play(briefly: bool) -> Iterator[tuple[np.ndarray, ...]]:
        while True:
            clip = clips[int(random.integers(len(clips)))]
            if briefly:
                start = random.integers(len(clip.luma)) * random.integers(2)
                clip = Clip(*(each[start : start + 1] for each in clip))
            if random.random() < _GREY_SHARE:
                clip = clip._replace(chroma=0 * clip.chroma)
            yield from zip(*clip, np.arange(len(clip.luma)) == 0)

    for frames in zip(*(play(place < _STILLS) for place in range(BATCH))):
        luma, chroma, spots, vectors, first = (
            torch.tensor(np.array(each)) for each in zip(*frames)
        )
        (luma, true_luma), (chroma, true_chroma) = ((x / UNIT).chunk(2, 1) for x in (luma, chroma))
        yield Frames(luma, chroma, true_luma, true_chroma, spots / 255, vectors, first)


def picture_loss(frames: Frames, errors: list[Tensor], earlier: list[Tensor]) -> Tensor:
    """The logarithm of each clip's squared error, so that easy and hard clips count alike.

    Faint spots, flicker since the `earlier` errors, a shift of the mean level, and a result that
    is worse than the input count extra.
    """
    total, continues = torch.zeros(BATCH), ~frames.first
    weights = 1 + _SPOT_WEIGHT * frames.spots, 1
    noises = frames.luma - frames.true_luma, frames.chroma - frames.true_chroma
    for error, before, noise, weight, share in zip(
        errors, earlier, noises, weights, (1, _CHROMA_WEIGHT)
    ):
        squares, flicker = weight * error**2, ((error - before) ** 2 / weight).mean((1, 2, 3))
        shift = (error - noise).mean((2, 3)).square().mean(1)
        after, before = (x.square().mean((1, 2, 3)) for x in (error, noise))
        floor = torch.where(before > 0, _GOOD_ENOUGH, _UNSEEN)
        mean_square = squares.mean((1, 2, 3)) + 10 * shift + floor
        if error is errors[0]:
            mean_square = mean_square + _CONTRAST_WEIGHT * _spot_error(error, frames.spots)
        harm = (torch.log((after + _UNSEEN) / (before + _UNSEEN)) - 0.5).relu()
        total = total + share * _FLICKER_WEIGHT * continues * torch.log(flicker + floor / 3)
        total = total + share * (torch.log(mean_square) + _HARM_WEIGHT * harm * (1 + harm))
    return total.mean()


def _spot_error(error: Tensor, spots: Tensor) -> Tensor:
    """The part of the squared error that has the spots' own shape. The squared error alone is least
    when a faint spot is made fainter, which would falsify its brightness."""
    overlap, energy = (nn.functional.avg_pool2d(x * spots, 12) for x in (error, spots))
    return (overlap**2 / (energy + 0.005)).mean((1, 2, 3))


def noise_loss(frames: Frames, log_variance: Tensor) -> Tensor:
    """Of the noise levels that the network reports."""
    noises = frames.luma - frames.true_luma, frames.chroma - frames.true_chroma
    cells = [resized(each.square().mean(1, True), log_variance.shape[-1]) for each in noises]
    truth = torch.log(filtered(torch.cat(cells, 1), BOX) + (0.1 / 255) ** 2)
    return 0.2 * nn.functional.smooth_l1_loss(log_variance, truth, beta=0.3)


class Optimizer:
    """Muon for the hidden layers, and Adam for the rest."""

    def __init__(self, network: nn.Module) -> None:
        named = dict(network.named_parameters())
        hidden = [name for name, each in named.items() if each.ndim > 1 and "answer" not in name]
        self._all = list(named.values())
        self._momenta = [(named[name], torch.zeros_like(named.pop(name))) for name in hidden]
        self._adam = torch.optim.Adam(named.values(), betas=(0.9, 0.98))

    @torch.no_grad()
    def step(self, rate: float) -> None:
        if nn.utils.clip_grad_norm_(self._all, 2).isfinite():
            self._adam.param_groups[0]["lr"] = 0.002 * rate
            self._adam.step()
            for weight, momentum in self._momenta:
                assert weight.grad is not None
                momentum.lerp_(weight.grad, 0.05)
                update = _orthogonal(weight.grad.lerp(momentum, 0.95).flatten(1))
                weight.mul_(1 - 1e-4 * rate).sub_(0.01 * rate * update.view_as(weight))
        for each in self._all:
            each.grad = None


def _orthogonal(matrix: Tensor) -> Tensor:
    """Newton-Schulz steps. PyTorch's Muon takes them in bfloat16, which many processors lack."""
    x = matrix / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = x @ x.T
        x = 3.4445 * x + (2.0315 * gram @ gram - 4.775 * gram) @ x
    return x


def schedule(step: int, steps: int) -> float:
    return min((step + 1) / 40, 1) * (0.02 + 0.98 * math.cos(math.pi / 2 * step / steps) ** 2)
