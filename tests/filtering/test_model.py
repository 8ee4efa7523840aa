"""The trainer's PyTorch model is the product's denoiser."""

import numpy as np
import pytest
import torch
from scenes import moved, noisy, scene

from filters import Frame, create
from filters.temporal.denoise import motion, network, refine
from training.model import Denoiser, Picture, Refined
from training.networks import load


def clip(side=128):
    """It pans, overshoots white, and then holds still for long enough to shut the gates."""
    planes = [
        1.9 * scene(side, side) - 50,
        *(scene(side, side, n)[::2, ::2] / 3 - 40 for n in (1, 2)),
    ]
    for n in range(40):
        dy, dx = min(n, 5) * np.array([0.8, -2.3])
        views = (moved(x, dy * len(x) / side, dx * len(x) / side) for x in planes)
        yield Frame(tuple(noisy(x, 7, 3 * n + plane) for plane, x in enumerate(views)))


def model_of(effort):
    model = Denoiser(fast=effort == "fast")
    load(model.network, network.WEIGHTS / f"{effort.replace('best', 'standard')}.npz")
    if effort == "best":
        model = Refined(model)
        model.trust = refine.TRUST
        load(model.network, network.WEIGHTS / "best.npz")
    return model.eval()


@pytest.mark.parametrize("effort", ["fast", "standard", "best"])
@torch.no_grad()
def test_the_model_gives_what_the_product_gives(effort, monkeypatch):
    found, find = [], motion.Motion.__call__
    monkeypatch.setattr(motion.Motion, "__call__", lambda *a: found.append(find(*a)) or found[-1])
    denoise, model, state = create("denoise", effort=effort), model_of(effort), None
    for frame in clip():
        product = np.concatenate([plane.ravel() for plane in denoise(frame).planes])
        stacks = frame.luma[None], np.array(frame.chroma)
        given = Picture(*(torch.tensor(each[None]) / 255 for each in stacks))
        vectors = torch.tensor(found[-1][None]) if found else torch.zeros(1, 4, 4, 2)
        result = model(given, vectors, torch.tensor([state is None]), state or model.start(given))
        state = result.state
        # Only the product puts the mean level back.
        luma = result.luma - result.luma.mean() + product[: frame.luma.size].mean() / 255
        assert np.abs(255 * np.r_[luma.ravel(), result.chroma.ravel()] - product).max() < 0.05
    assert any(each.any() for each in found)
