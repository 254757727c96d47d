"""Numbers and arrays that write LLVM's intermediate code when Python computes with them."""

import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from math import prod
from typing import Any, TypeAlias

import numpy as np

from fastgen.draw.jit.builder import Builder

Operand: TypeAlias = "Value | int | float"
Size: TypeAlias = "Value | int"

ALIGNMENT = 64  # a cache line
MOST_ON_STACK = 1024  # bytes of one scratch; a thread's stack may be small
TYPES = {"float32": "float"} | {
    f"{sign}int{bits}": f"i{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def _constant(builder: Builder, element: str, numbers: Any) -> "Value":
    """A vector, if `numbers` is a sequence."""
    if isinstance(numbers, Sequence):
        lanes = ", ".join(f"{element} {_constant(builder, element, n).code}" for n in numbers)
        return Value(builder, f"<{lanes}>", element, len(numbers))
    if element == "float":  # written as the double that equals it
        return Value(builder, f"0x{struct.pack('>d', np.float32(numbers)).hex()}", element)
    return Value(builder, str(int(numbers)), element)


class Value:
    """A float, a signed integer that wraps, or a vector of either. Operands have one type.

    `//` and `%` are for what is not negative.
    """

    def __init__(self, builder: Builder, code: str, element: str, lanes: int = 0) -> None:
        self.builder, self.code, self.element, self.lanes = builder, code, element, lanes
        self.is_float = element == "float"
        self.type = f"<{lanes} x {element}>" if lanes else element
        self.typed = f"{self.type} {code}"

    def _new(self, instruction: str, element: str = "", lanes: int | None = None) -> "Value":
        """By default of its own type."""
        code = self.builder.assign(instruction)
        return Value(
            self.builder, code, element or self.element, self.lanes if lanes is None else lanes
        )

    def like(self, other: Operand) -> "Value":
        one = other if isinstance(other, Value) else _constant(self.builder, self.element, other)
        return one.spread(self.lanes) if self.lanes and not one.lanes else one

    def _apply(self, name: str, other: Operand) -> "Value":
        name = f"f{name} contract" if self.is_float else name  # a product and a sum may fuse
        return self._new(f"{name} {self.typed}, {self.like(other).code}")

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
        operands = ((self.type, self.like(one).code) for one in (a, b, self))
        return self._new(self.builder.intrinsic(self.type, f"fma.v{self.lanes}f32", *operands))

    def __truediv__(self, other: Operand) -> "Value":
        return self._apply("div", other)

    def __floordiv__(self, other: Size) -> "Value":
        return self._apply("udiv", other)

    def __mod__(self, other: Size) -> "Value":
        return self._apply("urem", other)

    def __and__(self, other: Size) -> "Value":
        return self._apply("and", other)

    def __xor__(self, other: Size) -> "Value":
        return self._apply("xor", other)

    def __rshift__(self, other: Size) -> "Value":
        return self._apply("ashr", other)

    def _compare(self, how: str, other: Operand) -> "Value":
        how = f"fcmp o{how}" if self.is_float else f"icmp {'s' * (how != 'eq')}{how}"
        return self._new(f"{how} {self.typed}, {self.like(other).code}", "i1")

    def __lt__(self, other: Operand) -> "Value":
        return self._compare("lt", other)

    def __gt__(self, other: Operand) -> "Value":
        return self._compare("gt", other)

    def equals(self, other: Operand) -> "Value":
        return self._compare("eq", other)

    def __invert__(self) -> "Value":
        return self ^ -1

    def __bool__(self) -> bool:
        raise TypeError("a traced value is not known until the kernel runs")

    def where(self, condition: "Value", other: Operand) -> "Value":
        return self._new(f"select {condition.typed}, {self.typed}, {self.like(other).typed}")

    def at_most(self, other: Operand) -> "Value":
        return self.where(self < other, other)

    def at_least(self, other: Operand) -> "Value":
        return self.where(self > other, other)

    def to(self, dtype: str) -> "Value":
        """From a signed integer, or from a float towards zero. True becomes -1."""
        if (element := TYPES[dtype]) == self.element:
            return self
        if self.is_float or element == "float":
            convert = "fptosi" if self.is_float else "sitofp"
        else:
            convert = "sext" if int(element[1:]) > int(self.element[1:]) else "trunc"
        return self._new(
            f"{convert} {self.typed} to {self.type.replace(self.element, element)}", element
        )

    def sum(self) -> "Value":
        """Of a vector whose lanes are a power of two."""
        if self.lanes == 1:
            return self.lane(0)
        half = self.lanes // 2
        return (self.picked(range(half)) + self.picked(range(half, self.lanes))).sum()

    def lane(self, number: int) -> "Value":
        return self._new(f"extractelement {self.typed}, i64 {number}", lanes=0)

    def spread(self, lanes: int) -> "Value":
        """A scalar in every lane."""
        one = self._new(f"bitcast {self.typed} to <1 x {self.element}>", lanes=1)
        return one.picked([0] * lanes)

    def picked(self, lanes: Sequence[int], more: "Value | None" = None) -> "Value":
        """The lanes of `more` are numbered after its own."""
        order = f"<{len(lanes)} x i32> <i32 {', i32 '.join(map(str, lanes))}>"
        other = self if more is None else more
        return self._new(f"shufflevector {self.typed}, {other.typed}, {order}", lanes=len(lanes))


class Array:
    """Strided memory whose last axis is contiguous. Strides count elements; nothing is checked."""

    def __init__(
        self,
        builder: Builder,
        start: str,
        dtype: str,
        shape: Sequence[Size],
        strides: Sequence[Size],
    ) -> None:
        self.builder, self.start, self.dtype = builder, start, dtype
        self.shape, self.strides = tuple(shape), tuple(strides)

    def __getitem__(self, index: "Size | tuple[Size, ...]") -> "Array":
        """The part that begins there, without the axes that are indexed."""
        start, indices = self.start, index if isinstance(index, tuple) else (index,)
        for at, stride in zip(indices, self.strides, strict=False):
            offset = at.to("int64") if isinstance(at, Value) else at
            if offset != 0:
                offset = offset if stride == 1 else offset * stride
                steps = offset.code if isinstance(offset, Value) else offset
                start = self.builder.assign(
                    f"getelementptr {TYPES[self.dtype]}, ptr {start}, i64 {steps}"
                )
        rest = slice(len(indices), None)
        return Array(self.builder, start, self.dtype, self.shape[rest], self.strides[rest])

    def shifted(self, *index: Size) -> "Array":
        """The same axes, beginning at `index`."""
        return Array(self.builder, self[index].start, self.dtype, self.shape, self.strides)

    def load(self, lanes: int = 0, mask: Value | None = None) -> Value:
        """The first element, or a vector of the first `lanes`. Those outside `mask` are zero, and
        are not read."""
        zero = Value(self.builder, "zeroinitializer", TYPES[self.dtype], lanes)
        if mask is None:
            return zero._new(f"load {zero.type}, ptr {self.start}, align 1")
        operands = ("ptr", self.start), ("i32", 1), (mask.type, mask.code), (zero.type, zero.code)
        return zero._new(self.builder.intrinsic(zero.type, _masked("load", zero), *operands))

    def view(self, dtype: str, *strides: Size) -> "Array":
        """The same bytes onwards, as rows of another type."""
        return Array(self.builder, self.start, dtype, (), (*strides, 1))

    @property
    def address(self) -> Value:
        return Value(self.builder, self.builder.assign(f"ptrtoint ptr {self.start} to i64"), "i64")

    def prefetch(self) -> None:
        """Any address will do."""
        operands = ("ptr", self.start), ("i32", 0), ("i32", 3), ("i32", 1)  # data, to read, soon
        self.builder.do(self.builder.intrinsic("void", "prefetch.p0", *operands))

    def store(self, value: Value, mask: Value | None = None) -> None:
        if mask is None:
            return self.builder.do(f"store {value.typed}, ptr {self.start}, align 1")
        operands = (value.type, value.code), ("ptr", self.start), ("i32", 1), (mask.type, mask.code)
        return self.builder.do(self.builder.intrinsic("void", _masked("store", value), *operands))

    def where(self, condition: Value, other: "Array") -> "Array":
        """One of two arrays of one type and as many axes."""

        def either(a: Size, b: Size) -> Size:
            same = a is b or (isinstance(a, int) and a == b)
            return a if same else (_constant(self.builder, "i64", 0) + a).where(condition, b)

        start = self.builder.assign(
            f"select {condition.typed}, ptr {self.start}, ptr {other.start}"
        )
        shape = map(either, self.shape, other.shape)
        strides = map(either, self.strides, other.strides)
        return Array(self.builder, start, self.dtype, [*shape], [*strides])


def _masked(access: str, like: Value) -> str:
    return f"masked.{access}.v{like.lanes}{'f32' if like.is_float else like.element}.p0"


class Trace:
    """Control flow and memory for the function that `builder` is writing."""

    def __init__(self, builder: Builder, workspace: str) -> None:
        self.builder, self.workspace_bytes = builder, 0
        self.workspace = Array(builder, workspace, "uint8", (), (1,))

    def constant(self, value: float | Sequence[float], dtype: str = "int64") -> Value:
        return _constant(self.builder, TYPES[dtype], value)

    def scratch(self, *shape: int, dtype: str = "float32") -> Array:
        """The thread's own memory. A small one that only constants index stays in registers."""
        strides = [prod(shape[axis + 1 :]) for axis in range(len(shape))]
        length = prod(shape) * np.dtype(dtype).itemsize
        if length > MOST_ON_STACK:
            start = self.workspace[self.workspace_bytes].start
            self.workspace_bytes += length + -length % ALIGNMENT
        else:
            cells = f"[{prod(shape)} x {TYPES[dtype]}]"
            start = self.builder.assign(f"alloca {cells}, align {ALIGNMENT}", at_entry=True)
        return Array(self.builder, start, dtype, shape, strides)

    def loop(self, stop: Size, step: int = 1) -> Iterator[Value]:
        """As `range(0, stop, step)`, but Python goes through the body once."""
        index = self.variable(0)
        with self.as_long_as(lambda: index.load() < stop):
            yield (now := index.load())
            index.store(now + step)

    def share(self, job: Value, size: Size, total: Size, step: int = 1) -> Iterator[Value]:
        """A loop over the `size` numbers below `total` that fall to a job."""
        for index in self.loop((total - job * size).at_most(size), step):
            yield job * size + index

    @contextmanager
    def when(self, condition: Value) -> Iterator[None]:
        then, after = self.builder.name(), self.builder.name()
        self.builder.begin(then, f"br {condition.typed}, label {then}, label {after}")
        yield
        self.builder.begin(after)

    def cases(self, condition: Value) -> Iterator[bool]:
        """Python goes through the body twice, and the kernel through the one that applies."""
        after = self.builder.name()
        with self.when(condition):
            yield True
            self.builder.jump(after)
        yield False
        self.builder.begin(after)

    @contextmanager
    def as_long_as(self, condition: Callable[[], Value]) -> Iterator[None]:
        """A `while` loop. What changes from round to round must be in a `variable`."""
        self.builder.begin(head := self.builder.name())
        with self.when(condition()):
            yield
            self.builder.jump(head)

    def variable(self, start: Size) -> Array:
        """One int64, to load and store."""
        cell = self.scratch(1, dtype="int64")
        cell.store(self.constant(0) + start)
        return cell
