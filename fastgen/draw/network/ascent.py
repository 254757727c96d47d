"""A 1x1 convolution, linear upsampling and a concatenation, fused to write the finer maps once."""

from dataclasses import dataclass

import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen.draw.tensors.functional import concatenate
from fastgen.learn.features import onednn
from fastgen.model.operations import Concatenate, Convolve, Operation, Resample
from fastgen.model.resampling import resample
from fastgen.model.windows import Plane, Window

# Row k: the shares of two neighbouring cells in the k-th of the two finer cells between them.
BETWEEN = torch.tensor([[0.75, 0.25], [0.25, 0.75]], dtype=torch.float32, device="cpu")
# Types as wide as this many float32 channels.
WHOLE_PIXELS = {2: torch.int64, 4: torch.complex128}


def is_linear_mix(conv: Convolve) -> bool:
    return conv.margin == 0 and conv.activation == "none"


@dataclass
class Ascent:
    """One 1x2 convolution mixes the channels, doubles the columns and leaves room for the noise. A
    matrix product then doubles the rows."""

    conv: Convolve
    enlarge: Resample
    join: Concatenate

    @classmethod
    def ending_in(cls, operation: Operation) -> "Ascent | None":
        match operation:
            case Concatenate(
                inputs=(Resample(mode="linear", inputs=(Convolve() as conv,)) as enlarge, *_)
            ) if is_linear_mix(conv) and onednn.usable(conv.weight):
                return cls(conv, enlarge, operation)
        return None

    def __post_init__(self) -> None:
        room = self.join.channels - self.conv.channels
        weight = F.pad(self.conv.weight.flatten(1), (0, 0, 0, room))
        doubling = torch.einsum("kx,oi->koix", BETWEEN, weight).flatten(0, 1)[:, :, None]
        self.columns = onednn.PackedConv(doubling)
        self.bias = F.pad(self.conv.bias, (0, room)).repeat(2)

    def __call__(self, window: Window, plane: Plane, x: Tensor, *fresh: Tensor) -> Tensor:
        """`x` is the convolution's input, and `fresh` the concatenation's further ones."""
        level, channels = self.enlarge.level, self.join.channels
        if not plane.halves_evenly(level):
            mixed = F.conv2d(x, self.conv.weight, self.conv.bias)
            return concatenate(resample(mixed, "linear", level, window, plane), *fresh)
        source = self.enlarge.source(window, plane)
        doubled = Window(*(range(2 * span.start + 1, 2 * span.stop - 1) for span in source))
        rows, columns = window.within(doubled)
        wide = self.columns(x, self.bias, "none")[0].permute(1, 2, 0)
        wide = wide.reshape(len(wide), -1, channels)[:, columns].flatten(1)
        fine = torch.bmm(BETWEEN.expand(len(wide) - 1, 2, 2), wide.unfold(0, 2, 1).mT)
        maps = fine.view(1, -1, len(window.columns), channels)[:, rows].permute(0, 3, 1, 2)
        slots = maps[:, self.conv.channels :].split([part.shape[1] for part in fresh], 1)
        for slot, part in zip(slots, fresh, strict=True):
            copy_pixels(slot[0].permute(1, 2, 0), part[0].permute(1, 2, 0))
        return maps


def copy_pixels(target: Tensor, source: Tensor) -> None:
    """(H, W, C) into a few channels of many. torch copies quickly only along a long last axis."""
    channels = source.shape[2]
    offsets = target.storage_offset(), *target.stride()[:2], *source.stride()[:2]
    aligned = source.stride(2) == 1 and not any(offset % channels for offset in offsets)
    if channels in WHOLE_PIXELS and aligned and source.is_contiguous():
        target.view(WHOLE_PIXELS[channels]).copy_(source.view(WHOLE_PIXELS[channels]))
    else:
        for channel in range(channels):
            target[..., channel].copy_(source[..., channel])
