"""The portable ONNX form: 32-bit types, few operators, and a `period` that closes the plane."""

from collections.abc import Mapping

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
        self._hashes: tuple[Coordinates, Value, Value] | None = None
        self._guide: PortableGuide | None = None

    def source(self, op: ops.Resample, box: Box) -> Box:
        return resampled_from(op, box, self.period)

    def resampled(self, op: ops.Resample, x: Value, box: Box) -> Value:
        return resample(op, x, box, self.period)

    def noise(self, op: ops.Noise, boxes: Mapping[ops.Operation, Box]) -> Value:
        self._hashes = self._hashes or self._hashed(boxes)
        coordinates, columns, rows = self._hashes
        own_rows = rows.take(word_numbers(op.channels), 1)
        return uniform(coordinates.summed(op, columns, own_rows), op.channels)

    def pattern(self, op: ops.Pattern, boxes: Mapping[ops.Operation, Box]) -> Value:
        return self._guide_of(op, boxes).pattern(op)

    def cell_noise(self, op: ops.CellNoise, boxes: Mapping[ops.Operation, Box]) -> Value:
        return self._guide_of(op, boxes).cell_noise(op)

    def _hashed(self, boxes: Mapping[ops.Operation, Box]) -> tuple[Coordinates, Value, Value]:
        """The columns and rows of all the program's noise."""
        noises = [op for op in boxes if isinstance(op, ops.Noise)]
        coordinates = Coordinates({op: boxes[op] for op in noises}, self.period)
        keys = stream_keys(self.seed, np.reshape([op.stream for op in noises], (-1, 1, 1)))
        x, y = (coordinates.indices.take([axis], 1) for axis in (0, 1))
        words = word_numbers(max(op.channels for op in noises))
        return coordinates, *hash_parts(keys, x, y, words[:, None])

    def _guide_of(
        self, op: ops.Pattern | ops.CellNoise, boxes: Mapping[ops.Operation, Box]
    ) -> PortableGuide:
        """A program has one guide at most."""
        if not self._guide:
            kinds = ops.Pattern, ops.CellNoise
            guided = {one: box for one, box in boxes.items() if type(one) in kinds}
            self._guide = PortableGuide(op.guide, self.seed, Coordinates(guided, self.period))
        return self._guide
