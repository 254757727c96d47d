"""`model.windows` and `model.resampling` for the portable form, whose tile is an input.

The formulas are rearranged so that no product leaves 32 bits. A period is (2, 1), for x and y, and
is 0 where the axis is endless.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from fastgen.export.onnx.graph import AXES, Box, Value
from fastgen.export.onnx.int32 import counting_to, is_zero, wrapped
from fastgen.model.operations import Operation, Resample
from fastgen.model.resampling import COARSER, INTERPOLATING


class Coordinates:
    """The columns and rows of several operations' windows, as one array (operations, 2, N).

    Emulated arithmetic takes many nodes; this way all the levels of a network share them.
    """

    def __init__(self, boxes: Mapping[Operation, Box], period: Value) -> None:
        self.boxes, self.period = boxes, period
        starts = [box.start.unsqueeze(0) for box in boxes.values()]
        stops = [box.stop.unsqueeze(0) for box in boxes.values()]
        indices = _indices(
            Box(*(rows[0].op("Concat", *rows[1:], axis=0) for rows in (starts, stops)))
        )
        self.sides: NDArray[np.int64] = np.array([2**op.level for op in boxes]).reshape(-1, 1, 1)
        self.cells = (period + (self.sides - 1)) / self.sides
        self.repeats, self.indices = indices // self.cells.maximum(1), wrapped(indices, self.cells)

    def middle_pixels(self) -> Value:
        """A tile's cells are narrower than their level's, by `excess` pixels in all."""
        excess = self.cells * self.sides - self.period
        drift: Value = (-1 - self.indices * 2) * excess // (self.cells.maximum(1) * 2)
        return self.indices * self.sides + self.sides // 2 + drift

    def summed(self, op: Operation, columns: Value, rows: Value) -> Value:
        """One operation's (K, H, W), from parts (operations, K, N) for each column and each row."""
        at, size = list(self.boxes).index(op), self.boxes[op].size
        across, down = (
            part[at].indexed("Slice", [0], size[[axis]], [1]).unsqueeze(1 + axis)
            for axis, part in enumerate((columns, rows))
        )
        return across + down


def _indices(box: Box) -> Value:
    """The cells (..., 2, N) along each axis. Short sides repeat their last cell."""
    steps = counting_to(box.size.op("ReduceMax", keepdims=0))
    return (box.start.unsqueeze(-1) + steps).minimum(box.stop.unsqueeze(-1) - 1)


def resampled_from(op: Resample, box: Box, period: Value) -> Box:
    read, _ = _reads(op, box, period)
    return Box(read.take(0, 1), read.take(-1, 1) + (2 if op.mode in INTERPOLATING else 1))


def resample(op: Resample, x: Value, box: Box, period: Value) -> Value:
    """From maps on `resampled_from` the box, one axis after the other."""
    (read, within), source = _reads(op, box, period), resampled_from(op, box, period)
    offsets = read - source.start.unsqueeze(-1)
    for axis, dim in enumerate(AXES):
        cells, part = (v[axis].indexed("Slice", [0], box.size[[axis]]) for v in (offsets, within))
        if op.mode == "shuffle":  # the first children's channels, and the second's after them
            channels = np.arange(op.channels * (4 >> axis))
            x = x.take(channels[::2], 1).op("Concat", x.take(channels[1::2], 1), axis=dim)
            cells += part * source.size[axis]
        taken, part = x.take(cells, dim), part.unsqueeze(axis)
        if op.mode in INTERPOLATING:
            x = taken + (x.take(cells + 1, dim) - taken) * part
        else:
            x = taken * (1 - part).to(np.float32) if op.mode == "zeros" else taken
    return x


def _reads(op: Resample, box: Box, period: Value) -> tuple[Value, Value]:
    """The input cells (2, N) that are read, and where the output cells lie in them: how far
    towards the next one if they interpolate, or else which child they are."""
    side = 2 ** (op.level - 1 if op.mode in COARSER else op.level)
    fine = (period + (side - 1)) / side + is_zero(period) * 2  # endless is as if every two tiled
    coarse = (fine + 1) / 2
    if op.mode in COARSER:
        repeat, index = divmod(_indices(box), coarse)
        if op.mode == "decimate":
            return repeat * fine + index * 2, index * 0
        beyond, part = divmod(fine - coarse - index * (coarse * 2 - fine) * 2, coarse * 2)
        share = part.to(np.float32) / (coarse * 2).to(np.float32)
        return repeat * fine + index * 2 + beyond, share
    repeat, index = divmod(_indices(box), fine)
    parent, child = repeat * coarse + index / 2, index - index / 2 * 2
    if op.mode != "linear":
        return parent, child
    beyond, part = divmod((child - 1) * fine + index * (coarse * 2 - fine) + coarse, fine * 2)
    return parent + beyond, part.to(np.float32) / (fine * 2).to(np.float32)
