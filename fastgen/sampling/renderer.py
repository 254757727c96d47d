"""Drawing windows of any size quickly, in bounded memory."""

from collections.abc import Sequence

import torch
from torch import Tensor

from fastgen.allocator import reusing_memory
from fastgen.generators.generator import Generator
from fastgen.generators.layers import run_chain, sources
from fastgen.generators.plane import Plane, Window
from fastgen.images.maps import Map, with_unit_normals
from fastgen.sampling.steps import fastest_steps

# The fine levels run on pieces whose maps stay in the CPU's last cache. The coarse ones have wide
# margins and little data, so they run once for a whole block of pieces.
PIECE, ACCELERATOR_PIECE = (256, 1024), (1024, 1024)
BLOCK_PIXELS = 1024**2
FIRST_COARSE_LEVEL = 2


class Renderer:
    """Takes a generator whose normalisation is folded."""

    def __init__(self, generator: Generator, maps: Sequence[Map]) -> None:
        self.generator, self.maps = generator, maps
        steps = fastest_steps(generator.chain)
        coarse = [i for i, s in enumerate(steps) if s.layers[-1].level >= FIRST_COARSE_LEVEL]
        split = coarse[-1] + 1 if coarse else 0
        self.coarse, self.fine = steps[:split], steps[split:]

    @torch.no_grad()
    @reusing_memory()
    def draw(self, window: Window, plane: Plane) -> Tensor:
        """Pixels (C, H, W) in [0, 1], for a plane of one seed."""
        with torch.autocast(self.generator.device.type, enabled=False):  # the caller's, if any
            return self._draw(window, plane)

    def _draw(self, window: Window, plane: Plane) -> Tensor:
        device, height = self.generator.device, len(window.rows)
        piece_size = PIECE if device.type == "cpu" else ACCELERATOR_PIECE
        shape = self.generator.channels, height, len(window.columns)
        pixels = torch.empty(shape, dtype=torch.float32, device=device)
        block_height = min(max(height, piece_size[0]), 1024)
        for block in window.split(block_height, BLOCK_PIXELS // block_height):
            shared = sources(self.fine, block, plane)[0]
            base = run_chain(self.coarse, pixels[:0], shared, plane)
            for piece in block.split(*piece_size):
                source = sources(self.fine, piece, plane)[0]
                x = base[(..., *source.within(shared))] if self.coarse else base
                x = run_chain(self.fine, x, piece, plane)[0].add_(1).mul_(0.5)
                x = with_unit_normals(x, self.maps)  # clamping first would tilt long vectors
                torch.clamp(x, 0, 1, out=pixels[(..., *piece.within(window))])
        return pixels
