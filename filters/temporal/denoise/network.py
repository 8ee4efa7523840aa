"""Step 3, decide: a small U-Net on stacks of planes. `training/` has the same one in PyTorch."""

from functools import cache
from pathlib import Path

import cv2
import numpy as np

from filters.engine.buffers import Array, fill
from filters.engine.layers import Layer
from filters.engine.sampling import add_doubled, pooled
from filters.temporal.denoise import decisions as d

WEIGHTS = Path(__file__).with_name("weights")


@cache
def _layers(network: str) -> dict[str, Layer]:
    with np.load(WEIGHTS / f"{network}.npz") as file:
        names = [key.removesuffix(".bias") for key in file if key.endswith(".bias")]
        return {name: Layer(file[f"{name}.weight"], file[f"{name}.bias"]) for name in names}


def decide(
    features: d.Features, fast: bool, strength: float, span: float, color: float
) -> tuple[d.Answers, Array]:
    """The answers for a picture that spans so many counts, and the network's memory."""
    raw = run("fast" if fast else "standard", features.energies, np.concatenate(features[1:]))
    maps, memory = raw[: -d.MEMORY], raw[-d.MEMORY :]
    flat = maps.reshape(len(maps), -1)
    flat *= d.SPREAD
    fill(flat, cv2.exp, flat.clip(d.LEAST_LOG, d.MOST_LOG, out=flat))
    answers = d.named(maps, fast)
    boldness = max(strength or 1, 1e-3) ** 2  # At 0 the noise is only measured.
    for weight in answers.evidence:
        weight /= boldness * span**2
    for band in answers.luma_bands + answers.chroma_bands if boldness != 1 else ():
        band.thresholds[:] *= boldness
    if color != 1:
        _embolden_chroma(answers, max(color, 1e-3) ** 2)
    return answers, np.tanh(memory)


def _embolden_chroma(answers: d.Answers, boldness: float) -> None:
    """Its gate still heeds a change in luma as before, so moving things leave no coloured trail."""
    answers.gates.chroma_share[:] /= boldness
    for band in answers.chroma_bands:
        band.thresholds[:] *= boldness
        band.expected[:] /= max(boldness, 1)


def run(network: str, *features: Array) -> Array:
    layers = _layers(network)
    levels = [layers["enter.0"](*features, least=0)]
    while layer := layers.get(f"enter.{len(levels)}"):
        levels.append(layer(pooled(levels[-1], 2), least=0))
    x = levels.pop()
    if "overview" in layers:
        # Places that say nothing about the noise, such as black bars, get little heed.
        heed = (1 + np.tanh(1.5 * layers["heed"](x))) / 2 + 1e-4
        x += layers["overview"]((heed * x).sum(axis=(1, 2), keepdims=True) / heed.sum())
    while levels:
        x = add_doubled(levels[-1], layers[f"leave.{len(levels)}"](x, least=0))
        levels.pop()
    return layers["answer"](*features, layers["leave.0"](x, least=0))
