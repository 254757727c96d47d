"""A program: operations in an order in which they can run, the picture last."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from fastgen.model.operations import Convolve, Operation
from fastgen.model.windows import Plane, Window

Program = tuple[Operation, ...]
Region = TypeVar("Region")


def program_of(*results: Operation) -> Program:
    """All that `results` are computed from, each operation after its inputs."""
    order: dict[Operation, None] = {}
    pending = list(reversed(results))
    while pending:
        if missing := [one for one in pending[-1].inputs if one not in order]:
            pending.append(missing[0])
        else:
            order[pending.pop()] = None
    return tuple(order)


def readers(program: Sequence[Operation]) -> dict[Operation, list[Operation]]:
    found: dict[Operation, list[Operation]] = {operation: [] for operation in program}
    for operation in program:
        for one in operation.inputs:
            found[one].append(operation)
    return found


def regions(
    program: Sequence[Operation],
    wanted: Mapping[Operation, Region],
    source: Callable[[Operation, Region], Region],
    joined: Callable[[Region, Region], Region],
) -> dict[Operation, Region]:
    """What each operation must draw for the `wanted` results, in a back end's own terms."""
    needed = dict(wanted)
    for operation in reversed(program):
        if operation.inputs:
            read = source(operation, needed[operation])
            for one in operation.inputs:
                needed[one] = joined(needed[one], read) if one in needed else read
    return needed


def windows(
    program: Sequence[Operation], wanted: Mapping[Operation, Window], plane: Plane
) -> dict[Operation, Window]:
    return regions(program, wanted, lambda one, window: one.source(window, plane), Window.joined)


def multiply_adds(program: Program) -> float:
    """The convolutions' cost for one pixel, margins aside."""
    return float(sum(op.weight.size / 4**op.level for op in program if isinstance(op, Convolve)))
