"""The portable ONNX form: 32-bit types, few operators, and a `period` that closes the plane."""

from functools import cached_property

import numpy as np

from fastgen.export.onnx.graph import Box, Value
from fastgen.export.onnx.int32 import Int32Graph, wrapped
from fastgen.export.onnx.lattice import PortableGuide
from fastgen.export.onnx.noise import hash_parts, stream_keys, uniform, word_numbers
from fastgen.export.onnx.tiles import Coordinates, resample, resampled_from
from fastgen.model import operations as ops


class PortableForm:
    def __init__(self) -> None:
        self.graph = Int32Graph()
        self.seed = self.graph.input("seed", [])
        origin, size, period = (self.graph.input(n, [2]) for n in ("origin", "size", "period"))
        origin = wrapped(origin, period)
        self.window, self.period = Box(origin, origin + size), period.unsqueeze(1)
        self.boxes: dict[ops.Operation, Box] = {}

    def source(self, op: ops.Resample, box: Box) -> Box:
        return resampled_from(op, box, self.period)

    def resampled(self, op: ops.Resample, x: Value, box: Box) -> Value:
        return resample(op, x, box, self.period)

    def noise(self, op: ops.Noise) -> Value:
        coordinates, columns, rows = self._hashes
        own_rows = rows.take(word_numbers(op.channels), 1)
        return uniform(coordinates.summed(op, columns, own_rows), op.channels)

    def pattern(self, op: ops.Pattern) -> Value:
        return self._guide.pattern(op)

    def cell_noise(self, op: ops.CellNoise) -> Value:
        return self._guide.cell_noise(op)

    @cached_property
    def _hashes(self) -> tuple[Coordinates, Value, Value]:
        """The columns and rows of all the program's noise."""
        noises = [op for op in self.boxes if isinstance(op, ops.Noise)]
        coordinates = Coordinates({op: self.boxes[op] for op in noises}, self.period)
        keys = stream_keys(self.seed, np.reshape([op.stream for op in noises], (-1, 1, 1)))
        x, y = (coordinates.indices.take([axis], 1) for axis in (0, 1))
        words = word_numbers(max(op.channels for op in noises))
        return coordinates, *hash_parts(keys, x, y, words[:, None])

    @cached_property
    def _guide(self) -> PortableGuide:
        """A program has one guide at most."""
        guided = [op for op in self.boxes if isinstance(op, ops.Pattern | ops.CellNoise)]
        coordinates = Coordinates({op: self.boxes[op] for op in guided}, self.period)
        return PortableGuide(guided[0].guide, self.seed, coordinates)
