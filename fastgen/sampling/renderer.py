"""Drawing windows of any size quickly, in bounded memory."""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor

from fastgen import onednn
from fastgen.generators.blueprint import LEAKY_SLOPE
from fastgen.generators.generator import Generator, sources
from fastgen.generators.layers import Conv, Layer
from fastgen.generators.plane import Plane, Window

Step = Callable[[Tensor, Window, Plane], Tensor]

# The fine levels run on pieces whose maps stay in the CPU's cache. The coarse ones have wide
# margins and little data, so they run once for a whole block of pieces.
PIECE_SIDE, ACCELERATOR_PIECE_SIDE = 256, 1024
BLOCK_PIXELS = 1024**2
FIRST_COARSE_LEVEL = 2


class Renderer:
    """Takes a generator whose normalisation is folded."""

    def __init__(self, generator: Generator) -> None:
        self.generator = generator
        self.steps = [_fastest(layer) for layer in generator.chain]
        coarse = [i for i, level in enumerate(generator.levels) if level >= FIRST_COARSE_LEVEL]
        self.split = coarse[-1] + 1 if coarse else 0

    @torch.no_grad()
    def draw(self, window: Window, plane: Plane) -> Tensor:
        """Pixels (C, H, W) in [0, 1], for a plane of one seed."""
        device, height = self.generator.device, len(window.rows)
        side = PIECE_SIDE if device.type == "cpu" else ACCELERATOR_PIECE_SIDE
        coarse, fine = self.generator.chain[: self.split], self.generator.chain[self.split :]
        pixels = torch.empty(self.generator.channels, height, len(window.columns), device=device)
        block_height = min(max(height, side), 1024)
        for block in window.split(block_height, BLOCK_PIXELS // block_height):
            shared = sources(fine, block, plane)[0]
            base = _run(self.steps[: self.split], sources(coarse, shared, plane), plane, pixels[:0])
            for piece in block.split(side, side):
                windows = sources(fine, piece, plane)
                x = base[(..., *windows[0].within(shared))] if coarse else base
                x = _run(self.steps[self.split :], windows, plane, x)
                pixels[(..., *piece.within(window))] = x[0].add_(1).mul_(0.5).clamp_(0, 1)
        return pixels


def _run(steps: Sequence[Step], windows: Sequence[Window], plane: Plane, x: Tensor) -> Tensor:
    for step, window in zip(steps, windows[1:], strict=True):
        x = step(x, window, plane)
    return x


def _fastest(layer: Layer) -> Step:
    if not (isinstance(layer, Conv) and onednn.usable(layer.weight)):
        return layer.forward
    packed, bias, name = onednn.PackedConv(layer.weight), layer.bias, layer.spec.activation
    if name == "leaky":
        return lambda x, *_: packed(x, bias, "leaky_relu", LEAKY_SLOPE)
    return lambda x, *_: packed(x, bias, name)
