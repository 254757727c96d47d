"""A generator's layers as the quickest steps that compute the same."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen import onednn
from fastgen.generators.blueprint import LEAKY_SLOPE
from fastgen.generators.branches import Branch
from fastgen.generators.layers import Conv, Join, Layer, Resample, run_chain, sources
from fastgen.generators.plane import Plane, Window

# Row k: the shares of two neighbouring cells in the k-th of the two finer cells between them.
BETWEEN = torch.tensor([[0.75, 0.25], [0.25, 0.75]], dtype=torch.float32, device="cpu")
# Types as wide as this many float32 channels.
WHOLE_PIXELS = {2: torch.int64, 4: torch.complex128}


class Step(NamedTuple):
    """`run` takes the place of `layers`, and is called as one of them is."""

    run: Callable[[Tensor, Window, Plane], Tensor]
    layers: Sequence[Layer]

    def source(self, window: Window, plane: Plane) -> Window:
        return sources(self.layers, window, plane)[0]

    def __call__(self, x: Tensor, window: Window, plane: Plane) -> Tensor:
        return self.run(x, window, plane)


def fastest_steps(chain: Sequence[Layer]) -> list[Step]:
    """For folded layers and one seed."""
    steps, rest = [], list(chain)
    while rest:
        match rest:
            case [Conv() as conv, Resample(interpolates=True) as resample, Join() as join, *_] if (
                _is_linear_mix(conv) and onednn.usable(conv.weight)
            ):
                steps.append(Step(_Ascent(conv, resample, join), rest[:3]))
            case [Branch() as branch, *_]:
                body = partial(run_chain, fastest_steps(branch.body))
                steps.append(Step(partial(branch.around, body), rest[:1]))
            case [Conv() as conv] | [Conv() as conv, Resample()] if _is_linear_mix(conv):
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
    """The last convolution as a matrix product, which leaves each channel in one piece."""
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
        fresh = self.join.fresh(window, plane, x.device)
        slots = maps[:, self.conv.channels :].split([part.shape[1] for part in fresh], 1)
        for slot, part in zip(slots, fresh, strict=True):
            _copy_pixels(slot[0].permute(1, 2, 0), part[0].permute(1, 2, 0))
        return maps


def _copy_pixels(target: Tensor, source: Tensor) -> None:
    """(H, W, C) into a few channels of many. torch copies quickly only along a long last axis."""
    channels = source.shape[2]
    aligned = target.storage_offset() % channels == target.stride(1) % channels == 0
    if channels in WHOLE_PIXELS and aligned and source.is_contiguous():
        target.view(WHOLE_PIXELS[channels]).copy_(source.view(WHOLE_PIXELS[channels]))
    else:
        for channel in range(channels):
            target[..., channel].copy_(source[..., channel])
