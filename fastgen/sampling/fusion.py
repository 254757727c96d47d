"""Several operations that are drawn in one step."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from torch import Tensor

from fastgen.program.operations import Operation

# Called with the window to draw, the plane, and each input's maps (1, C, H, W).
Run = Callable[..., Tensor]
Readers = Mapping[Operation, Sequence[Operation]]


class Fusion(NamedTuple):
    """`run` gives the last of `operations`, from what they read besides one another, in order.
    Nothing else reads the earlier ones."""

    operations: Sequence[Operation]
    run: Run
