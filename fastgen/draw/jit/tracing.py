"""Numbers and arrays that write LLVM's intermediate code when Python computes with them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from math import prod
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir

Operand: TypeAlias = "Value | int | float"
Size: TypeAlias = "Value | int"

ALIGNMENT = 64  # a cache line
MOST_ON_STACK = 1024  # bytes of one scratch; a thread's stack may be small
INDEX, POINTER = ir.IntType(64), ir.PointerType()
TYPES = {"float32": ir.FloatType()} | {
    f"{sign}int{bits}": ir.IntType(bits) for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def _intrinsic(builder: Any, name: str, result: Any, *operands: Any) -> Any:
    signature = ir.FunctionType(result, [one.type for one in operands])
    return builder.call(builder.module.declare_intrinsic(name, fnty=signature), operands)


class Value:
    """A float, a signed integer that wraps, or a vector of either. Operands have one type.

    `//` and `%` are for what is not negative.
    """

    def __init__(self, builder: Any, code: Any) -> None:
        self.builder, self.code = builder, code
        self.lanes: int = getattr(code.type, "count", 0)
        self.element = code.type.element if self.lanes else code.type
        self.is_float = isinstance(self.element, ir.FloatType)

    def _new(self, code: Any) -> "Value":
        return Value(self.builder, code)

    def like(self, other: Operand) -> "Value":
        if isinstance(other, Value):
            return other.spread(self.lanes) if self.lanes and not other.lanes else other
        return self._new(self.code.type([other] * self.lanes if self.lanes else other))

    def _apply(self, name: str, other: Operand) -> "Value":
        operands = self.code, self.like(other).code
        if self.is_float:  # a product and a sum may become one instruction
            return self._new(getattr(self.builder, f"f{name}")(*operands, flags=["contract"]))
        return self._new(getattr(self.builder, name)(*operands))

    def __add__(self, other: Operand) -> "Value":
        return self._apply("add", other)

    def __sub__(self, other: Operand) -> "Value":
        return self._apply("sub", other)

    def __rsub__(self, other: float) -> "Value":
        return self.like(other) - self

    def __mul__(self, other: Operand) -> "Value":
        return self._apply("mul", other)

    __radd__, __rmul__ = __add__, __mul__

    def plus_product(self, a: "Value", b: "Value") -> "Value":
        """For vectors of floats. Left to itself, LLVM splits this in two where it ends a loop."""
        operands = (self.like(one).code for one in (a, b, self))
        return self._new(
            _intrinsic(self.builder, f"llvm.fma.v{self.lanes}f32", self.code.type, *operands)
        )

    def __truediv__(self, other: Operand) -> "Value":
        return self._apply("div", other)

    def __floordiv__(self, other: Size) -> "Value":
        return self._apply("udiv", other)

    def __mod__(self, other: Size) -> "Value":
        return self._apply("urem", other)

    def __and__(self, other: Size) -> "Value":
        return self._apply("and_", other)

    def __xor__(self, other: Size) -> "Value":
        return self._apply("xor", other)

    def __rshift__(self, other: Size) -> "Value":
        return self._apply("ashr", other)

    def _compare(self, how: str, other: Operand) -> "Value":
        compare = self.builder.fcmp_ordered if self.is_float else self.builder.icmp_signed
        return self._new(compare(how, self.code, self.like(other).code))

    def __lt__(self, other: Operand) -> "Value":
        return self._compare("<", other)

    def __gt__(self, other: Operand) -> "Value":
        return self._compare(">", other)

    def equals(self, other: Operand) -> "Value":
        return self._compare("==", other)

    def __invert__(self) -> "Value":
        return self._new(self.builder.not_(self.code))

    def __bool__(self) -> bool:
        raise TypeError("a traced value is not known until the kernel runs")

    def where(self, condition: "Value", other: Operand) -> "Value":
        return self._new(self.builder.select(condition.code, self.code, self.like(other).code))

    def at_most(self, other: Operand) -> "Value":
        return self.where(self < other, other)

    def at_least(self, other: Operand) -> "Value":
        return self.where(self > other, other)

    def to(self, dtype: str) -> "Value":
        """From a signed integer, or from a float towards zero. True becomes -1."""
        element = TYPES[dtype]
        target = ir.VectorType(element, self.lanes) if self.lanes else element
        if self.is_float or dtype == "float32":
            convert = self.builder.fptosi if self.is_float else self.builder.sitofp
        else:
            convert = (
                self.builder.sext if element.width > self.element.width else self.builder.trunc
            )
        return self._new(convert(self.code, target))

    def sum(self) -> "Value":
        """Of a vector whose lanes are a power of two."""
        if self.lanes == 1:
            return self.lane(0)
        half = self.lanes // 2
        return (self.picked(range(half)) + self.picked(range(half, self.lanes))).sum()

    def lane(self, number: int) -> "Value":
        return self._new(self.builder.extract_element(self.code, INDEX(number)))

    def spread(self, lanes: int) -> "Value":
        """A scalar in every lane."""
        one = self.builder.insert_element(ir.VectorType(self.element, 1)(None), self.code, INDEX(0))
        return self._new(one).picked([0] * lanes)

    def picked(self, lanes: Sequence[int], more: "Value | None" = None) -> "Value":
        """The lanes of `more` are numbered after its own."""
        order = ir.VectorType(TYPES["int32"], len(lanes))(list(lanes))
        return self._new(
            self.builder.shuffle_vector(self.code, (self if more is None else more).code, order)
        )


class Array:
    """Strided memory whose last axis is contiguous. Strides count elements; nothing is checked."""

    def __init__(
        self, builder: Any, start: Any, dtype: str, shape: Sequence[Size], strides: Sequence[Size]
    ) -> None:
        self.builder, self.start, self.dtype = builder, start, dtype
        self.shape, self.strides = tuple(shape), tuple(strides)

    def __getitem__(self, index: "Size | tuple[Size, ...]") -> "Array":
        """The part that begins there, without the axes that are indexed."""
        start, indices = self.start, index if isinstance(index, tuple) else (index,)
        for at, stride in zip(indices, self.strides, strict=False):
            offset = (at.to("int64") if isinstance(at, Value) else at) * stride
            steps = [offset.code if isinstance(offset, Value) else INDEX(offset)]
            start = self.builder.gep(start, steps, source_etype=TYPES[self.dtype])
        rest = slice(len(indices), None)
        return Array(self.builder, start, self.dtype, self.shape[rest], self.strides[rest])

    def shifted(self, *index: Size) -> "Array":
        """The same axes, beginning at `index`."""
        return Array(self.builder, self[index].start, self.dtype, self.shape, self.strides)

    def load(self, lanes: int = 0, mask: Value | None = None) -> Value:
        """The first element, or a vector of the first `lanes`. Those outside `mask` are zero, and
        are not read."""
        kind = ir.VectorType(TYPES[self.dtype], lanes) if lanes else TYPES[self.dtype]
        if mask is None:
            return Value(self.builder, self.builder.load(self.start, typ=kind, align=1))
        name = f"llvm.masked.load.v{lanes}{kind.element.intrinsic_name}.p0"
        operands = self.start, TYPES["int32"](1), mask.code, kind(None)
        return Value(self.builder, _intrinsic(self.builder, name, kind, *operands))

    def view(self, dtype: str, *strides: Size) -> "Array":
        """The same bytes onwards, as rows of another type."""
        return Array(self.builder, self.start, dtype, (), (*strides, 1))

    @property
    def address(self) -> Value:
        return Value(self.builder, self.builder.ptrtoint(self.start, INDEX))

    def prefetch(self) -> None:
        """Any address will do."""
        operands = self.start, *map(TYPES["int32"], (0, 3, 1))  # data, to be read, and soon
        _intrinsic(self.builder, "llvm.prefetch.p0", ir.VoidType(), *operands)

    def store(self, value: Value, mask: Value | None = None) -> None:
        if mask is None:
            self.builder.store(value.code, self.start, align=1)
        else:
            name = f"llvm.masked.store.v{value.lanes}{value.element.intrinsic_name}.p0"
            operands = value.code, self.start, TYPES["int32"](1), mask.code
            _intrinsic(self.builder, name, ir.VoidType(), *operands)

    def where(self, condition: Value, other: "Array") -> "Array":
        """One of two arrays of one type and as many axes."""

        def either(a: Size, b: Size) -> Size:
            same = a is b or (isinstance(a, int) and a == b)
            return a if same else (Value(self.builder, INDEX(0)) + a).where(condition, b)

        start = self.builder.select(condition.code, self.start, other.start)
        shape, strides = (
            map(either, self.shape, other.shape),
            map(either, self.strides, other.strides),
        )
        return Array(self.builder, start, self.dtype, [*shape], [*strides])


class Trace:
    """Control flow and memory for the function that `builder` is writing."""

    def __init__(self, builder: Any, workspace: Any) -> None:
        self.builder, self.workspace_bytes = builder, 0
        self.workspace = Array(builder, workspace, "uint8", (), (1,))

    def constant(self, value: float | Sequence[float], dtype: str = "int64") -> Value:
        kind = TYPES[dtype]
        kind = ir.VectorType(kind, len(value)) if isinstance(value, Sequence) else kind
        return Value(self.builder, kind(list(value) if isinstance(value, Sequence) else value))

    def scratch(self, *shape: int, dtype: str = "float32") -> Array:
        """The thread's own memory. A small one that only constants index stays in registers."""
        strides = [prod(shape[axis + 1 :]) for axis in range(len(shape))]
        length = prod(shape) * np.dtype(dtype).itemsize
        if length > MOST_ON_STACK:
            start = self.workspace[self.workspace_bytes].start
            self.workspace_bytes += length + -length % ALIGNMENT
        else:
            with self.builder.goto_entry_block():
                start = self.builder.alloca(ir.ArrayType(TYPES[dtype], prod(shape)))
            start.align, start.type = ALIGNMENT, POINTER
        return Array(self.builder, start, dtype, shape, strides)

    def loop(self, stop: Size, step: int = 1) -> Iterator[Value]:
        """As `range(0, stop, step)`, but Python goes through the body once."""
        builder, before = self.builder, self.builder.block
        head, body, after = (builder.append_basic_block() for _ in range(3))
        builder.branch(head)
        builder.position_at_end(head)
        index = Value(builder, builder.phi(INDEX))
        index.code.add_incoming(INDEX(0), before)
        builder.cbranch((index < stop).code, body, after)
        builder.position_at_end(body)
        yield index
        index.code.add_incoming((index + step).code, builder.block)
        builder.branch(head)
        builder.position_at_end(after)

    def share(self, job: Value, size: Size, total: Size, step: int = 1) -> Iterator[Value]:
        """A loop over the `size` numbers below `total` that fall to a job."""
        for index in self.loop((total - job * size).at_most(size), step):
            yield job * size + index

    @contextmanager
    def when(self, condition: Value) -> Iterator[None]:
        with self.builder.if_then(condition.code):
            yield

    def cases(self, condition: Value) -> Iterator[bool]:
        """Python goes through the body twice, and the kernel through the one that applies."""
        with self.builder.if_else(condition.code) as branches:
            for holds, branch in zip((True, False), branches, strict=True):
                with branch:
                    yield holds

    @contextmanager
    def as_long_as(self, condition: Callable[[], Value]) -> Iterator[None]:
        """A `while` loop. What changes from round to round must be in a `variable`."""
        head = self.builder.append_basic_block()
        self.builder.branch(head)
        self.builder.position_at_end(head)
        with self.when(condition()):
            yield
            self.builder.branch(head)

    def variable(self, start: Size) -> Array:
        """One int64, to load and store."""
        cell = self.scratch(1, dtype="int64")
        cell.store(self.constant(0) + start)
        return cell
