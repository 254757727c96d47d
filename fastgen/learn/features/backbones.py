"""torchvision's other classifiers as feature networks (thesis experiment 4)."""

from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torchvision.models import get_model

from fastgen.errors import FileError
from fastgen.learn.features.network import FeatureNetwork, Features
from fastgen.learn.features.weights import IMAGENET_MEAN, IMAGENET_STD, Weights


class Trunk(NamedTuple):
    """A model's modules run in order up to `head`, which is its classifier's first."""

    default_layers: tuple[str, ...]
    smallest_side: int
    head: str = "avgpool"
    inception: bool = False


TRUNKS = {
    "alexnet": Trunk(tuple(f"features.{index}" for index in (1, 4, 7, 9, 11)), 64),
    "resnet50": Trunk(("relu", "layer1", "layer2", "layer3"), 32),
    "googlenet": Trunk(("conv1", "conv3", "inception3b", "inception4e"), 32, inception=True),
    "inception_v3": Trunk(
        ("Conv2d_1a_3x3", "Conv2d_2b_3x3", "Conv2d_4a_3x3", "Mixed_5d", "Mixed_6e"),
        48,
        head="Mixed_7a",
        inception=True,
    ),
}


class Backbone(FeatureNetwork):
    """Layers carry torchvision's module names."""

    mean: Tensor
    std: Tensor

    def __init__(self, name: str, weights: Weights) -> None:
        super().__init__()
        trunk = TRUNKS[name]
        self.default_layers, self.smallest_side = trunk.default_layers, trunk.smallest_side
        self.coarse_layers = trunk.default_layers[1:3]
        self.stages = _stages(name, trunk, weights)  # a plain dict, to stay out of checkpoints
        self.layer_names = tuple(self.stages)
        # The two Inception networks were trained on pixels in [-1, 1].
        scaling = ((0.5,) * 3,) * 2 if trunk.inception else (IMAGENET_MEAN, IMAGENET_STD)
        for key, values in zip(("mean", "std"), scaling, strict=True):
            self.register_buffer(key, torch.tensor(values).view(3, 1, 1), persistent=False)

    def _apply(self, fn: Any, recurse: bool = True) -> Any:
        for stage in self.stages.values():
            stage._apply(fn)
        return nn.Module._apply(self, fn, recurse)

    def extract(self, images: Tensor, layers: set[str]) -> Features:
        x, found = (images - self.mean) / self.std, {}
        for name, stage in self.stages.items():
            x = stage(x)
            if name in layers:
                found[name] = x
            if len(found) == len(layers):
                break
        return found


def _stages(name: str, trunk: Trunk, weights: Weights) -> dict[str, nn.Module]:
    options = {"aux_logits": False, "init_weights": False} if trunk.inception else {}
    with torch.device("meta"):
        model = get_model(name, **options)
    stages: dict[str, nn.Module] = {}
    for key, child in model.named_children():
        if key == trunk.head:
            break
        parts = child.named_children() if key == "features" else [("", child)]
        stages |= {f"{key}.{index}".rstrip("."): part for index, part in parts}
    for key, stage in stages.items():
        own = {k.removeprefix(f"{key}."): v for k, v in weights.items() if k.startswith(f"{key}.")}
        try:
            stage.to_empty(device="cpu").load_state_dict(own)
        except RuntimeError:
            raise FileError(f"these are not {name} weights: none fit {key}") from None
        stage.eval().requires_grad_(False)
        if isinstance(stage, nn.ReLU):
            stage.inplace = False  # the layer before it may be wanted too
    return stages
