"""Drawing windows of a network, of any size, in bounded memory."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fastgen.draw.jit import compiler, threads
from fastgen.draw.network import reference
from fastgen.draw.network.steps import BackEnd, Drawn, Fusion, Readers, Step, run_steps, translate
from fastgen.model.operations import Operation
from fastgen.model.program import Program, program_of, windows
from fastgen.model.windows import Plane, Window

# Fine levels run piece by piece, so that their maps stay in the last cache. Coarser ones have wide
# margins and little data, so from each of these levels up they run once for a block of this side.
BLOCK_SIDES = {4: 4096, 2: 1024}
# With so many blocks it pays to draw two at once, so that the cores need not wait for Python.
MANY_BLOCKS = 8


class NumPyBackEnd:
    piece, at_once = (256, 1024), 1

    def empty(self, *shape: int) -> reference.Maps:
        return np.empty(shape, np.float32)

    def fusion(self, last: Operation, read_by: Readers) -> Fusion:
        return Fusion([last], partial(reference.run, last))


def cpu_back_end() -> BackEnd:
    if not compiler.usable():
        return NumPyBackEnd()
    from fastgen.draw.network.kernels.back_end import KernelBackEnd

    return KernelBackEnd()


class Tier(NamedTuple):
    """`steps` run once for a block. `later` are their operations and those of all finer tiers,
    which read what is `handed_on`."""

    side: int
    steps: list[Step]
    later: list[Operation]
    handed_on: set[Operation]


class Renderer:
    def __init__(self, program: Program, back_end: BackEnd) -> None:
        self.program, self.back_end, self.tiers = program, back_end, list[Tier]()
        self.fine, self.fine_operations = translate(program, back_end), list(program)
        for level, side in BLOCK_SIDES.items():
            steps, later = self.fine, self.fine_operations
            own = set(program_of(*(one for s in steps for one in s.results if one.level >= level)))
            self.fine = [step for step in steps if step.results[0] not in own]
            self.fine_operations = [one for one in later if one not in own]
            read = {one for step in self.fine for one, _ in step.reads}
            self.tiers.append(
                Tier(side, [step for step in steps if step.results[0] in own], later, read)
            )

    def draw(self, window: Window, plane: Plane) -> Any:
        """Pixels (C, H, W) in [0, 1] as the back end's kind of array, for a plane of one seed."""
        pixels = self.back_end.empty(self.program[-1].channels, *map(len, window))
        self._fill(pixels, window, plane, self.tiers, {})
        return pixels

    def _fill(
        self, pixels: Any, window: Window, plane: Plane, tiers: list[Tier], given: Drawn
    ) -> None:
        """Draws what is left after the coarser tiers, which have `given` their results."""
        picture, (*hidden, last) = self.program[-1], self.fine
        if not tiers:
            for piece in window.split(*self.back_end.piece):
                own = windows(self.fine_operations, {picture: piece}, plane)
                part = pixels[(..., *piece.within(window))]
                finish = last._replace(run=partial(last.run, picture=part))
                run_steps([*hidden, finish], given, own, plane)
            return
        (side, steps, later, handed_on), *finer = tiers

        def fill(block: Window) -> None:
            drawn = run_steps(
                steps, given, windows(later, {picture: block}, plane), plane, handed_on
            )
            self._fill(pixels[(..., *block.within(window))], block, plane, finer, drawn)

        height = min(max(len(window.rows), side // 4), side)
        blocks = window.split(height, side**2 // height)
        at_once = 1 if finer or len(blocks) < MANY_BLOCKS else self.back_end.at_once
        threads.each(fill, blocks, threads=at_once)


def maps_of(result: Operation, window: Window, plane: Plane) -> reference.Maps:
    """Any operation's maps (H, W, C), in one piece and on the CPU."""
    program = program_of(result)
    needed = windows(program, {result: window}, plane)
    drawn = run_steps(translate(program, cpu_back_end()), {}, needed, plane)
    maps: reference.Maps = drawn[result][0]
    return maps
