"""From settings to a feature network."""

from typing import Any

import torch
from torch import Tensor

from fastgen.errors import SettingsError
from fastgen.images.read import ImageSource
from fastgen.learn.exemplar.pictures import as_rgb, read_picture
from fastgen.learn.features.network import FeatureNetwork
from fastgen.learn.features.settings import PRETRAINED, NetworkSettings
from fastgen.learn.features.vgg import DEPTHS, VGG
from fastgen.learn.features.weights import normalised_vgg19, read_weights, torchvision_weights


def standard_vgg() -> VGG:
    """The normalised VGG-19 with average pooling, by which every Gram score is measured."""
    return VGG(normalised_vgg19())


def feature_network(
    name: str = "vgg19", exemplar: ImageSource | None = None, **settings: Any
) -> FeatureNetwork:
    """The network that a recipe's `loss.network` describes by this `name` and further `settings`.

    A PCA or k-means bank is learned from the patches of `exemplar`, or of its `patch_folder`.
    """
    parsed = NetworkSettings.parse({"name": name, **settings})
    if exemplar is not None:
        return build_network(parsed, as_rgb(read_picture(exemplar)))
    if name.startswith(("pca", "kmeans")) and parsed.patch_folder is None:
        raise SettingsError(f"{name} is learned from patches; give an exemplar or a patch_folder")
    return build_network(parsed, torch.empty(3, 0, 0))


def build_network(settings: NetworkSettings, exemplar: Tensor) -> FeatureNetwork:
    """`exemplar` (3, H, W) is read only by banks that are learned from its patches."""
    name, source = settings.name, settings.weights
    if name not in PRETRAINED:
        from fastgen.learn.features.bank_filters import build_bank

        return build_bank(settings, exemplar)
    if source is None and name == "vgg19":
        weights = normalised_vgg19()
    elif source is None or source == "torchvision":
        weights = torchvision_weights(name)
    else:
        weights = read_weights(source)
    if name in DEPTHS:
        return VGG(weights, name, settings.pooling)
    from fastgen.learn.features.backbones import Backbone

    return Backbone(name, weights)
