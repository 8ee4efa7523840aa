"""The denoiser's picture operations in PyTorch, on (clips, planes, side, side).

The linear ones are products with small matrices, which is far quicker than convolving one plane.
"""

import torch
from torch import Tensor
from torch.nn import functional

from filters.temporal.denoise.warp import spline

_matrices: dict[object, Tensor] = {}
"""PyTorch's compiler would see through `functools.cache`, and make them anew at every step."""


def _taps(side: int, taps: tuple[float, ...]) -> Tensor:
    """Three taps keep the size, and four halve it. The edge sample is repeated."""
    places = torch.arange(0, side, len(taps) - 2)
    picks = (torch.eye(side)[(places + n - 1).clamp(0, side - 1)] for n in range(len(taps)))
    return torch.stack([tap * pick for tap, pick in zip(taps, picks)]).sum(0)


def _scaling(side: int, to: int) -> Tensor:
    return functional.interpolate(
        torch.eye(side)[None], to, mode="linear" if to > side else "area"
    )[0].T


def _matrix(side: int, how: tuple[float, ...] | int) -> Tensor:
    """Of some taps, or of a change to another size."""
    if (side, how) not in _matrices:
        matrix = _scaling(side, how) if isinstance(how, int) else _taps(side, how)
        _matrices[side, how] = matrix.contiguous()
    return _matrices[side, how]


def filtered(x: Tensor, down: tuple[float, ...], across: tuple[float, ...] = ()) -> Tensor:
    side = x.shape[-1]
    return _matrix(side, down) @ (x @ _matrix(side, across or down).T)


def resized(x: Tensor, to: int) -> Tensor:
    """Interpolated if it grows, and averaged if it shrinks."""
    matrix = _matrix(x.shape[-1], to)
    return x if to == x.shape[-1] else matrix @ (x @ matrix.T)


def warp(x: Tensor, vectors: Tensor, whole: bool = False) -> Tensor:
    clips, planes, side, _ = x.shape
    blocks = vectors.shape[1]
    size = side // blocks
    offsets = vectors * (size / 16)
    offsets = offsets.round() if whole else offsets
    corners = size * torch.stack(torch.meshgrid(*[torch.arange(blocks)] * 2, indexing="ij"), -1)
    places = (corners + offsets.floor().long() - 1)[..., None] + torch.arange(size + 3)
    rows, columns = places.clamp(0, side - 1).unbind(-2)
    flat = (rows[..., None] * side + columns[..., None, :]).view(clips, 1, -1)
    squares = x.flatten(2).gather(2, flat.expand(-1, planes, -1))
    steps = torch.stack([torch.eye(size + 3)[tap : tap + size] for tap in range(4)])
    down, across = torch.tensordot(torch.stack(spline(offsets % 1), -1), steps, 1)[:, None].unbind(
        -3
    )
    moved = down @ squares.view(clips, planes, blocks, blocks, size + 3, size + 3) @ across.mT
    return moved.transpose(3, 4).reshape(x.shape)
