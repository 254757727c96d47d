"""Drawing windows of a network, of any size, in bounded memory."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fastgen.draw.jit import compiler
from fastgen.draw.network import reference
from fastgen.draw.network.steps import BackEnd, Drawn, Fusion, Readers, Step, run_steps, translate
from fastgen.model.operations import Operation
from fastgen.model.program import Program, program_of, windows
from fastgen.model.windows import Plane, Window

# Fine levels run piece by piece, so that their maps stay in the last cache. Coarser ones have wide
# margins and little data, so from each of these levels up they run once for a block of this side.
BLOCK_SIDES = {4: 4096, 2: 1024}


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
        picture, (*hidden, last) = self.program[-1], self.fine
        pixels = self.back_end.empty(picture.channels, *map(len, window))
        for block, base in self._blocks(self.tiers, window, {}, plane):
            for piece in block.split(*self.back_end.piece):
                own = windows(self.fine_operations, {picture: piece}, plane)
                part = pixels[(..., *piece.within(window))]
                finish = last._replace(run=partial(last.run, picture=part))
                run_steps([*hidden, finish], base, own, plane)
        return pixels

    def _blocks(
        self, tiers: list[Tier], window: Window, given: Drawn, plane: Plane
    ) -> Iterator[tuple[Window, Drawn]]:
        """The last tier's, each with all that the tiers have drawn for it."""
        (side, steps, later, handed_on), *finer = tiers
        height = min(max(len(window.rows), side // 4), side)
        for block in window.split(height, side**2 // height):
            needed = windows(later, {self.program[-1]: block}, plane)
            drawn = run_steps(steps, given, needed, plane, handed_on)
            yield from self._blocks(finer, block, drawn, plane) if finer else [(block, drawn)]


def maps_of(result: Operation, window: Window, plane: Plane) -> reference.Maps:
    """Any operation's maps (H, W, C), in one piece and on the CPU."""
    program = program_of(result)
    needed = windows(program, {result: window}, plane)
    drawn = run_steps(translate(program, cpu_back_end()), {}, needed, plane)
    maps: reference.Maps = drawn[result][0]
    return maps
