"""Fits the filter with which `whitebalance` judges the colour of the light."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from filters.engine.buffers import Array
from filters.field import COLUMNS, ROWS, WHOLE
from filters.light import cast
from filters.light.thumbnail import encoded, linear

_VIEWS, _STEPS, _BATCH, _TAPS = 80, 500, 32, 7
_TINTED_SHARE, _DIM_SHARE, _REPAINTED_SHARE = 0.6, 0.35, 0.3


def _repainted(light: Array, random: np.random.Generator) -> Array:
    """Strong colours change their hue, and pale ones stay: a flower may be of any colour."""
    hue, saturation, value = cv2.split(cv2.cvtColor(light, cv2.COLOR_RGB2HSV))
    hue = (hue + random.uniform(0, 360) * (saturation > 0.65)) % 360
    return cv2.cvtColor(cv2.merge([np.float32(hue), saturation, value]), cv2.COLOR_HSV2RGB)


def examples(path: Path, random: np.random.Generator) -> Iterator[tuple[Array, Array]]:
    """Parts of a photograph in some light: the evidence, and how likely each light truly is."""
    picture = cv2.imread(str(path))
    if picture is None:
        raise SystemExit(f"{path} is no picture; give only photographs")
    zoom = 384 / max(picture.shape)
    picture = cv2.resize(picture[..., ::-1], None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)
    light, odds = linear(picture / np.float32(255)), cast.usual_lights().ravel()
    for _ in range(_VIEWS):
        height, width = np.multiply(light.shape[:2], random.uniform(0.3, 1.2, 2).clip(0, 1)).astype(
            int
        )
        top, left = random.integers(np.subtract(light.shape[:2], (height, width)) + 1)
        part = light[top : top + height, left : left + width]
        if random.random() < _REPAINTED_SHARE:
            part = _repainted(part, random)
        colour, blur = np.zeros(2), 0.01
        if random.random() < _TINTED_SHARE:
            colour = cast.LIGHTS.reshape(-1, 2)[random.choice(len(odds), p=odds / odds.sum())]
            colour, blur = colour + random.uniform(-0.5, 0.5, 2) * cast.STEPS, 0.6
        gains = np.exp([colour[0] / 2, colour[1], -colour[0] / 2])
        exposure = (
            random.uniform(-2.3, 0) if random.random() < _DIM_SHARE else random.normal(0, 0.1)
        )
        gains *= np.exp(exposure) / (gains @ (0.21, 0.72, 0.07))
        samples = cv2.resize(part, (2 * COLUMNS, 2 * ROWS), interpolation=cv2.INTER_NEAREST)
        seen = np.float32(np.rint(255 * encoded((samples * gains).clip(0, 1))) / 255)
        rgb = cv2.resize(seen, (COLUMNS, ROWS), interpolation=cv2.INTER_AREA)
        if (maps := cast.evidence(rgb, WHOLE.inside)) is not None:
            truth = np.exp(-np.square((cast.LIGHTS - colour) / cast.STEPS / blur).sum(axis=2) / 2)
            yield maps.astype(np.float16), truth / truth.sum()


def fit(maps: Tensor, truths: Tensor, random: np.random.Generator) -> dict[str, Array]:
    prior = cast.usual_lights().copy()
    prior[tuple(cast.BINS // 2)] = 1 / _TINTED_SHARE - 1
    log_prior = torch.tensor(np.log(prior), dtype=torch.float32)
    direct = torch.zeros(1, maps.shape[1], 1, 1, requires_grad=True)
    taps = torch.zeros(1, len(maps[0, cast.SPREAD]), _TAPS, _TAPS, requires_grad=True)
    optimizer = torch.optim.Adam(
        [{"params": [direct], "lr": 0.03}, {"params": [taps], "lr": 0.005}]
    )
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, _STEPS)
    for _ in range(_STEPS):
        chosen = torch.tensor(random.choice(len(maps), _BATCH))
        seen = maps[chosen].float().contiguous(memory_format=torch.channels_last)
        scores = functional.conv2d(seen, direct) + functional.conv2d(
            seen[:, cast.SPREAD], taps, padding="same", dilation=cast.SPACING
        )
        loss = functional.cross_entropy((scores + log_prior).flatten(1), truths[chosen].flatten(1))
        optimizer.zero_grad()
        (loss + 0.3 * taps.square().sum() + 0.002 * direct.square().sum()).backward()
        optimizer.step()
        schedule.step()
    return {"direct": direct.detach().numpy().ravel(), "taps": taps.detach().numpy()[0]}


def main() -> None:
    parser = argparse.ArgumentParser("python -m training.colour", description=__doc__)
    parser.add_argument("photographs", nargs="+", type=Path, help="whose colours are right")
    parser.add_argument("--output", type=Path, default=cast.WEIGHTS)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    torch.set_num_threads(1)
    random = np.random.default_rng(given.seed)
    maps, truths = zip(*(x for path in sorted(given.photographs) for x in examples(path, random)))
    weights = fit(torch.tensor(np.array(maps)), torch.tensor(np.array(truths, "f4")), random)
    np.savez(given.output, allow_pickle=False, **weights)


if __name__ == "__main__":
    main()
