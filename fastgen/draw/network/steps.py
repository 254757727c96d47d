"""A program as steps, each of which a back end does at once for one or more operations."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from fastgen.model.operations import Operation
from fastgen.model.program import Program, readers
from fastgen.model.windows import Plane, Window

# Called with the window to draw, the plane, and each input's maps (H, W, C). The last step, which
# gives pixels, is also handed the `picture` (C, H, W) to draw them into.
Run = Callable[..., Any]
Readers = Mapping[Operation, Sequence[Operation]]
Drawn = dict[Operation, tuple[Any, Window]]


class Fusion(NamedTuple):
    """`run` gives the last of `operations`, from what they read besides one another, in order.
    Nothing else reads the earlier ones, except one that is `also` given: `run` then takes its
    window before the other, and returns its maps before the others."""

    operations: Sequence[Operation]
    run: Run
    also: Sequence[Operation] = ()


class BackEnd(Protocol):
    """`piece` is the largest (height, width) that it should draw in one go. It may draw so many
    blocks `at_once`, each from a thread of its own."""

    piece: tuple[int, int]
    at_once: int

    def empty(self, *shape: int) -> Any: ...

    def fusion(self, last: Operation, read_by: Readers) -> Fusion: ...


class Step(NamedTuple):
    """`run` gives `results`. Each of `reads` is an input, and the operation that says where."""

    results: Sequence[Operation]
    run: Run
    reads: Sequence[tuple[Operation, Operation]]


def reads_of(fused: Sequence[Operation]) -> list[tuple[Operation, Operation]]:
    return [(one, reader) for reader in fused for one in reader.inputs if one not in fused]


def translate(program: Program, back_end: BackEnd) -> list[Step]:
    read_by, done, steps = readers(program), set[Operation](), dict[Operation, Step]()
    for last in reversed(program):
        if last not in done:
            fused, run, also = back_end.fusion(last, read_by)
            results = *also, last
            steps[results[0]] = Step(results, run, reads_of(fused))
            done.update(fused)
    return [steps[one] for one in program if one in steps]


def run_steps(
    steps: Sequence[Step],
    given: Drawn,
    windows: Mapping[Operation, Window],
    plane: Plane,
    kept: Collection[Operation] = (),
) -> Drawn:
    """The results that are `kept`, or that no step reads. The others are freed once read."""
    drawn, last_reader = dict(given), {one: step for step in steps for one, _ in step.reads}
    for step in steps:
        inputs = [
            drawn[one][0][reader.source(windows[reader], plane).within(drawn[one][1])]
            for one, reader in step.reads
        ]
        for one, _ in step.reads:
            if last_reader[one] is step and one not in kept:
                drawn.pop(one, None)
        own = [windows[one] for one in step.results]
        maps = step.run(*own, plane, *inputs)
        pairs = zip(maps if own[1:] else [maps], own, strict=True)
        drawn.update(zip(step.results, pairs, strict=True))
        del maps, pairs  # or they would outlast their last reader
    return drawn
