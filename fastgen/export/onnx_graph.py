"""Writing an ONNX graph as expressions.

Tracing cannot do it: a generator's windows are Python ranges and its hash runs partly in NumPy.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import onnx
from numpy.typing import ArrayLike, DTypeLike
from onnx import helper, numpy_helper

OPSET, IR_VERSION = 18, 8


class Graph:
    def __init__(self) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[onnx.TensorProto] = []
        self.inputs: list[onnx.ValueInfoProto] = []

    def input(self, name: str, shape: list[int]) -> "Value":
        self.inputs.append(helper.make_tensor_value_info(name, onnx.TensorProto.INT64, shape))
        return Value(self, name, np.int64)

    def constant(self, value: ArrayLike, dtype: DTypeLike) -> "Value":
        name = f"constant{len(self.constants)}"
        self.constants.append(numpy_helper.from_array(np.asarray(value, dtype), name))
        return Value(self, name, dtype)

    def model(self, output: "Value", name: str, shape: list[int | str]) -> onnx.ModelProto:
        nodes = [*self.nodes, helper.make_node("Identity", [output.name], [name])]
        outputs = [helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, shape)]
        graph = helper.make_graph(nodes, "texture", self.inputs, outputs, self.constants)
        opsets = [helper.make_opsetid("", OPSET)]
        return helper.make_model(graph, opset_imports=opsets, ir_version=IR_VERSION)


@dataclass(frozen=True)
class Value:
    """A tensor in a graph. Operators follow NumPy's, and plain numbers take the tensor's type."""

    graph: Graph
    name: str
    dtype: DTypeLike

    def op(self, kind: str, *others: "Value | ArrayLike", **attributes: Any) -> "Value":
        given = [o if isinstance(o, Value) else self.graph.constant(o, self.dtype) for o in others]
        name = f"value{len(self.graph.nodes)}"
        inputs = [value.name for value in (self, *given)]
        self.graph.nodes.append(helper.make_node(kind, inputs, [name], **attributes))
        return Value(self.graph, name, self.dtype)

    def indexed(self, kind: str, *others: "Value | ArrayLike", **attributes: Any) -> "Value":
        """As `op`, for operators whose further inputs are shapes, axes or indices."""
        given = [o if isinstance(o, Value) else self.graph.constant(o, np.int64) for o in others]
        return self.op(kind, *given, **attributes)

    def to(self, dtype: DTypeLike) -> "Value":
        cast = self.op("Cast", to=helper.np_dtype_to_tensor_dtype(np.dtype(dtype)))
        return Value(self.graph, cast.name, dtype)

    def reshape(self, *shape: int) -> "Value":
        return self.indexed("Reshape", shape)

    def __getitem__(self, index: "Value | ArrayLike") -> "Value":
        return self.indexed("Gather", index, axis=0)

    def __add__(self, other: "Value | ArrayLike") -> "Value":
        return self.op("Add", other)

    def __sub__(self, other: "Value | ArrayLike") -> "Value":
        return self.op("Sub", other)

    def __mul__(self, other: "Value | ArrayLike") -> "Value":
        return self.op("Mul", other)

    def __truediv__(self, other: "Value | ArrayLike") -> "Value":
        return self.op("Div", other)

    def __mod__(self, other: int) -> "Value":
        return self.op("Mod", other)

    def __floordiv__(self, other: int) -> "Value":
        return (self - self % other) / other  # ONNX rounds towards zero

    def __xor__(self, other: "Value") -> "Value":
        return self.op("BitwiseXor", other)

    def __rshift__(self, other: ArrayLike) -> "Value":
        return self.op("BitShift", other, direction="RIGHT")
