"""Writing an ONNX graph as expressions.

Tracing cannot do it: a generator's windows are Python ranges and its hash runs partly in NumPy.
"""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import onnx
from numpy.typing import ArrayLike, DTypeLike
from onnx import helper, numpy_helper

# Windows are (x, y) pairs, as the inputs are; these are the axes of a feature map that they span.
AXES = [3, 2]
FIRST_OPSET_WITH_AXES_AS_INPUTS = 13
LARGEST_INT32 = 2**31 - 1


class Graph:
    """What is asked for twice is computed once."""

    opset: ClassVar[int] = 18
    integer: ClassVar[DTypeLike] = np.int64

    def __init__(self) -> None:
        self.nodes: dict[bytes, onnx.NodeProto] = {}
        self.constants: dict[bytes, onnx.TensorProto] = {}
        self.inputs: list[onnx.ValueInfoProto] = []

    def input(self, name: str, shape: list[int]) -> "Value":
        self.inputs.append(helper.make_tensor_value_info(name, _type_of(self.integer), shape))
        return Value(self, name, self.integer)

    def constant(self, value: ArrayLike, dtype: DTypeLike) -> "Value":
        """Integers wrap to fit `dtype`."""
        tensor = numpy_helper.from_array(np.asarray(value).astype(dtype))
        content, tensor.name = tensor.SerializeToString(), f"constant{len(self.constants)}"
        return Value(self, self.constants.setdefault(content, tensor).name, dtype)

    def node(self, kind: str, inputs: list[str], attributes: dict[str, Any]) -> str:
        """The name of its output."""
        node = helper.make_node(kind, inputs, [], **attributes)
        content, node.name = node.SerializeToString(), f"{kind}{len(self.nodes)}"
        node.output.append(f"v{len(self.nodes)}")
        return str(self.nodes.setdefault(content, node).output[0])

    def model(self, output: "Value", name: str, shape: list[int | str]) -> onnx.ModelProto:
        """Of the nodes that lead to `output`, which must be no other node's input."""
        needed, nodes = {output.name}, []
        for node in reversed(self.nodes.values()):
            if node.output[0] in needed:
                needed.update(node.input)
                nodes.append(node)
        nodes[0].output[0] = name
        constants = [one for one in self.constants.values() if one.name in needed]
        outputs = [helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, shape)]
        graph = helper.make_graph(nodes[::-1], "texture", self.inputs, outputs, constants)
        return helper.make_model_gen_version(
            graph, opset_imports=[helper.make_opsetid("", self.opset)], producer_name="fastgen"
        )

    # The rest is what the portable form has to spell in other operators.

    def divmod(self, x: "Value", divisor: "Value | ArrayLike") -> tuple["Value", "Value"]:
        """As Python's, for a positive divisor. ONNX's `Div` rounds towards zero."""
        rest = x.op("Mod", divisor)
        return (x - rest) / divisor, rest

    def xor(self, a: "Value", b: "Value") -> "Value":
        return a.op("BitwiseXor", b)

    def xorshift(self, word: "Value", shift: int) -> "Value":
        """word ^ (word >> shift)."""
        return self.xor(word, word.op("BitShift", shift, direction="RIGHT"))

    def byte(self, word: "Value", shift: ArrayLike) -> "Value":
        """(word >> shift) & 255."""
        return word.op("BitShift", shift, direction="RIGHT").op("BitwiseAnd", 255)


def _type_of(dtype: DTypeLike) -> int:
    return helper.np_dtype_to_tensor_dtype(np.dtype(dtype))


@dataclass(frozen=True)
class Value:
    """A tensor in a graph. Plain numbers take the tensor's type.

    Operators follow NumPy's, but `/` keeps integers whole, and rounds them towards zero.
    """

    graph: Graph
    name: str
    dtype: DTypeLike

    def op(self, kind: str, *others: "Value | ArrayLike", **attributes: Any) -> "Value":
        given = [o if isinstance(o, Value) else self.graph.constant(o, self.dtype) for o in others]
        name = self.graph.node(kind, [value.name for value in (self, *given)], attributes)
        return Value(self.graph, name, self.dtype)

    def indexed(self, kind: str, *others: "Value | ArrayLike", **attributes: Any) -> "Value":
        """As `op`, for operators whose further inputs are axes or indices."""
        graph = self.graph
        given = [o if isinstance(o, Value) else graph.constant(o, graph.integer) for o in others]
        return self.op(kind, *given, **attributes)

    def along(self, kind: str, *axes: int, **attributes: Any) -> "Value":
        """A reduction, or `Unsqueeze`."""
        if self.graph.opset < FIRST_OPSET_WITH_AXES_AS_INPUTS:
            return self.op(kind, axes=axes, **attributes)
        return self.indexed(kind, axes, **attributes)

    def unsqueeze(self, *axes: int) -> "Value":
        return self.along("Unsqueeze", *axes)

    def take(self, index: "Value | ArrayLike", axis: int) -> "Value":
        return self.indexed("Gather", index, axis=axis)

    def to(self, dtype: DTypeLike) -> "Value":
        return Value(self.graph, self.op("Cast", to=_type_of(dtype)).name, dtype)

    def minimum(self, other: "Value | ArrayLike") -> "Value":
        """Without `Min`, which the portable form lacks."""
        return self - (self - other).op("Clip", 0, LARGEST_INT32)

    def maximum(self, other: "Value | ArrayLike") -> "Value":
        return (self - other).op("Clip", 0, LARGEST_INT32) + other

    def __getitem__(self, index: "Value | ArrayLike") -> "Value":
        return self.take(index, 0)

    def __add__(self, other: "Value | ArrayLike") -> "Value":
        return self.op("Add", other)

    def __sub__(self, other: "Value | ArrayLike") -> "Value":
        return self.op("Sub", other)

    def __rsub__(self, other: int) -> "Value":
        return self.graph.constant(other, self.dtype) - self

    def __mul__(self, other: "Value | ArrayLike") -> "Value":
        return self.op("Mul", other)

    def __truediv__(self, other: "Value | ArrayLike") -> "Value":
        return self.op("Div", other)

    def __divmod__(self, other: "Value | ArrayLike") -> tuple["Value", "Value"]:
        return self.graph.divmod(self, other)

    def __floordiv__(self, other: "Value | ArrayLike") -> "Value":
        return self.graph.divmod(self, other)[0]

    def __mod__(self, other: "Value | ArrayLike") -> "Value":
        return self.graph.divmod(self, other)[1]

    def __abs__(self) -> "Value":
        return self.op("Abs")


class Box(NamedTuple):
    """A window whose corners are computed in the graph. `stop` lies just outside it."""

    start: Value
    stop: Value

    @property
    def size(self) -> Value:
        return self.stop - self.start

    def grown(self, margin: int) -> "Box":
        return Box(self.start - margin, self.stop + margin) if margin else self

    def joined(self, other: "Box") -> "Box":
        return Box(self.start.minimum(other.start), self.stop.maximum(other.stop))

    def cut(self, x: Value, corner: Value) -> Value:
        """This window out of maps that begin at `corner`."""
        # Rows first: a WebGPU back end of ONNX Runtime Web slices wrongly unless the axes ascend.
        start, stop = ((end - corner)[[1, 0]] for end in self)
        return x.indexed("Slice", start, stop, AXES[::-1])
