"""The one kind of network, as `filters/temporal/denoise/network.py` runs it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional


class _Convolution(nn.Conv2d):
    """It repeats the edges itself: PyTorch's compiler fails on `padding_mode="replicate"`."""

    def __init__(self, inputs: int, outputs: int, size: int = 1) -> None:
        super().__init__(inputs, outputs, size)
        nn.init.kaiming_uniform_(self.weight, 0.5)

    def forward(self, x: Tensor) -> Tensor:
        for axis in (2, 3) if self.kernel_size == (3, 3) else ():
            x = torch.cat([x.narrow(axis, 0, 1), x, x.narrow(axis, -1, 1)], axis)
        return super().forward(x)


class UNet(nn.Module):
    """Each level halves the size. `entering` and `leaving` are its two convolutions' sizes."""

    def __init__(
        self,
        inputs: int,
        outputs: int,
        widths: Sequence[int],
        entering: Sequence[int],
        leaving: Sequence[int],
        overview: bool,
    ) -> None:
        super().__init__()
        self.enter = nn.ModuleList(map(_Convolution, [inputs, *widths], widths, entering))
        self.leave = nn.ModuleList(map(_Convolution, widths, [widths[0], *widths], leaving))
        self.overview = _Convolution(widths[-1], widths[-1]) if overview else None
        self.heed = _Convolution(widths[-1], 1) if overview else None
        self.answer = _Convolution(inputs + widths[0], outputs)
        nn.init.zeros_(self.answer.weight)
        nn.init.zeros_(self.answer.bias)

    def forward(self, features: Tensor) -> Tensor:
        features = features.contiguous(memory_format=torch.channels_last)
        levels = [self.enter[0](features).relu()]
        for layer in self.enter[1:]:
            levels.append(layer(functional.avg_pool2d(levels[-1], 2, ceil_mode=True)).relu())
        x = levels.pop()
        if self.overview and self.heed:
            heed = (3 * self.heed(x)).sigmoid() + 1e-4
            x = x + self.overview((heed * x).sum((2, 3), True) / heed.sum((2, 3), True))
        for layer in self.leave[:0:-1]:
            x = functional.interpolate(layer(x).relu(), scale_factor=2, mode="bilinear")
            side = levels[-1].shape[-1]
            x = x[..., :side, :side] + levels.pop()
        return self.answer(torch.cat([features, self.leave[0](x).relu()], 1)).contiguous()


def load(network: nn.Module, path: Path) -> None:
    with np.load(path) as weights:
        network.load_state_dict({name: torch.tensor(each) for name, each in weights.items()})


def export(network: nn.Module, path: Path) -> None:
    weights = {name: each.numpy() for name, each in network.state_dict().items()}
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez(path.with_suffix(".part.npz"), allow_pickle=False, **weights)
    path.with_suffix(".part.npz").replace(path)
