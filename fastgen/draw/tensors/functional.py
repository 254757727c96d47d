"""Operations as plain, differentiable torch functions, which training and sampling share."""

from collections.abc import Callable

import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen.model.operations import LEAKY_SLOPE

# They may overwrite their argument.
ACTIVATIONS: dict[str, Callable[[Tensor], Tensor]] = {
    "none": lambda x: x,
    "relu": torch.relu_,
    "leaky": lambda x: F.leaky_relu_(x, LEAKY_SLOPE),
    "tanh": torch.tanh,
}


def concatenate(*parts: Tensor) -> Tensor:
    """Along channels. The result is channels-last whatever the parts are."""
    return torch.cat([part.permute(0, 2, 3, 1) for part in parts], 3).permute(0, 3, 1, 2)


def high_pass(x: Tensor, radius: int) -> Tensor:
    """From (B, C, H, W) to (B, C, H - 2 radius, W - 2 radius)."""
    side, channels = 2 * radius + 1, x.shape[1]
    box = x.new_full((channels, 1, side, 1), 1 / side)  # quicker than pooling
    mean = F.conv2d(F.conv2d(x, box, groups=channels), box.mT, groups=channels)
    return x[..., radius:-radius, radius:-radius] - mean


def modulate(x: Tensor, gain: Tensor) -> Tensor:
    return x.addcmul(x + 1, gain)
