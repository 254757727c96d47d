"""A generator's layers as the quickest steps that compute the same."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen import onednn
from fastgen.generators.blueprint import LEAKY_SLOPE
from fastgen.generators.layers import Conv, Join, Layer, Resample
from fastgen.generators.plane import Plane, Window

# Row k: the shares of two neighbouring cells in the k-th of the two finer cells between them.
BETWEEN = torch.tensor([[0.75, 0.25], [0.25, 0.75]])


class Step(NamedTuple):
    """`run` takes the place of `layers`, and is called as one of them is."""

    run: Callable[[Tensor, Window, Plane], Tensor]
    layers: Sequence[Layer]

    def source(self, window: Window, plane: Plane) -> Window:
        for layer in reversed(self.layers):
            window = layer.source(window, plane)
        return window


def fastest_steps(chain: Sequence[Layer]) -> list[Step]:
    """For folded layers and one seed."""
    steps, rest = [], list(chain)
    while rest:
        match rest:
            case [Conv() as conv, Resample(interpolates=True) as resample, Join() as join, *_] if (
                _is_linear_mix(conv) and onednn.usable(conv.weight)
            ):
                steps.append(Step(_Ascent(conv, resample, join), rest[:3]))
            case [Conv() as conv] if _is_linear_mix(conv):
                steps.append(Step(_planar(conv), rest[:1]))
            case [Conv() as conv, *_] if onednn.usable(conv.weight):
                steps.append(Step(_packed(conv), rest[:1]))
            case _:
                steps.append(Step(rest[0].forward, rest[:1]))
        rest = rest[len(steps[-1].layers) :]
    return steps


def _is_linear_mix(conv: Conv) -> bool:
    return conv.spec.kernel == 1 and conv.spec.activation == "none"


def _packed(conv: Conv) -> Callable[..., Tensor]:
    packed, name = onednn.PackedConv(conv.weight), conv.spec.activation
    if name == "leaky":
        return lambda x, *_: packed(x, conv.bias, "leaky_relu", LEAKY_SLOPE)
    return lambda x, *_: packed(x, conv.bias, name)


def _planar(conv: Conv) -> Callable[..., Tensor]:
    """The last layer as a matrix product, which leaves each channel in one piece."""
    weight, bias = conv.weight.flatten(1), conv.bias[:, None]
    return lambda x, *_: torch.addmm(bias, weight, x[0].flatten(1)).view(1, -1, *x.shape[2:])


class _Ascent:
    """A 1x1 convolution, linear upsampling and a join, writing the finer maps once.

    One 1x2 convolution mixes the channels, doubles the columns and leaves room for the noise. A
    matrix product then doubles the rows.
    """

    def __init__(self, conv: Conv, resample: Resample, join: Join) -> None:
        self.conv, self.resample, self.join = conv, resample, join
        room = join.channels - conv.channels
        weight = F.pad(conv.weight.flatten(1), (0, 0, 0, room))
        doubling = torch.einsum("kx,oi->koix", BETWEEN, weight).flatten(0, 1)[:, :, None]
        self.columns, self.bias = onednn.PackedConv(doubling), F.pad(conv.bias, (0, room)).repeat(2)

    def __call__(self, x: Tensor, window: Window, plane: Plane) -> Tensor:
        if not all(axis.halves_evenly(self.resample.level) for axis in plane.axes):
            return self.join.forward(self.resample(self.conv(x), window, plane), window, plane)
        source, channels = self.resample.source(window, plane), self.join.channels
        doubled = Window(*(range(2 * span.start + 1, 2 * span.stop - 1) for span in source))
        rows, columns = window.within(doubled)
        wide = self.columns(x, self.bias, "none")[0].permute(1, 2, 0)
        wide = wide.reshape(len(wide), -1, channels)[:, columns].flatten(1)
        fine = torch.bmm(BETWEEN.expand(len(wide) - 1, 2, 2), wide.unfold(0, 2, 1).mT)
        maps = fine.view(1, -1, len(window.columns), channels)[:, rows].permute(0, 3, 1, 2)
        maps[:, self.conv.channels :] = self.join.fresh(window, plane, x.device)
        return maps
