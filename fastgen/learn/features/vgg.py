"""VGG-19 and VGG-16 (Simonyan and Zisserman 2014), with layers named as in the papers."""

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from fastgen.errors import FileError
from fastgen.learn.convolution.padded import FrozenConvReLU
from fastgen.learn.features.network import FeatureNetwork, Features
from fastgen.learn.features.weights import IMAGENET_MEAN, IMAGENET_STD, Weights

DEPTHS = {"vgg19": (2, 2, 4, 4, 4), "vgg16": (2, 2, 3, 3, 3)}
WIDTHS = (64, 128, 256, 512, 512)


class VGG(FeatureNetwork):
    """Layers `relu1_1` to `relu5_4` and `pool1` to `pool5`, with zero padding.

    `weights` holds the 3x3 convolutions in order. If a 1x1 convolution comes first, as in the
    normalised network, it is the preprocessing; otherwise torchvision's is used.
    """

    default_layers = ("relu1_1", "relu2_1", "relu3_1", "relu4_1", "relu5_1")
    coarse_layers = ("pool2", "pool3")
    smallest_side = 32
    colour_matrix: Tensor
    colour_offset: Tensor

    def __init__(self, weights: Weights, name: str = "vgg19", pooling: str = "average") -> None:
        super().__init__()
        self.pool = F.avg_pool2d if pooling == "average" else F.max_pool2d
        convs = _convolutions(weights)
        std = torch.tensor(IMAGENET_STD)
        matrix, offset = torch.diag(1 / std), -torch.tensor(IMAGENET_MEAN) / std
        if convs and convs[0][0].shape == (3, 3, 1, 1):
            matrix, offset = convs.pop(0)
        self.register_buffer("colour_matrix", matrix.reshape(3, 3), persistent=False)
        self.register_buffer("colour_offset", offset, persistent=False)

        names: list[str] = []
        self.convs, inputs = nn.ModuleDict(), 3
        for block, (depth, width) in enumerate(zip(DEPTHS[name], WIDTHS, strict=True), 1):
            for index in range(1, depth + 1):
                names.append(f"relu{block}_{index}")
                if not convs or convs[0][0].shape != (width, inputs, 3, 3):
                    raise FileError(f"these are not {name} weights: none fit {names[-1]}")
                self.convs[names[-1]], inputs = FrozenConvReLU(*convs.pop(0)), width
            names.append(f"pool{block}")
        self.layer_names = tuple(names)

    @property
    def device(self) -> torch.device:
        return self.colour_offset.device

    def extract(self, images: Tensor, layers: set[str]) -> Features:
        x = F.linear(images.permute(0, 2, 3, 1), self.colour_matrix, self.colour_offset)
        x, found = x.permute(0, 3, 1, 2), {}
        for name in self.layer_names:
            if name in self.convs:
                x = self.convs[name](x)
            else:
                x = self.pool(x.contiguous() if x.is_mps else x, 2)
            if name in layers:
                found[name] = x
            if len(found) == len(layers):
                break
        return found


def _convolutions(weights: Weights) -> list[tuple[Tensor, Tensor]]:
    """(weight, bias) pairs by layer number: safetensors files do not keep their order."""
    prefixes = [
        key.removesuffix("weight")
        for key, value in weights.items()
        if key.endswith("weight") and value.ndim == 4 and f"{key[:-6]}bias" in weights
    ]
    prefixes.sort(key=lambda prefix: (len(prefix), prefix))
    return [(weights[f"{p}weight"].float(), weights[f"{p}bias"].float()) for p in prefixes]
