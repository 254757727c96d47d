"""Which operations one call of the convolution kernel does."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fastgen.draw.network.kernels.convolutions import convolve
from fastgen.draw.network.kernels.maps import as_maps
from fastgen.draw.network.kernels.resampling import both_taps
from fastgen.draw.network.kernels.terms import MAX_CHANNELS, Term, depth, pack, supported
from fastgen.draw.network.reference import Maps
from fastgen.draw.network.steps import Readers, Run, reads_of
from fastgen.model import operations as ops
from fastgen.model.resampling import Taps
from fastgen.model.windows import Plane, Window

Read = tuple[ops.Operation, ops.Operation] | None  # an input, and its reader
NO_TAPS = [Taps(np.zeros(2, np.int64), np.zeros(2, np.float32))] * 2


def is_enlargement(operation: ops.Operation) -> bool:
    return isinstance(operation, ops.Resample) and operation.mode == "linear"


class Sum:
    """`last` as a sum of terms and the 1x1 `layers` after it. It takes in all the `operations`
    that only `last` needs, as far back as it can. It is true if it holds a convolution. Its terms
    name their inputs by a `Read` until it is compiled."""

    def __init__(self, last: ops.Operation, read_by: Readers) -> None:
        self.last, self.read_by, self.depth = last, read_by, 0
        self.operations, self.layers = list[ops.Operation](), list[ops.Convolve]()
        self.terms = list[Term]()
        self.channels = last.channels
        if self.channels > MAX_CHANNELS:
            return
        match last:
            case ops.Convolve(margin=0, inputs=(x,)) if (
                supported(last) and self._own(x) and (before := Sum(x, read_by))
            ):
                self.terms, self.channels = before.terms, before.channels
                self.operations, self.layers = [*before.operations, last], [*before.layers, last]
            case ops.Convolve() if supported(last):
                self._convolution(last)
            case ops.Add():
                self._parts(last)
            case ops.Concatenate(inputs=(ops.Add() as total, *others)) if self._own(total):
                self._parts(total)
                shift = total.channels
                for one in others:
                    self.terms.append(Term(None, shift + one.channels, (one, last), None, shift))
                    shift += one.channels
                self.operations.append(last)

    def __bool__(self) -> bool:
        return any(term.conv for term in self.terms)

    def _own(self, op: ops.Operation) -> bool:
        return len(self.read_by[op]) == 1

    def _parts(self, total: ops.Operation) -> None:
        for x in total.inputs:
            match x:
                case ops.Add() if self._own(x):
                    self._parts(x)
                case ops.Convolve(activation="none") if (
                    self._own(x) and self.depth + depth(x) <= MAX_CHANNELS
                ):
                    self._convolution(x)
                case _:
                    self.terms.append(Term(None, x.channels, *self._source(x, total)))
        self.operations.append(total)

    def _convolution(self, conv: ops.Convolve) -> None:
        (x,), self.depth = conv.inputs, self.depth + depth(conv)
        source = self._source(x, conv) if conv.margin == 1 else ((x, conv), None, 0)
        self.terms.append(Term(conv, x.channels, *source))
        self.operations.append(conv)

    def _source(self, x: ops.Operation, reader: ops.Operation) -> tuple[Read, Read, int]:
        """What is read as it is, what is enlarged, and the channel at which the former begins."""
        if self._own(x) and is_enlargement(x):
            self.operations.append(x)
            return None, (x.inputs[0], x), 0
        if self._own(x) and isinstance(x, ops.Add | ops.Concatenate) and len(x.inputs) == 2:
            first, second = x.inputs
            if self._own(first) and is_enlargement(first) and isinstance(reader, ops.Convolve):
                self.operations += first, x
                return (second, x), (first.inputs[0], first), x.channels - second.channels
        return (x, reader), None, 0

    def compiled(self, more: Sequence[ops.Convolve] = (), planar: bool = False) -> Run:
        """A step that gives what `convolve` gives, after `more` layers."""
        reads, level = reads_of(self.operations), self.last.level
        numbers = {read: number for number, read in enumerate([None, *reads])}
        terms = [
            one._replace(fine=numbers[one.fine], coarse=numbers[one.coarse]) for one in self.terms
        ]
        packed = pack(terms, self.channels, [*self.layers, *more], planar)
        enlarges = any(map(is_enlargement, self.operations))

        def run(window: Window, plane: Plane, *inputs: Maps, halved: bool = False) -> Any:
            taps = both_taps("linear", level, window.grown(1), plane) if enlarges else NO_TAPS
            return convolve(packed, window, [*map(as_maps, inputs)], taps, halved)

        return run
