"""The denoiser in PyTorch: the steps of `filters/temporal/denoise`, with gradients."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from filters.engine.sampling import BOX, HIGH, LOW, SAME, SLOPE, SOFT
from filters.temporal.denoise import decisions as d
from training.networks import UNet
from training.operations import filtered, resized, warp

_TINY = 1e-14
_FRAMES = 32
"""The filter's default."""


class Picture(NamedTuple):
    luma: Tensor
    chroma: Tensor

    def halved(self) -> "Picture":
        return Picture(filtered(self.luma, LOW), filtered(self.chroma, LOW))

    def moved(self, vectors: Tensor) -> "Picture":
        return Picture(warp(self.luma, vectors), warp(self.chroma, vectors))


class State(NamedTuple):
    luma: Tensor
    chroma: Tensor
    """The running means."""
    seen_luma: Tensor
    seen_chroma: Tensor
    """The same, at the size that is looked at."""
    variance: Tensor
    """Of the noise in those, as a share of one frame's."""
    memory: Tensor
    last: Tensor
    """The last luma that was looked at, halved."""


class Result(NamedTuple):
    luma: Tensor
    chroma: Tensor
    log_noise: Tensor
    left: Tensor
    """The share of the noise that averaging left."""
    state: State


class _Level(NamedTuple):
    frame: Tensor
    past: Tensor
    """Both at half size."""
    change: Tensor
    energies: Tensor


def _bands(stack: Tensor) -> Tensor:
    """What halving takes out, in three directions, which make a new second axis."""
    directions = (HIGH, LOW), (LOW, HIGH), (HIGH, HIGH)
    return torch.stack([filtered(stack, *taps) for taps in directions], 1)


def _pyramid(frame: Tensor, past: Tensor, cells: int) -> list[_Level]:
    new, old = _bands(frame), _bands(past)
    change = (new - old).square().sum((1, 2))[:, None]
    energies = torch.cat([new.square().sum(2), old.square().sum((1, 2))[:, None], change], 1)
    level = _Level(filtered(frame, LOW), filtered(past, LOW), change, resized(energies, cells))
    coarser = _pyramid(level.frame, level.past, cells) if level.frame.shape[-1] > cells else []
    return [level, *coarser]


def _level_energies(level: _Level) -> Tensor:
    change = level.frame - level.past
    blurred = filtered(change, SOFT)
    parts = level.frame - filtered(level.frame, SOFT), change - blurred, change, blurred
    return torch.cat([each.square().sum(1, True) for each in parts], 1)


def _log_feature(energy: Tensor) -> Tensor:
    bounded = (energy + d.LEAST_ENERGY).clamp(max=d.MOST_ENERGY)
    return (bounded.log() - d.USUAL_LOG_ENERGY) / d.SPREAD


def _slip_products(level: _Level, cells: int) -> Tensor:
    change = level.frame - level.past
    down, across = filtered(level.past, SLOPE, SAME), filtered(level.past, SAME, SLOPE)
    return resized(torch.cat(d.slip_products(change, down, across), 1), cells)


def _gate(
    finest: _Level, chroma_change: Tensor, drift: Picture, answers: d.Answers, variance: Tensor
) -> Tensor:
    """The share of the frame in the new mean, for luma and for chroma."""
    side = variance.shape[-1]
    weights = d.Evidence(*(resized(each, side) for each in answers.evidence))
    gates = d.Gates(*(resized(each, side) for each in answers.gates))
    shift, chroma_shift = (resized(each, side) for each in drift)
    change = finest.frame - finest.past
    luma = weights.fine * finest.change + weights.medium * (change - shift).square()
    luma = filtered(luma + weights.coarse * (filtered(change, SOFT) - shift).square(), BOX)
    color = (filtered(chroma_change, SOFT) - chroma_shift).square().sum(1, True)
    color = filtered(weights.chroma * color, BOX)
    surprise = torch.cat([luma + color, gates.luma_share * luma + gates.chroma_share * color], 1)
    doubt = variance + gates.least_change + (surprise / (1 + variance)).clamp(max=1e4).square()
    gate = doubt / (doubt + gates.worth)
    # The floor lets gradients through, or a gate that had once shut would never learn to open.
    return gate + (gate.clamp(min=1 / _FRAMES) - gate).detach()


def _with_proven_change(answers: d.Answers, likeness: d.Likeness) -> d.Answers:
    window = d.PROOF_SIDE, 1, d.PROOF_SIDE // 2
    means = functional.avg_pool2d(torch.cat(likeness, 1), *window, count_include_pad=False)
    least = answers.gates.least_change + d.proven_change(means.amax(1, True)) * answers.gates.worth
    return answers._replace(gates=answers.gates._replace(least_change=least))


def _blend(frame: Picture, past: Picture, kept: Tensor, drift: Picture) -> Picture:
    def blended(new: Tensor, old: Tensor, share: Tensor, shift: Tensor) -> Tensor:
        side = new.shape[-1]
        return new + resized(share, side) * (old + resized(shift, side) - new)

    return Picture(*map(blended, frame, past, kept.chunk(2, 1), drift))


def _shrink(mean: Tensor, left: Tensor, bands: Sequence[d.Band]) -> Tensor:
    coarse = filtered(mean, LOW)
    if left.shape[-1] > coarse.shape[-1]:
        left = filtered(left, LOW)
    cleaned = _shrink(coarse, left, bands[1:]) if bands[1:] else coarse
    return _add_detail(mean, coarse, cleaned, left, bands[0])


def _add_detail(
    mean: Tensor, coarse: Tensor, cleaned: Tensor, left: Tensor, maps: d.Band
) -> Tensor:
    side = mean.shape[-1]
    band = mean - resized(coarse, side)
    threshold = resized(maps.thresholds, side) * resized(left, side) + _TINY
    if split := threshold.shape[1] == 4:
        across, down = filtered(band, SAME, SOFT), filtered(band, SOFT, SAME)
        both = filtered(down, SAME, SOFT)
        band = torch.cat([both, across - both, down - both, band - across - down + both], 1)
    energy = filtered(band.square() if split else band.square().sum(1, True), BOX)
    odds = (energy / threshold + resized(maps.expected, side)).clamp(max=1e6).square()
    kept = band * (odds / (1 + odds))
    return resized(cleaned, side) + (kept.sum(1, True) if split else kept)


class Denoiser(nn.Module):
    def __init__(self, fast: bool) -> None:
        super().__init__()
        self.fast = fast
        sizes = d.feature_count(fast), d.answer_count(fast) + d.MEMORY
        self.network = UNet(*sizes, (24, 30, 36), (1, 3, 3), (1, 1, 1), True)
        self._begin_plainly()

    def _begin_plainly(self) -> None:
        """As a filter that takes the energy of the finest diagonals for the noise."""
        layer, diagonals = self.network.answer, 2
        slope = d.named(layer.weight.data[:, diagonals], self.fast)
        bias = d.named(layer.bias.data[:, None, None], self.fast)
        level = d.USUAL_LOG_ENERGY / d.SPREAD
        for sign_slope, sign_bias in zip(slope.evidence, bias.evidence):
            sign_slope.fill_(-1)
            sign_bias.fill_(2)
        bias.gates.least_change.fill_(-2.3)
        bias.gates.lasting.fill_(-1)
        bias.drift.fill_(-0.5)
        for band in slope.luma_bands + slope.chroma_bands:
            band.thresholds.fill_(1)
        for band in bias.luma_bands + bias.chroma_bands:
            band.thresholds.fill_(level + 0.3)
            band.expected.fill_(-0.7)
        slope.noise.fill_(1)
        bias.noise.fill_(level + 0.7)

    def start(self, frame: Picture) -> State:
        seen = frame.halved() if self.fast else frame
        half = seen.halved().luma
        clips, _, side, _ = half.shape
        memory = torch.zeros(clips, d.MEMORY, 2 * side // d.CELL, 2 * side // d.CELL)
        return State(*frame, *seen, torch.ones(clips, 2, side, side), memory, half)

    def forward(self, frame: Picture, vectors: Tensor, first: Tensor, state: State) -> Result:
        """`vectors` are those of the size that is looked at."""
        first = first[:, None, None, None]
        state = State(*(a.where(first, b) for a, b in zip(self.start(frame), state)))
        cells = state.memory.shape[-1]

        # Follow.
        past = Picture(state.luma, state.chroma).moved(vectors)
        seen, seen_past = frame, past
        if self.fast:
            seen, seen_past = (
                frame.halved(),
                Picture(state.seen_luma, state.seen_chroma).moved(vectors),
            )
        variance = warp(state.variance, vectors, whole=True)

        # Describe. Gradients through this would double the work, and teach little.
        lumas, chromas = (_pyramid(a, b.detach(), cells) for a, b in zip(seen, seen_past))
        unseen = [resized(_bands(x).square().sum(2), cells) for x in frame] if self.fast else []
        energies = d.Energies(
            luma=[level.energies for level in lumas],
            chroma=[level.energies for level in chromas],
            luma_levels=[_level_energies(lumas[-1])],
            chroma_levels=[_level_energies(chromas[-1])],
            step=[resized((lumas[0].frame - state.last).square(), cells)],
            unseen=unseen,
        )
        squares = torch.cat([stack for stacks in energies for stack in stacks], 1)
        changes = torch.cat([lumas[0].change, (lumas[0].frame - lumas[0].past).square()], 1)
        likeness = d.Likeness.of(torch.cat(energies.luma, 1))
        features = d.Features(
            energies=_log_feature(squares),
            brightness=d.brightness_feature(lumas[-1].frame),
            variance=resized(variance[:, :1], cells).log() / 2 + 1,
            first_frame=first.float().expand(-1, 1, cells, cells),
            memory=state.memory,
            likeness=likeness.sharper,
            slip=d.slip_feature(_slip_products(lumas[0], cells)),
            quiet=resized(_log_feature(changes), cells),
        )

        # Decide.
        raw = self.network(torch.cat(features, 1))
        log_answers = (d.SPREAD * raw[:, : -d.MEMORY]).clamp(d.LEAST_LOG, d.MOST_LOG)
        answers = d.named(log_answers.exp(), self.fast)
        if not self.training:  # It learns without this help, so that it needs it seldom.
            answers = _with_proven_change(answers, likeness)

        # Average.
        shares = (answers.drift / (1 + answers.drift)).chunk(2, 1)
        coarsest = lumas[-1], chromas[-1]
        drift = Picture(*(share * (x.frame - x.past) for share, x in zip(shares, coarsest)))
        gate = _gate(lumas[0], seen.chroma - seen_past.chroma.detach(), drift, answers, variance)
        gate = torch.where(first, 1, gate)
        variance = (1 - gate) ** 2 * variance + gate**2
        left = variance + resized(answers.gates.lasting, variance.shape[-1])
        mean = seen_mean = _blend(frame, past, 1 - gate, drift)

        # Shrink.
        lefts, bands = left.chunk(2, 1), (answers.luma_bands, answers.chroma_bands)
        if self.fast:
            seen_mean = _blend(seen, seen_past, 1 - gate, drift)
            coarse = map(_shrink, seen_mean, lefts, [each[1:] for each in bands])
            luma, chroma = map(_add_detail, mean, seen_mean, coarse, lefts, [x[0] for x in bands])
        else:
            luma, chroma = map(_shrink, mean, lefts, bands)
        state = State(*mean, *seen_mean, variance, raw[:, -d.MEMORY :].tanh(), lumas[0].frame)
        return Result(luma, chroma, d.named(log_answers, self.fast).noise, left, state)


class Refined(nn.Module):
    """The denoiser, which no longer learns, and the network that refines its result."""

    fast = False

    def __init__(self, denoiser: Denoiser) -> None:
        super().__init__()
        self.denoiser = denoiser.requires_grad_(False)
        self.start = denoiser.start
        self.network = UNet(15, 6, (24, 40, 56), (3, 3, 3), (3, 3, 3), False)
        self.trust = 1.0
        """The share of the correction that is added."""

    def forward(self, frame: Picture, vectors: Tensor, first: Tensor, state: State) -> Result:
        def packed(luma: Tensor, chroma: Tensor) -> Tensor:
            return torch.cat([functional.pixel_unshuffle(luma, 2), chroma], 1)

        def detail(x: Tensor) -> Tensor:
            return x - resized(filtered(filtered(x, LOW), LOW), x.shape[-1])

        done = self.denoiser(frame, vectors, first, state)
        left = done.left.clamp(max=1)
        log_noise = resized(done.log_noise, left.shape[-1])
        unit = (log_noise.exp() * left).sqrt()[:, [0, 0, 0, 0, 1, 1]]
        removed = packed(done.state.luma - done.luma, done.state.chroma - done.chroma) / unit
        kept = packed(detail(done.luma), detail(done.chroma)) / unit
        levels = (log_noise - d.USUAL_LOG_ENERGY) / d.SPREAD
        features = torch.cat([removed.asinh(), kept.asinh(), levels, left[:, :1]], 1)
        change = self.trust * self.network(features) * unit
        luma = done.luma + functional.pixel_shuffle(change[:, :4], 2)
        return done._replace(luma=luma, chroma=done.chroma + change[:, 4:])
