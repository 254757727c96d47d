"""From one level of the plane to the next. `level` is always that of the result.

`linear` interpolates between cells' middles, `repeat` copies the parent, and `zeros` gives it to
its first child alone. `shuffle` lays each four channels out as 2 x 2 children, in reading order.
Two go one level coarser: `decimate` keeps the first child, and `mean` interpolates at the cell's
middle, which averages its four children.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastgen.model.windows import Axis, Index, Indices, Plane, Window, indices

ResampleMode = Literal["linear", "repeat", "zeros", "shuffle", "decimate", "mean"]
COARSER, INTERPOLATING = ("decimate", "mean"), ("linear", "mean")


def resampled_from(mode: ResampleMode, level: int, window: Window, plane: Plane) -> Window:
    """The window that `window` is computed from."""
    beyond = 2 if mode in INTERPOLATING else 1
    return Window(
        *(
            range(_read(mode, level, axis, span[0]), _read(mode, level, axis, span[-1]) + beyond)
            for axis, span in zip(plane.axes, window, strict=True)
        )
    )


class Taps(NamedTuple):
    """Along one axis, each cell is input cell `first` times `1 - share`, plus `share` of the next
    one if it interpolates, or of zero for `zeros`. Other modes have no share."""

    first: Indices
    share: NDArray[np.float32] | None


def taps(mode: ResampleMode, level: int, axis: Axis, span: range) -> Taps:
    """Counted from the start of the window that `span` is `resampled_from`. For `shuffle`, that
    window is already laid out at twice its size."""
    wanted = indices(span)
    found = _read(mode, level, axis, wanted)
    first = found - found[0]
    if mode in INTERPOLATING:
        _, part, whole = axis.between(wanted, level, mode in COARSER)
        return Taps(first, (part / whole).astype(np.float32))
    if mode in ("repeat", "decimate"):
        return Taps(first, None)
    child = wanted - axis.first_child(found, level + 1)
    return (
        Taps(first, child.astype(np.float32)) if mode == "zeros" else Taps(2 * first + child, None)
    )


def _read(mode: ResampleMode, level: int, axis: Axis, index: Index) -> Index:
    """The input cell that an output cell reads; to interpolate, it reads the next one too."""
    if mode in INTERPOLATING:
        return axis.between(index, level, mode in COARSER)[0]
    return (axis.first_child if mode == "decimate" else axis.parent)(index, level)
