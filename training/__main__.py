"""Simulates clips, trains the three networks on them, and exports their weights."""

import argparse
import pickle
from collections.abc import Callable
from copy import deepcopy
from functools import cache
from pathlib import Path

import cv2
import numpy as np
import torch

from filters.temporal.denoise import network
from training.course import CLIPS, LESSONS, REFINED_LESSON
from training.fitting import Lesson
from training.model import Denoiser, Refined
from training.networks import export, load
from training.scenes import Material
from training.simulator import Labelled, simulate
from training.teaching import teach

_SHARD = 250


def simulated(
    material: Callable[[], Material], work: Path, seed: int, shard: int
) -> list[Labelled]:
    path = work / f"clips-{seed}-{shard}.pickle"
    if not path.exists():
        print(f"simulating {path.name}", flush=True)
        clips = [simulate(material(), seed, shard * _SHARD + n) for n in range(_SHARD)]
        path.with_suffix(".part").write_bytes(pickle.dumps(clips))
        path.with_suffix(".part").replace(path)
    return pickle.loads(path.read_bytes())


def _result_of(name: str, lesson: int, given: argparse.Namespace) -> Path:
    return given.work / f"{name}-{given.seed}-{lesson}{'-tuned' * given.tune}.npz"


def train(name: str, clips: list[Labelled], given: argparse.Namespace) -> None:
    """A lesson whose result is in the work folder is not taught again."""
    torch.manual_seed(given.seed)
    model: Denoiser | Refined = Denoiser(fast=name == "fast")
    if name == "best" and isinstance(model, Denoiser):
        load(model.network, _result_of("standard", REFINED_LESSON, given))
        model = Refined(model)
    exported = given.output / f"{name}.npz"
    if given.tune:
        load(model.network, exported)

    def taught(lesson: Lesson, number: int) -> dict[str, torch.Tensor]:
        pupil = deepcopy(model)
        lesson = lesson._replace(steps=given.steps or lesson.steps, rate=lesson.rate * given.rate)
        for progress in teach(pupil, lesson, clips, np.random.default_rng([given.seed, number])):
            print(f"{name}, lesson {number + 1}: {progress}", flush=True)
            export(pupil.network, given.work / f"{name}-latest.npz")
        return pupil.network.state_dict()

    for number, versions in enumerate(LESSONS[name]):
        result = _result_of(name, number, given)
        if not result.exists():
            results = [taught(each, number) for each in versions]
            means = {key: sum(x[key] for x in results) / len(results) for key in results[0]}
            model.network.load_state_dict(means)
            export(model.network, result)
        load(model.network, result)
    export(model.network, exported)


def main() -> None:
    parser = argparse.ArgumentParser("python -m training", description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="clean pictures and clips, and nothing else")
    add("--work", type=Path, required=True, help="where clips and finished lessons are kept")
    add("--output", type=Path, default=network.WEIGHTS, help="where the weights go")
    add("--only", choices=LESSONS, action="append", help="best needs standard's lessons in WORK")
    add("--clips", type=int, default=CLIPS)
    add("--steps", type=int, help="of each lesson")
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
    material = cache(lambda: Material.read(paths))
    shards = range(-(-given.clips // _SHARD))
    clips = [clip for n in shards for clip in simulated(material, given.work, given.seed, n)]
    for name in given.only or LESSONS:
        train(name, clips, given)


if __name__ == "__main__":
    main()
