"""How the weights follow their gradients."""

import math

import torch
from torch import Tensor, nn


class Optimizer:
    """Muon for the hidden layers, and Adam for the rest."""

    def __init__(self, network: nn.Module) -> None:
        named = dict(network.named_parameters())
        ends = "answer", "heed"
        hidden = [
            name for name, each in named.items() if each.ndim > 1 and not name.startswith(ends)
        ]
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
