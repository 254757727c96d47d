"""The standard ONNX form: the endless plane, in 64-bit integers and ONNX's own resampling."""

import numpy as np

from fastgen.export.onnx.graph import AXES, Box, Graph, Value
from fastgen.export.onnx.noise import hashed_noise, noise_of_cells, owning_cells, stream_keys
from fastgen.model import operations as ops
from fastgen.model.guide import FRACTION_BITS, SHIFT_STREAMS
from fastgen.model.lattice import CYCLE
from fastgen.model.resampling import COARSER
from fastgen.model.windows import Plane

NEAREST = {"coordinate_transformation_mode": "asymmetric", "nearest_mode": "floor"}
LINEAR = {"coordinate_transformation_mode": "half_pixel", "mode": "linear"}


class StandardForm:
    def __init__(self) -> None:
        self.graph = Graph()
        self.seed = _words(self.graph.input("seed", []))
        origin = self.graph.input("origin", [2])
        self.window = Box(origin, origin + self.graph.input("size", [2]))
        self.boxes: dict[ops.Operation, Box] = {}

    def source(self, op: ops.Resample, box: Box) -> Box:
        if op.mode in COARSER:
            return Box(box.start * 2, box.stop * 2 - int(op.mode == "decimate"))
        wide = box.grown(1) if op.mode == "linear" else box
        return Box(wide.start // 2, (wide.stop + 1) // 2)

    def resampled(self, op: ops.Resample, x: Value, box: Box) -> Value:
        source = self.source(op, box)
        if op.mode == "decimate":
            return x.indexed("Slice", [0, 0], source.size, AXES, [2, 2])
        if op.mode == "mean":
            return x.op("AveragePool", kernel_shape=[2, 2], strides=[2, 2])
        if op.mode == "shuffle":
            return box.cut(x.op("DepthToSpace", blocksize=2, mode="CRD"), source.start * 2)
        no_region, how = Value(x.graph, "", np.float32), LINEAR if op.mode == "linear" else NEAREST
        x = box.cut(x.op("Resize", no_region, [1, 1, 2, 2], **how), source.start * 2)
        for coordinate in _coordinates(box) if op.mode == "zeros" else ():
            x = x * ((coordinate + 1) % 2).to(np.float32)
        return x

    def noise(self, op: ops.Noise) -> Value:
        x, y = _coordinates(self.boxes[op])
        return hashed_noise(self.seed, op.stream, _words(x), _words(y), op.channels)

    def pattern(self, op: ops.Pattern) -> Value:
        phases = self._phases(op)
        columns, rows = ((part % CYCLE).to(np.float32) / CYCLE for part in phases)
        phase = columns + rows
        grid = ((phase - phase.op("Floor")) * 2 - 1).op("Transpose", perm=[1, 2, 0]).unsqueeze(0)
        table = self.graph.constant(
            op.guide.table(op.level)[None, :-1, :-1].transpose(0, 3, 1, 2), np.float32
        )
        return table.op("GridSample", grid, align_corners=1)

    def cell_noise(self, op: ops.CellNoise) -> Value:
        (across, down), unit = self._phases(op), CYCLE >> FRACTION_BITS
        counted = np.diag(op.guide.frame(Plane((0,))).identify).reshape(2, 1, 1)
        cell = _words(owning_cells(op.guide, across // unit + down // unit) * counted)
        return noise_of_cells(self.seed, cell[0], cell[1])

    def _phases(self, op: ops.Pattern | ops.CellNoise) -> tuple[Value, Value]:
        """The part (2, 1, W) for each column and the part (2, H, 1) for each row."""
        steps, side = op.guide.frame(Plane((0,))).steps, 2**op.level
        across, down = (
            (index * side + side // 2) * steps[:, axis, None, None]
            for axis, index in enumerate(_coordinates(self.boxes[op]))
        )
        shifts = stream_keys(self.seed, np.reshape(SHIFT_STREAMS, (2, 1, 1)))
        return across, down + shifts.to(np.int64)


def _words(x: Value) -> Value:
    return (x % 2**32).to(np.uint32)


def _coordinates(box: Box) -> tuple[Value, Value]:
    """x (1, W) and y (H, 1)."""
    x, y = (box.start[axis].op("Range", box.stop[axis], 1).unsqueeze(axis) for axis in (0, 1))
    return x, y
