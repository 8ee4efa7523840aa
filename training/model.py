"""The denoiser in PyTorch: the steps of `filters/temporal/denoise`, with gradients."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from filters.engine.sampling import BOX, HIGH, LOW, SAME, SOFT
from filters.temporal.denoise import decisions as d
from training.networks import UNet
from training.operations import filtered, resized, warp

_TINY = 1e-14


class State(NamedTuple):
    luma: Tensor
    chroma: Tensor
    """The running means."""
    variance: Tensor
    """Of the noise in those, as a share of one frame's."""
    memory: Tensor
    last: Tensor
    """The last frame's luma at half size."""


class Result(NamedTuple):
    luma: Tensor
    chroma: Tensor
    log_noise: Tensor
    left: Tensor
    """The share of the noise that averaging left."""
    state: State


def _compare(frame: Tensor, past: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Both at half size, and five energies of the band between."""
    both = torch.cat([frame, past], 1)
    bands = [filtered(both, *taps) for taps in ((HIGH, LOW), (LOW, HIGH), (HIGH, HIGH))]
    new, old = torch.stack(bands, 1).chunk(2, 2)
    totals = (each.square().sum((1, 2))[:, None] for each in (old, new - old))
    frame, past = filtered(both, LOW).chunk(2, 1)
    return frame, past, torch.cat([new.square().sum(2), *totals], 1)


def _shrink(mean: Tensor, left: Tensor, bands: list[Tensor]) -> Tensor:
    """`left` is at half the size of `mean`."""
    if not bands:
        return mean
    coarse = filtered(mean, LOW)
    cleaned = _shrink(coarse, filtered(left, LOW) if bands[1:] else left, bands[1:])
    return _add_detail(mean, coarse, cleaned, bands[0], left)


def _add_detail(
    mean: Tensor, coarse: Tensor, cleaned: Tensor, maps: Tensor, left: Tensor
) -> Tensor:
    side = mean.shape[-1]
    band, maps = mean - resized(coarse, side), resized(maps, side)
    expected, threshold = maps[:, :1], maps[:, 1:] * resized(left, side) + _TINY
    if split := threshold.shape[1] == 4:
        across, down = filtered(band, SAME, SOFT), filtered(band, SOFT, SAME)
        both = filtered(down, SAME, SOFT)
        band = torch.cat([both, across - both, down - both, band - across - down + both], 1)
    energy = filtered(band.square() if split else band.square().sum(1, True), BOX)
    odds = (energy / threshold + expected).clamp(max=1e6).square()
    kept = band * (odds / (1 + odds))
    return resized(cleaned, side) + (kept.sum(1, True) if split else kept)


class Denoiser(nn.Module):
    def __init__(self, halved: bool) -> None:
        super().__init__()
        self.halved = halved
        self.network = UNet(d.FEATURES, d.MEMORY.stop, (20, 28, 36), (1, 3, 3), (1, 1, 1), True)
        # Begin as a plain filter that takes the energy of the finest diagonals for the noise.
        weight, bias = self.network.answer.weight.data[:, 2, 0, 0], self.network.answer.bias.data
        level = d.USUAL_LOG_ENERGY / d.SPREAD
        weight[d.EVIDENCE], bias[d.EVIDENCE] = -1, 2
        bias[d.GATES], bias[d.DRIFT] = torch.tensor([0, 0, -2.3, -2.3, 0, -1]), -0.5
        for band in (*d.LUMA_BANDS, *d.CHROMA_BANDS):
            weight[band], bias[band] = 1, level + 0.3
            weight[band.start], bias[band.start] = 0, -0.7
        weight[d.NOISE], bias[d.NOISE] = 1, level + 0.7

    def start(self, luma: Tensor, chroma: Tensor) -> State:
        if self.halved:
            luma, chroma = filtered(luma, LOW), filtered(chroma, LOW)
        cells = luma.shape[-1] // d.CELL
        memory = torch.zeros(len(luma), d.MEMORY.stop - d.MEMORY.start, cells, cells)
        return State(luma, chroma, torch.ones_like(chroma), memory, filtered(luma, LOW))

    def forward(
        self, luma: Tensor, chroma: Tensor, vectors: Tensor, first: Tensor, state: State
    ) -> Result:
        first = first[:, None, None, None]
        state = State(*(a.where(first, b) for a, b in zip(self.start(luma, chroma), state)))
        whole = luma, chroma
        if self.halved:
            luma, chroma, vectors = *(filtered(x, LOW) for x in whole), vectors[:, ::2, ::2] / 2
        side, half, cells = luma.shape[-1], chroma.shape[-1], state.memory.shape[-1]

        # Follow.
        past, past_chroma = warp(state.luma, vectors), warp(state.chroma, vectors)
        variance = warp(state.variance, vectors, whole=True)

        # Describe.
        lumas, chromas = [_compare(luma, past)], [_compare(chroma, past_chroma)]
        for levels in lumas, lumas, chromas:
            levels.append(_compare(*levels[-1][:2]))
        small, small_past, finest = lumas[0]
        energies = [finest, lumas[1][2]]
        for *_, each in lumas[2], *chromas:
            energies += [each[:, :3].sum(1, True), each[:, 3:]]
        for new, old, _ in lumas[-1], chromas[-1]:
            parts = new - filtered(new, SOFT), new - old - filtered(new - old, SOFT), new - old
            energies += [each.square().sum(1, True) for each in parts]
        energies.append((small - state.last).square())
        logs = torch.log(torch.cat([resized(each, cells) for each in energies], 1) + d.ENERGY_FLOOR)
        features = [
            (logs - d.USUAL_LOG_ENERGY) / d.SPREAD,
            3 * resized(lumas[-1][0], cells) - 1,
            torch.log(resized(variance[:, :1], cells)) / 2 + 1,
            first.float().expand(-1, 1, cells, cells),
            state.memory,
        ]

        # Decide.
        raw = self.network(torch.cat(features, 1))
        maps = (d.SPREAD * raw).clamp(d.LEAST_LOG, d.MOST_LOG).exp()

        # Average.
        shares = (maps[:, d.DRIFT] / (1 + maps[:, d.DRIFT])).chunk(2, 1)
        drift, chroma_drift = (
            share * resized(new - old, cells)
            for share, (new, old, _) in zip(shares, (lumas[-1], chromas[-1]))
        )
        chroma_drift = resized(chroma_drift, half)
        change, chroma_change = small - small_past, filtered(chroma - past_chroma, SOFT)
        changes = torch.cat([change, filtered(change, SOFT)], 1) - resized(drift, half)
        color_change = (chroma_change - chroma_drift).square().sum(1, True)
        signs = torch.cat([finest[:, 4:], changes**2, color_change], 1)
        signs = signs * resized(maps[:, d.EVIDENCE], half)
        evidence = filtered(torch.cat([signs[:, :3].sum(1, True), signs[:, 3:]], 1), BOX)
        mixture, least, worth, lasting = resized(maps[:, d.GATES], half).split([2, 2, 1, 1], 1)
        surprise = torch.cat([evidence.sum(1, True), (mixture * evidence).sum(1, True)], 1)
        doubt = variance + least + (surprise / (1 + variance)).clamp(max=1e4).square()
        gate = torch.where(first, 1, doubt / (doubt + worth))
        variance = (1 - gate) ** 2 * variance + gate**2
        mean = luma + resized(1 - gate[:, :1], side) * (past + resized(drift, side) - luma)
        mean_chroma = chroma + (1 - gate[:, 1:]) * (past_chroma + chroma_drift - chroma)

        # Shrink.
        left, cleaned = variance + lasting, []
        lefts, layouts = (left[:, :1], filtered(left[:, 1:], LOW)), (d.LUMA_BANDS, d.CHROMA_BANDS)
        for n, (each, seen) in enumerate([(mean, luma), (mean_chroma, chroma)]):
            bands = [maps[:, band] for band in layouts[n]]
            cleaned.append(
                _shrink(each, lefts[n], [x[:, :2] for x in bands[1:]] if self.halved else bands)
            )
            if self.halved:
                ones = torch.ones_like(lefts[n])
                cleaned[n] = _add_detail(whole[n], seen, cleaned[n], bands[0], ones)
        state = State(mean, mean_chroma, variance, raw[:, d.MEMORY].tanh(), small)
        return Result(cleaned[0], cleaned[1], d.SPREAD * raw[:, d.NOISE], left, state)


class Refined(nn.Module):
    """The denoiser, which no longer learns, and the network that refines its result."""

    def __init__(self, denoiser: Denoiser) -> None:
        super().__init__()
        self.denoiser, self.start = denoiser.requires_grad_(False), denoiser.start
        self.network = UNet(15, 6, (24, 40, 56), (3, 3, 3), (3, 3, 3), False)

    def forward(
        self, luma: Tensor, chroma: Tensor, vectors: Tensor, first: Tensor, state: State
    ) -> Result:
        def packed(luma: Tensor, chroma: Tensor) -> Tensor:
            return torch.cat([functional.pixel_unshuffle(luma, 2), chroma], 1)

        def detail(x: Tensor) -> Tensor:
            return x - resized(filtered(filtered(x, LOW), LOW), x.shape[-1])

        done = self.denoiser(luma, chroma, vectors, first, state)
        left = done.left.clamp(max=1)
        log_noise = resized(done.log_noise.clamp(d.LEAST_LOG, d.MOST_LOG), chroma.shape[-1])
        unit = (log_noise.exp() * left).sqrt()[:, [0, 0, 0, 0, 1, 1]]
        removed = packed(done.state.luma - done.luma, done.state.chroma - done.chroma) / unit
        kept = packed(detail(done.luma), detail(done.chroma)) / unit
        levels = (log_noise - d.USUAL_LOG_ENERGY) / d.SPREAD
        features = torch.cat([removed.asinh(), kept.asinh(), levels, left[:, :1]], 1)
        change = self.network(features) * unit
        luma = done.luma + functional.pixel_shuffle(change[:, :4], 2)
        return done._replace(luma=luma, chroma=done.chroma + change[:, 4:])
