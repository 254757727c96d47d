"""Winograd's F(4x4, 3x3) (Lavin and Gray 2016): a quarter of a convolution's multiplications."""

import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen.hardware import onednn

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
        outputs, inputs = weight.shape[:2]
        filters = (FILTER @ weight.reshape(-1, 9).T).view(36 * outputs, inputs, 1, 1)
        # A matrix product for each of a tile's 36 places: as groups, oneDNN packs them once.
        self.products = onednn.PackedConv(filters, groups=36, shapes=1)

    def __call__(self, x: Tensor) -> Tensor:
        batch, channels, height, width = x.shape
        padded = F.pad(x.permute(0, 2, 3, 1), (0, 0, 1, 1 + -width % 4, 1, 1 + -height % 4))
        tiles = padded.unfold(1, 6, 4).unfold(2, 6, 4).permute(0, 1, 2, 4, 5, 3)
        rows, columns = tiles.shape[1:3]
        count = batch * rows * columns
        spread = torch.bmm(INPUT.expand(count, -1, -1), tiles.reshape(count, 36, channels))
        products = self.products(spread.view(1, 1, count, -1).permute(0, 3, 1, 2), None, "none")
        y = torch.bmm(
            OUTPUT.expand(count, -1, -1), products.permute(0, 2, 3, 1).view(count, 36, -1)
        )
        y = y.view(batch, rows, columns, 4, 4, -1).transpose(2, 3)
        y = y.reshape(batch, 4 * rows, 4 * columns, -1)
        return y[:, :height, :width].contiguous().permute(0, 3, 1, 2)
