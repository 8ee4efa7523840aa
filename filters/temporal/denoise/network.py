"""Step 3, decide: a small U-Net on stacks of planes. `training/` has the same one in PyTorch."""

from functools import cache
from pathlib import Path

import numpy as np

from filters.engine.buffers import Array
from filters.engine.layers import Layer
from filters.engine.sampling import add_doubled, pooled

WEIGHTS = Path(__file__).with_name("weights")


@cache
def _layers(network: str) -> dict[str, Layer]:
    with np.load(WEIGHTS / f"{network}.npz") as file:
        names = [key.removesuffix(".bias") for key in file if key.endswith(".bias")]
        return {name: Layer(file[f"{name}.weight"], file[f"{name}.bias"]) for name in names}


def run(network: str, *features: Array) -> Array:
    layers = _layers(network)
    levels = [layers["enter.0"](*features, least=0)]
    while layer := layers.get(f"enter.{len(levels)}"):
        levels.append(layer(pooled(levels[-1], 2), least=0))
    x = levels.pop()
    if "overview" in layers:
        x += layers["overview"](x.mean(axis=(1, 2), keepdims=True))
    while levels:
        x = add_doubled(levels[-1], layers[f"leave.{len(levels)}"](x, least=0))
        levels.pop()
    return layers["answer"](*features, layers["leave.0"](x, least=0))
