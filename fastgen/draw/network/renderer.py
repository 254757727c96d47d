"""Drawing windows of any size quickly, in bounded memory."""

from functools import partial

import torch
from torch import Tensor

from fastgen.draw.jit import compiler
from fastgen.draw.network.steps import run_steps, translate
from fastgen.draw.tensors.devices import exact_float32
from fastgen.model.program import Program, program_of, windows
from fastgen.model.windows import Plane, Window

# In plain torch on a CPU, the fine levels run on pieces whose maps stay in the last cache. The
# coarse ones have wide margins and little data, so they run once for a whole block of pieces.
SMALL_PIECE, PIECE = (256, 1024), (1024, 1024)
BLOCK_PIXELS = 1024**2
FIRST_COARSE_LEVEL = 2


class Renderer:
    """`program`'s weights are on `device`."""

    def __init__(self, program: Program, device: torch.device) -> None:
        self.program, self.device = program, device
        with exact_float32(device):
            steps = translate(program, device)
        shared = set(program_of(*(s.result for s in steps if s.result.level >= FIRST_COARSE_LEVEL)))
        self.coarse = [step for step in steps if step.result in shared]
        self.fine = [step for step in steps if step.result not in shared]
        self.fine_operations = [one for one in program if one not in shared]
        self.handed_on = {one for step in self.fine for one, _ in step.reads if one in shared}

    @torch.no_grad()
    def draw(self, window: Window, plane: Plane) -> Tensor:
        """Pixels (C, H, W) in [0, 1], for a plane of one seed."""
        with exact_float32(self.device):
            return self._draw(window, plane)

    def _draw(self, window: Window, plane: Plane) -> Tensor:
        picture, height = self.program[-1], len(window.rows)
        piece_size = SMALL_PIECE if self.device.type == "cpu" and not compiler.usable() else PIECE
        shape = picture.channels, height, len(window.columns)
        pixels = torch.empty(shape, dtype=torch.float32, device=self.device)
        *hidden, last = self.fine
        block_height = min(max(height, SMALL_PIECE[0]), PIECE[0])
        for block in window.split(block_height, BLOCK_PIXELS // block_height):
            whole = windows(self.program, {picture: block}, plane)
            base = run_steps(self.coarse, {}, whole, plane, self.handed_on)
            for piece in block.split(*piece_size):
                own = windows(self.fine_operations, {picture: piece}, plane)
                part = pixels[(None, ..., *piece.within(window))]
                finish = last._replace(run=partial(last.run, picture=part))
                run_steps([*hidden, finish], base, own, plane)
        return pixels
