"""The one kind of network, as `filters/temporal/denoise/network.py` runs it."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional


def _convolution(inputs: int, outputs: int, size: int = 1) -> nn.Conv2d:
    layer = nn.Conv2d(inputs, outputs, size, padding=size // 2, padding_mode="replicate")
    nn.init.kaiming_uniform_(layer.weight, 0.5)
    return layer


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
        self.enter = nn.ModuleList(map(_convolution, [inputs, *widths], widths, entering))
        self.leave = nn.ModuleList(map(_convolution, widths, [widths[0], *widths], leaving))
        self.overview = _convolution(widths[-1], widths[-1]) if overview else None
        self.answer = _convolution(inputs + widths[0], outputs)
        nn.init.zeros_(self.answer.weight)
        nn.init.zeros_(self.answer.bias)

    def forward(self, features: Tensor) -> Tensor:
        features = features.contiguous(memory_format=torch.channels_last)
        levels = [self.enter[0](features).relu()]
        for layer in self.enter[1:]:
            levels.append(layer(functional.avg_pool2d(levels[-1], 2, ceil_mode=True)).relu())
        x = levels.pop()
        if self.overview:
            x = x + self.overview(x.mean((2, 3), keepdim=True))
        for layer in self.leave[:0:-1]:
            x = functional.interpolate(layer(x).relu(), scale_factor=2, mode="bilinear")
            side = levels[-1].shape[-1]
            x = x[..., :side, :side] + levels.pop()
        return self.answer(torch.cat([features, self.leave[0](x).relu()], 1)).contiguous()
