"""Simulates clips, trains the three networks on them, and exports their weights."""

import argparse
import pickle
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path

import cv2
import numpy as np
import torch

from filters.temporal.denoise import network
from training.fitting import Optimizer, batches, noise_loss, picture_loss, schedule
from training.model import Denoiser, Refined, State
from training.scenes import Material
from training.simulator import Clip, simulate

_STEPS = {"standard": 24_000, "fast": 6_000, "best": 8_000}
_SHARD, _CHECKPOINT_STEPS = 250, 250


def simulated(material: Callable[[], Material], work: Path, seed: int, shard: int) -> list[Clip]:
    path = work / f"clips-{seed}-{shard}.pickle"
    if not path.exists():
        print(f"simulating {path.name}", flush=True)
        clips = [simulate(material(), seed, shard * _SHARD + n) for n in range(_SHARD)]
        path.with_suffix(".part").write_bytes(pickle.dumps(clips))
        path.with_suffix(".part").replace(path)
    return pickle.loads(path.read_bytes())


def load(model: Denoiser | Refined, path: Path) -> None:
    with np.load(path) as weights:
        model.network.load_state_dict({name: torch.tensor(each) for name, each in weights.items()})


def export(model: Denoiser | Refined, path: Path) -> None:
    weights = {name: each.numpy() for name, each in model.network.state_dict().items()}
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez(path.with_suffix(".part.npz"), allow_pickle=False, **weights)
    path.with_suffix(".part.npz").replace(path)


def train(name: str, clips: list[Clip], given: argparse.Namespace) -> None:
    """Gradients pass through two frames, and the state runs on."""
    torch.manual_seed(given.seed)
    model: Denoiser | Refined = Denoiser(halved=name == "fast")
    if name != "standard":
        load(model, given.output / "standard.npz")
    if name == "best" and isinstance(model, Denoiser):
        model = Refined(model)
    exported, checkpoint = given.output / f"{name}.npz", given.work / f"{name}-{given.seed}.pt"
    if given.tune:
        load(model, exported)
    steps, done = given.steps or _STEPS[name], 0
    if checkpoint.exists():
        done, weights = torch.load(checkpoint)
        model.network.load_state_dict(weights)
    optimizer = Optimizer(model.network)
    stream = batches(clips, np.random.default_rng([given.seed, done]))
    frames = next(batches(clips, np.random.default_rng(0)))
    state, errors = model.start(frames.luma, frames.chroma), [0 * frames.luma, 0 * frames.chroma]
    losses, began = [], time.monotonic()
    for step in range(done, steps):
        loss = torch.zeros(())
        for frames in next(stream), next(stream):
            result = model(frames.luma, frames.chroma, frames.vectors, frames.first, state)
            earlier, state = errors, result.state
            errors = [result.luma - frames.true_luma, result.chroma - frames.true_chroma]
            loss += picture_loss(frames, errors, earlier) + noise_loss(frames, result.log_noise)
        loss.backward()
        optimizer.step(schedule(step, steps) * given.rate)
        state, errors = State(*map(torch.detach, state)), list(map(torch.detach, errors))
        losses.append(loss.item())
        if (step + 1) % _CHECKPOINT_STEPS == 0 or step + 1 == steps:
            torch.save((step + 1, model.network.state_dict()), checkpoint.with_suffix(".part"))
            checkpoint.with_suffix(".part").replace(checkpoint)
            export(model, exported)
            spent = time.monotonic() - began
            print(f"{name}: step {step + 1}, loss {np.mean(losses):.3f}, {spent:.0f} s", flush=True)
            losses.clear()


def main() -> None:
    parser = argparse.ArgumentParser("python -m training", description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="clean pictures and clips, and nothing else")
    add("--work", type=Path, required=True, help="where clips and checkpoints are kept")
    add("--output", type=Path, default=network.WEIGHTS, help="where the weights go")
    add("--only", choices=_STEPS, action="append", help="fast and best start from standard")
    add("--clips", type=int, default=5000)
    add("--steps", type=int)
    add("--seed", type=int, default=0)
    add("--tune", action="store_true", help="start from the weights in the output folder")
    add("--rate", type=float, default=1, help="scales the learning rate")
    given = parser.parse_args()
    if not (paths := sorted(given.folder.glob("*.*"))):
        parser.error(f"{given.folder} holds no files; give a folder of clean pictures and clips")
    torch.set_num_threads(1)  # The pictures are too small for more to help.
    torch.set_flush_denormal(True)
    cv2.setNumThreads(1)
    given.work.mkdir(parents=True, exist_ok=True)
    material, shards = cache(lambda: Material.read(paths)), range(-(-given.clips // _SHARD))
    clips = [clip for n in shards for clip in simulated(material, given.work, given.seed, n)]
    for name in given.only or _STEPS:
        train(name, clips, given)


if __name__ == "__main__":
    main()
