"""Drawing windows of a network, of any size, in bounded memory."""

from functools import partial
from typing import Any

import numpy as np

from fastgen.draw.jit import compiler
from fastgen.draw.network import reference
from fastgen.draw.network.steps import BackEnd, Fusion, Readers, run_steps, translate
from fastgen.model.operations import Operation
from fastgen.model.program import Program, program_of, windows
from fastgen.model.windows import Plane, Window

# The fine levels run piece by piece, so that their maps stay in the last cache. The coarse ones
# have wide margins and little data, so they run once for a whole block of pieces.
BLOCK_SIDE = 1024
FIRST_COARSE_LEVEL = 2


class NumPyBackEnd:
    piece = 256, 1024

    def empty(self, *shape: int) -> reference.Maps:
        return np.empty(shape, np.float32)

    def fusion(self, last: Operation, read_by: Readers) -> Fusion:
        return Fusion([last], partial(reference.run, last))


def cpu_back_end() -> BackEnd:
    if not compiler.usable():
        return NumPyBackEnd()
    from fastgen.draw.network.kernels.back_end import KernelBackEnd

    return KernelBackEnd()


class Renderer:
    def __init__(self, program: Program, back_end: BackEnd) -> None:
        self.program, self.back_end, steps = program, back_end, translate(program, back_end)
        shared = set(program_of(*(s.result for s in steps if s.result.level >= FIRST_COARSE_LEVEL)))
        self.coarse = [step for step in steps if step.result in shared]
        self.fine = [step for step in steps if step.result not in shared]
        self.fine_operations = [one for one in program if one not in shared]
        self.handed_on = {one for step in self.fine for one, _ in step.reads if one in shared}

    def draw(self, window: Window, plane: Plane) -> Any:
        """Pixels (C, H, W) in [0, 1] as the back end's kind of array, for a plane of one seed."""
        picture, (height, width) = self.program[-1], map(len, window)
        pixels, (*hidden, last) = self.back_end.empty(picture.channels, height, width), self.fine
        block_height = min(max(height, BLOCK_SIDE // 4), BLOCK_SIDE)
        for block in window.split(block_height, BLOCK_SIDE**2 // block_height):
            whole = windows(self.program, {picture: block}, plane)
            base = run_steps(self.coarse, {}, whole, plane, self.handed_on)
            for piece in block.split(*self.back_end.piece):
                own = windows(self.fine_operations, {picture: piece}, plane)
                part = pixels[(..., *piece.within(window))]
                finish = last._replace(run=partial(last.run, picture=part))
                run_steps([*hidden, finish], base, own, plane)
        return pixels


def maps_of(result: Operation, window: Window, plane: Plane) -> reference.Maps:
    """Any operation's maps (H, W, C), in one piece and on the CPU."""
    program = program_of(result)
    needed = windows(program, {result: window}, plane)
    maps: reference.Maps = run_steps(translate(program, cpu_back_end()), {}, needed, plane)[result][
        0
    ]
    return maps
