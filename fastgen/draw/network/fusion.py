"""Several operations that are drawn in one step."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from torch import Tensor

from fastgen.model.operations import Concatenate, Convolve, Operation, Resample

# Called with the window to draw, the plane, and each input's maps (1, C, H, W). The last
# step, which gives pixels, is also handed the `picture` (1, C, H, W) to draw them into.
Run = Callable[..., Tensor]
Readers = Mapping[Operation, Sequence[Operation]]


class Fusion(NamedTuple):
    """`run` gives the last of `operations`, from what they read besides one another, in order.
    Nothing else reads the earlier ones."""

    operations: Sequence[Operation]
    run: Run


def only_mixed(op: Operation, read_by: Readers) -> bool:
    """Whether no convolution follows. Few channels are then quickest each in one piece."""
    return all(
        not isinstance(reader, Convolve | Concatenate)
        and (not isinstance(reader, Resample) or only_mixed(reader, read_by))
        for reader in read_by[op]
    )
