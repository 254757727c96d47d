"""Winograd's F(4x4, 3x3) (Lavin and Gray 2016): a quarter of a convolution's multiplications."""

import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen.draw.jit import compiler
from fastgen.learn.features import onednn

_INPUT = [
    [4, 0, -5, 0, 1, 0],
    [0, -4, -4, 1, 1, 0],
    [0, 4, -4, -1, 1, 0],
    [0, -2, -1, 2, 1, 0],
    [0, 2, -1, -2, 1, 0],
    [0, 4, 0, -5, 0, 1],
]
_FILTER = [
    [1 / 4, 0, 0],
    [-1 / 6, -1 / 6, -1 / 6],
    [-1 / 6, 1 / 6, -1 / 6],
    [1 / 24, 1 / 12, 1 / 6],
    [1 / 24, -1 / 12, 1 / 6],
    [0, 0, 1],
]
_OUTPUT = [[1, 1, 1, 1, 1, 0], [0, 1, -1, 2, -2, 0], [0, 1, 1, 4, 4, 0], [0, 1, -1, 8, -8, 1]]
# Each one-dimensional transform applied along both axes, as a single matrix.
INPUT, FILTER, OUTPUT = (
    torch.kron(m, m)
    for m in (
        torch.tensor(rows, dtype=torch.float32, device="cpu") for rows in (_INPUT, _FILTER, _OUTPUT)
    )
)


class Winograd:
    """`conv2d(x, weight, padding=1)` for float32 weights (O, I, 3, 3), channels-last."""

    def __init__(self, weight: Tensor) -> None:
        self.channels = outputs, inputs = weight.shape[:2]
        filters = (FILTER @ weight.reshape(-1, 9).T).view(36 * outputs, inputs, 1, 1)
        # A matrix product for each of a tile's 36 points: as groups, oneDNN packs them once.
        self.products = onednn.PackedConv(filters, groups=36, shapes=1)

    def __call__(self, x: Tensor, bias: Tensor | None = None) -> Tensor:
        """The convolution; given a bias, the bias and a ReLU too."""
        spread, gathered = _spread, _gathered
        if compiler.usable():
            from fastgen.learn.features import winograd_kernels as kernels

            if not any(count % kernels.LANES for count in self.channels):
                spread, gathered = kernels.spread, kernels.gathered
        tiles = spread(x.permute(0, 2, 3, 1))
        row = tiles.view(1, 1, -1, 36 * x.shape[1]).permute(0, 3, 1, 2)
        products = self.products(row, None, "none").permute(0, 2, 3, 1)
        y = gathered(products.view(*tiles.shape[:4], -1), bias)
        return y[:, : x.shape[2], : x.shape[3]].contiguous().permute(0, 3, 1, 2)


def _spread(x: Tensor) -> Tensor:
    """As `winograd_kernels.spread`, in plain torch."""
    _, height, width, channels = x.shape
    padded = F.pad(x, (0, 0, 1, 1 + -width % 4, 1, 1 + -height % 4))
    tiles = padded.unfold(1, 6, 4).unfold(2, 6, 4).permute(0, 1, 2, 4, 5, 3)
    flat = tiles.reshape(-1, 36, channels)
    return torch.bmm(INPUT.expand(len(flat), -1, -1), flat).view(*tiles.shape[:3], 36, channels)


def _gathered(tiles: Tensor, bias: Tensor | None) -> Tensor:
    """As `winograd_kernels.gathered`, in plain torch."""
    (batch, rows, columns), flat = tiles.shape[:3], tiles.flatten(0, 2)
    y = torch.bmm(OUTPUT.expand(len(flat), -1, -1), flat).view(batch, rows, columns, 4, 4, -1)
    y = y.transpose(2, 3).reshape(batch, 4 * rows, 4 * columns, -1)
    return y if bias is None else y.add_(bias).relu_()
