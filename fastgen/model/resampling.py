"""From one level of the plane to the next. `level` is always that of the result.

`linear` interpolates between cells' middles, `repeat` copies the parent, and `zeros` gives it to
its first child alone. `shuffle` lays each four channels out as 2 x 2 children, in reading order.
`decimate` goes one level coarser, and keeps the first child.
"""

from typing import Literal

import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen.model.windows import Axis, Index, Indices, Plane, Window, indices

ResampleMode = Literal["linear", "repeat", "zeros", "shuffle", "decimate"]


def resampled_from(mode: ResampleMode, level: int, window: Window, plane: Plane) -> Window:
    """The window that `window` is computed from."""
    beyond = 2 if mode == "linear" else 1
    return Window(
        *(
            range(_read(mode, level, axis, span[0]), _read(mode, level, axis, span[-1]) + beyond)
            for axis, span in zip(plane.axes, window, strict=True)
        )
    )


def resample(x: Tensor, mode: ResampleMode, level: int, window: Window, plane: Plane) -> Tensor:
    """Maps (B, C, H, W) on `window`, from maps on `resampled_from` it."""
    even = plane.halves_evenly(level)
    if mode == "shuffle":
        x = _shuffled(x)
    elif even and mode in ("repeat", "linear"):
        x = F.interpolate(x, scale_factor=2.0, mode="bilinear" if mode == "linear" else "nearest")
    if even and mode in ("repeat", "linear", "shuffle"):
        source = resampled_from(mode, level, window, plane)
        return x[(..., *window.within(Window(*(range(2 * s.start, 2 * s.stop) for s in source))))]
    x = x.permute(0, 2, 3, 1)
    for dim, axis, span in zip((1, 2), plane.axes, window, strict=True):
        x = _along(x, dim, mode, level, axis, indices(span))
    return x.permute(0, 3, 1, 2)


def _read(mode: ResampleMode, level: int, axis: Axis, index: Index) -> Index:
    """The input cell that an output cell reads; `linear` reads the next one too."""
    if mode == "linear":
        return axis.between(index, level)[0]
    return (axis.first_child if mode == "decimate" else axis.parent)(index, level)


def _shuffled(x: Tensor) -> Tensor:
    """`pixel_shuffle(x, 2)`, in copies along whole rows, which are several times as quick."""
    batch, channels, height, width = x.shape
    fine = x.new_empty(batch, channels // 4, height, 2, width, 2)
    for place in range(4):
        fine[:, :, :, place // 2, :, place % 2] = x[:, place::4]
    return fine.view(batch, -1, 2 * height, 2 * width)


def _along(
    x: Tensor, dim: int, mode: ResampleMode, level: int, axis: Axis, wanted: Indices
) -> Tensor:
    """Resample (B, H, W, C) along one axis, cell by cell."""
    found, shape = _read(mode, level, axis, wanted), (-1, *[1] * (3 - dim))
    offsets = found - found[0]
    if mode == "shuffle":  # `x` is already laid out at twice the size
        offsets = 2 * offsets + wanted - axis.first_child(found, level + 1)
    places = torch.from_numpy(offsets).to(x.device)
    taken = x.index_select(dim, places)
    if mode == "linear":
        _, part, whole = axis.between(wanted, level)
        share = torch.from_numpy(part / whole).to(x).view(shape)
        return taken.lerp_(x.index_select(dim, places + 1), share)
    if mode == "zeros":
        kept = axis.first_child(found, level + 1) == wanted
        return taken * torch.from_numpy(kept).to(x).view(shape)
    return taken
