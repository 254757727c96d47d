"""A graph of int32 and float32 alone, in operators that Unity and ONNX Runtime Web both list.

That leaves out bit operators, `Mod`, `Min` and `Max`. A 32-bit word is an int32 with the same
bits, whose sums and products wrap. Words have three axes at most, and come back with three.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastgen.export.onnx.graph import Graph, Value

TOP_BIT = 2**31


class Int32Graph(Graph):
    opset = 12  # the first to clip integers, and the last whose axes are no int64 tensors
    integer = np.int32

    def divmod(self, x: Value, divisor: Value | ArrayLike) -> tuple[Value, Value]:
        quotient = x / divisor
        quotient += _minus_one_if_negative(x - quotient * divisor)
        return quotient, x - quotient * divisor

    def xor(self, a: Value, b: Value) -> Value:
        shifts = _byte_shifts(32)
        return _word_of(self._xor_of_bytes(self.byte(a, shifts), self.byte(b, shifts)), shifts)

    def xorshift(self, word: Value, shift: int) -> Value:
        changed = _byte_shifts(32 - shift)
        pairs = self.byte(word, np.stack([changed, np.add(changed, shift)]))
        return word + _word_of(self._xor_of_bytes(pairs[0], pairs[1]) - pairs[0], changed)

    def byte(self, word: Value, shift: ArrayLike) -> Value:
        # Only a number without its sign divides as it shifts. The top bit is put back after.
        sign, divisor = _minus_one_if_negative(word), np.left_shift(np.int64(1), shift)
        shifted: Value = (word + sign * TOP_BIT) / divisor - sign * (TOP_BIT // divisor % 256)
        return shifted - shifted / 256 * 256

    def _xor_of_bytes(self, a: Value, b: Value) -> Value:
        """From a table that the graph builds out of the one for four bits, to keep files small."""
        small = np.bitwise_xor.outer(np.arange(16), np.arange(16))
        upper = self.constant(16 * small.reshape(16, 1, 16, 1), np.int32)
        return (upper + small.reshape(1, 16, 1, 16)).op("Flatten", axis=0)[0][a * 256 + b]


def is_zero(x: Value) -> Value:
    """1 or 0."""
    return 1 - abs(x.op("Clip", -1, 1))


def wrapped(x: Value, period: Value) -> Value:
    """x modulo `period`, or x itself where the period is 0."""
    return x - x // period.maximum(1) * period


def counting_to(stop: Value) -> Value:
    """0, 1, ... below a scalar."""
    return stop.graph.constant(0, stop.dtype).op("Range", stop, 1)


def _minus_one_if_negative(x: Value) -> Value:
    return x.op("Clip", -1, 0)


def _byte_shifts(bits: int) -> NDArray[np.int64]:
    return np.arange(0, bits, 8, dtype=np.int64).reshape(-1, 1, 1, 1)


def _word_of(parts: Value, shifts: NDArray[np.int64]) -> Value:
    return (parts * 2**shifts).along("ReduceSum", 0, keepdims=0)
