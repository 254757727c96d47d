"""A trained network as plain data, and its lowering to a program.

A new kind of layer needs one case here.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastgen.images.maps import Map
from fastgen.model import blueprint as specs
from fastgen.model import operations as ops
from fastgen.model.flow import Unrolled
from fastgen.model.guide import CELL_CHANNELS, Guide
from fastgen.model.lattice import Lattice
from fastgen.model.program import Program, program_of, windows
from fastgen.model.windows import Plane, Window

# In any one feature map, while drawing 256 x 256 pixels.
MAX_FLOATS = 2**27
MISFIT = "its weights do not fit the layers in its metadata"


@dataclass(frozen=True)
class Network:
    """`arrays` are named as in the state dict of a folded generator, such as `layers.3.weight`."""

    layers: specs.Blueprint
    arrays: Mapping[str, NDArray[Any]]
    lattice: Lattice | None = None

    @property
    def parameters(self) -> int:
        return sum(one.size for name, one in self.arrays.items() if name.startswith("layers."))

    def stored(self) -> dict[str, NDArray[Any]]:
        return dict(self.arrays)

    def followed_by(self, other: "Network") -> "Network":
        """`other` holds layers alone, which need not be able to begin a chain."""
        arrays = dict(self.arrays)
        for name, array in other.arrays.items():
            _, index, rest = name.split(".", 2)
            arrays[f"layers.{int(index) + len(self.layers)}.{rest}"] = array
        return Network((*self.layers, *other.layers), arrays, self.lattice)

    def check(self, maps: Sequence[Map]) -> None:
        """Raises a `ValueError` unless it can draw `maps`."""
        for name, value in self.arrays.items():
            if value.dtype != (np.int8 if name == "guide.owner" else np.float32):
                raise ValueError(f"{name!r} has the wrong type")
            if not np.isfinite(value).all():
                raise ValueError(f"{name!r} is not finite")
        program = self.lowered(maps)
        if not self.parameters or program[-1].channels != sum(one.channels for one in maps):
            raise ValueError("its layers do not draw the maps in its metadata")
        needed = windows(program, {program[-1]: Window.at(0, 0, 256, 256)}, Plane((0,)))
        if any(op.channels * len(y) * len(x) > MAX_FLOATS for op, (y, x) in needed.items()):
            raise ValueError("its layers would need an absurd amount of memory")

    def output(self, level: int = 0) -> ops.Operation:
        """The last layer's, which draws `level`. Its values are 2 pixel - 1."""
        guide = Guide.stored(self.lattice, self.arrays) if self.lattice else None
        lowering = Lowering(guide, self.arrays)
        last = lowering.chain(self.layers, "layers", None, level)
        if lowering.unused:
            raise ValueError(MISFIT)
        return last

    def lowered(self, maps: Sequence[Map]) -> Program:
        last = self.output()
        pixels = ops.Pixels(level=0, channels=last.channels, inputs=(last,), maps=tuple(maps))
        return program_of(pixels)


class Lowering:
    """Joins take their streams of noise in order, so that layers can be added to the end of a
    generator without changing what it draws."""

    def __init__(
        self, guide: Guide | None, arrays: Mapping[str, NDArray[Any]], first_stream: int = 0
    ) -> None:
        self.guide, self.arrays, self.streams = guide, arrays, count(first_stream)
        self.unused = arrays.keys() - (("guide.pattern", "guide.owner") if guide else ())

    def chain(
        self, layers: Sequence[specs.LayerSpec], name: str, x: ops.Operation | None, last_level: int
    ) -> ops.Operation:
        levels = specs.levels(layers, last_level, begins=x is None)
        for index, (spec, level) in enumerate(zip(layers, levels, strict=True)):
            if isinstance(spec, specs.JoinSpec):
                new = self.joined(spec, f"{name}.{index}", level)
                x = ops.concatenated(x, new) if x else new
            elif isinstance(spec, specs.FlowSpec):
                take = partial(self.take, f"{name}.{index}")
                x = Unrolled(spec, level, take, self.streams).result(x, self.guide)
            elif x:
                x = self.layer(spec, f"{name}.{index}", x, level)
        assert x is not None
        return x

    def layer(
        self, spec: specs.LayerSpec, name: str, x: ops.Operation, level: int
    ) -> ops.Operation:
        match spec:
            case specs.ConvSpec():
                return self.convolved(spec, name, x)
            case specs.ResampleSpec():
                return ops.resampled(x, spec.mode)
            case specs.HighPassSpec():
                return ops.HighPass(
                    level=level, channels=x.channels, inputs=(x,), radius=spec.radius
                )
            case specs.ResidualSpec():
                return ops.combined(ops.Add, self.chain(spec.body, f"{name}.body", x, level), x)
            case specs.DetailSpec():
                body = self.chain(spec.body, f"{name}.layers", x, level)
                return ops.combined(ops.Add, body, self.chain(spec.shortcut, name, x, level))
            case specs.VariationSpec():
                gain = self.chain(spec.body, f"{name}.layers", None, level)
                return ops.combined(ops.Modulate, x, gain)
        raise NotImplementedError(spec.kind)

    def joined(self, spec: specs.JoinSpec, name: str, level: int) -> ops.Operation:
        stream = next(self.streams)
        noise = ops.Noise(level=level, channels=spec.noise, stream=stream, impulses=spec.impulses)
        parts: list[ops.Operation] = [noise]
        if spec.guide:
            parts.append(pattern := ops.pattern(self.guide, level))
            parts.append(ops.CellNoise(level=level, channels=CELL_CHANNELS, guide=pattern.guide))
        return self.chain(spec.branch, f"{name}.branch", ops.concatenated(*parts), level)

    def convolved(self, spec: specs.ConvSpec, name: str, x: ops.Operation) -> ops.Operation:
        if spec.norm != "none":
            raise ValueError(MISFIT)
        weight = self.take(name, "weight", spec.channels, x.channels, spec.kernel, spec.kernel)
        return ops.convolved(x, weight, self.take(name, "bias", spec.channels), spec.activation)

    def take(self, layer: str, name: str, *shape: int) -> NDArray[np.float32]:
        if (array := self.arrays.get(f"{layer}.{name}")) is None or array.shape != shape:
            raise ValueError(MISFIT)
        self.unused.discard(f"{layer}.{name}")
        return array
