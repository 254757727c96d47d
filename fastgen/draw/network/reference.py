"""Each operation in plain NumPy, on maps (H, W, C): what the kernels must equal, and what draws
whatever they do not."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from fastgen.draw.box_sums import box_sums
from fastgen.images.maps import Pixels
from fastgen.images.normals import finish_pixels
from fastgen.model import operations as ops
from fastgen.model.guide import FRACTION_BITS, OWNER_BITS
from fastgen.model.lattice import CYCLE
from fastgen.model.noise import from_bytes, hash_inputs, hashed_bytes, words
from fastgen.model.resampling import INTERPOLATING, taps
from fastgen.model.windows import Plane, Window

Maps = NDArray[np.float32]

# They overwrite their argument.
ACTIVATIONS: dict[str, Callable[[Maps], object]] = {
    "none": lambda x: x,
    "relu": lambda x: np.maximum(x, 0, out=x),
    "leaky": lambda x: np.maximum(x, ops.LEAKY_SLOPE * x, out=x),
    "tanh": lambda x: np.tanh(x, out=x),
    "hardswish": lambda x: np.multiply(x, (x / 6 + 0.5).clip(0, 1), out=x),
}
PATCH_FLOATS = 2**19  # that one matrix product of a convolution reads, so they stay in the cache


def run(
    op: ops.Operation, window: Window, plane: Plane, *inputs: Maps, picture: Pixels | None = None
) -> Maps:
    match op, inputs:
        case ops.Noise(), []:
            hashed = hashed_bytes(*hash_inputs(plane, window, op.level, op.stream), op.channels)
            return from_bytes(hashed[0], op.impulses)
        case ops.Pattern(), []:
            return pattern(op, window, plane)
        case ops.CellNoise(), []:
            return cell_noise(op, window, plane)
        case ops.Convolve(), [x]:
            return convolve(op, x)
        case ops.Resample(), [x]:
            return resample(op, window, plane, x)
        case ops.HighPass(), [x]:
            return high_pass(x, op.radius)
        case ops.Concatenate(), _:
            return np.concatenate(inputs, 2)
        case ops.Add(), [a, b]:
            return a + b
        case ops.Modulate(), [a, b]:
            return a + (a + 1) * b
        case ops.Pixels(), [x] if picture is not None:
            np.multiply(x.transpose(2, 0, 1) + 1, 0.5, out=picture)
            return finish_pixels(picture, op.maps)
    raise NotImplementedError(type(op).__name__)


def pattern(op: ops.Pattern, window: Window, plane: Plane) -> Maps:
    table = op.guide.table(op.level)
    across, down = map(words, op.guide.phases(plane, window, op.level))
    scales = np.array(op.guide.pattern.shape[:0:-1], np.float32)[:, None, None] / CYCLE
    shares, cells = np.modf((across[:, None] + down[..., None]).astype(np.float32) * scales)
    (u, v), (column, row) = shares[..., None], cells.astype(np.int32)
    flat, corner = table.reshape(-1, op.channels), row * table.shape[1] + column
    above, below = (
        _between(flat.take(left, 0), flat.take(left + 1, 0), u)
        for left in (corner, corner + table.shape[1])
    )
    return _between(above, below, v)


def cell_noise(op: ops.CellNoise, window: Window, plane: Plane) -> Maps:
    noise, owners, columns, rows = op.guide.cells_in_view(plane, window, op.level)
    start, u, v = (columns[:, part] + rows[:, part, None] for part in range(3))
    spare = FRACTION_BITS - OWNER_BITS
    cells: Maps = noise.take(start + owners.take((v >> spare) * len(owners) + (u >> spare)), 0)
    return cells


def convolve(op: ops.Convolve, x: Maps) -> Maps:
    """As matrix products with each cell's patch, a few rows at a time."""
    side, weight = op.weight.shape[2], op.weight.transpose(2, 3, 1, 0).reshape(-1, op.channels)
    patches = np.moveaxis(np.lib.stride_tricks.sliding_window_view(x, (side, side), (0, 1)), 2, 4)
    y = np.empty((*patches.shape[:2], op.channels), np.float32)
    rows = max(PATCH_FLOATS // patches[0].size, 1)
    for top in range(0, len(y), rows):
        part = y[top : top + rows].reshape(-1, op.channels)
        np.matmul(patches[top : top + rows].reshape(len(part), -1), weight, out=part)
        part += op.bias
        ACTIVATIONS[op.activation](part)
    return y


def resample(op: ops.Resample, window: Window, plane: Plane, x: Maps) -> Maps:
    if op.mode == "shuffle":
        children = x.reshape(*x.shape[:2], -1, 2, 2).transpose(0, 3, 1, 4, 2)
        x = children.reshape(2 * len(x), -1, op.channels)
    for dim in (1, 0):
        first, share = taps(op.mode, op.level, plane.axes[dim], window[dim])
        taken = x.take(first, dim)
        if share is not None:
            other = x.take(first + 1, dim) if op.mode in INTERPOLATING else np.zeros(1, np.float32)
            taken = _between(taken, other, share.reshape(-1, *[1] * (2 - dim)))
        x = taken
    return x


def high_pass(x: Maps, radius: int) -> Maps:
    means: Maps = box_sums(x, radius) / (2 * radius + 1) ** 2
    return x[radius:-radius, radius:-radius] - means


def _between(a: Maps, b: Maps, share: Maps) -> Maps:
    return a + (b - a) * share
