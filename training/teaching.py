"""The training loop."""

import time
from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor

from training.fitting import Frames, Lesson, batches, noise_loss, picture_loss
from training.model import Denoiser, Picture, Refined, State
from training.optimizer import Optimizer, schedule
from training.simulator import Labelled

_REPORT_STEPS = 1000


def teach(
    model: Denoiser | Refined,
    lesson: Lesson,
    clips: Sequence[Labelled],
    random: np.random.Generator,
) -> Iterator[str]:
    """Yields its progress now and then. Gradients pass through two frames; the state runs on."""

    def play(frames: Frames, state: State, earlier: Picture) -> tuple[Tensor, State, Picture]:
        vectors = frames.half_vectors if model.fast else frames.vectors
        result = model(frames.sent, vectors, frames.first, state)
        errors = Picture(result.luma - frames.truth.luma, result.chroma - frames.truth.chroma)
        loss = picture_loss(frames, errors, earlier, lesson) + noise_loss(frames, result.log_noise)
        return loss, State(*map(Tensor.contiguous, result.state)), errors

    optimizer = Optimizer(model.network)
    stream = batches(clips, lesson, random)
    opening = next(batches(clips, lesson, np.random.default_rng(0)))
    _, state, errors = play(opening, model.start(opening.sent), opening.sent)
    compiled = torch.compile(play, dynamic=False)
    losses, began = [], time.monotonic()
    for step in range(1, lesson.steps + 1):
        state, errors = State(*map(_cut_loose, state)), Picture(*map(_cut_loose, errors))
        first, state, errors = compiled(next(stream), state, errors)
        second, state, errors = compiled(next(stream), state, errors)
        (loss := first + second).backward()
        optimizer.step(schedule(step - 1, lesson.steps) * lesson.rate)
        losses.append(loss.item())
        if step % _REPORT_STEPS == 0 or step == lesson.steps:
            yield f"step {step}, loss {np.mean(losses):.3f}, {time.monotonic() - began:.0f} s"
            losses.clear()


def _cut_loose(value: Tensor) -> Tensor:
    """Still of the same kind, so that one compiled graph serves both frames."""
    return value.detach().requires_grad_(value.requires_grad)
