"""The two passes of dynamic quantisation as compiled kernels: find the range, then round."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fastgen.draw.jit.tracing import Array, Trace, Value
from fastgen.learn.features.openmp import OpenMPKernel

LANES = 64  # channels must be a multiple of this
Rows = NDArray[np.float32]


def as_rows(maps: Tensor) -> Rows:
    """From (B, C, H, W) to (B H, W C)."""
    return np.ascontiguousarray(maps.detach().numpy().transpose(0, 2, 3, 1)).reshape(
        len(maps) * maps.shape[2], -1
    )


def largest(x: Rows, gate: Rows) -> float:
    """The largest magnitude of `x` where `gate` is positive."""
    each = np.empty((len(x), LANES), np.float32)
    _largest(len(x), x, gate, each)
    return float(each.max())


def rounded(x: Rows, gate: Rows, shape: torch.Size, gain: float, zero: int) -> Tensor:
    """`gain` x + `zero` as bytes (B, C, H + 2, W + 2), with `zero` on the border."""
    batch, channels, height, width = shape
    y = np.full((batch, height + 2, (width + 2) * channels), zero, np.uint8)
    numbers = np.array([gain, zero + 0.5], np.float32)
    _round(len(x), x, gate, numbers, y[:, 1:-1, channels:-channels])
    return torch.from_numpy(y.reshape(batch, height + 2, -1, channels).transpose(0, 3, 1, 2))


def _gated(x: Array, gate: Array) -> Value:
    return x.load(LANES).where(gate.load(LANES) > 0.0, 0.0)


@OpenMPKernel
def _largest(trace: Trace, row: Value, x: Array, gate: Array, each: Array) -> None:
    most = trace.scratch(LANES)
    most.store(trace.constant([0] * LANES, "float32"))
    for first in trace.loop(x.shape[1], LANES):
        value = _gated(x[row, first], gate[row, first])
        most.store(value.at_least(0.0 - value).at_least(most.load(LANES)))
    each[row].store(most.load(LANES))


@OpenMPKernel
def _round(trace: Trace, row: Value, x: Array, gate: Array, numbers: Array, y: Array) -> None:
    own, gain, offset = y[row // y.shape[1], row % y.shape[1]], numbers[0].load(), numbers[1].load()
    for first in trace.loop(x.shape[1], LANES):
        level = _gated(x[row, first], gate[row, first]) * gain + offset
        own[first].store(level.to("int32").to("uint8"))
