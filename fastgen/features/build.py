"""From settings to a feature network."""

from torch import Tensor

from fastgen.features.network import FeatureNetwork
from fastgen.features.settings import PRETRAINED, NetworkSettings
from fastgen.features.vgg import DEPTHS, VGG
from fastgen.features.weights import normalised_vgg19, read_weights, torchvision_weights


def standard_vgg() -> VGG:
    """The normalised VGG-19 with average pooling, by which every Gram score is measured."""
    return VGG(normalised_vgg19())


def build_network(settings: NetworkSettings, exemplar: Tensor) -> FeatureNetwork:
    """`exemplar` (3, H, W) is read only by banks that are learned from its patches."""
    name, source = settings.name, settings.weights
    if name not in PRETRAINED:
        from fastgen.features.bank_filters import build_bank

        return build_bank(settings, exemplar)
    if source is None and name == "vgg19":
        weights = normalised_vgg19()
    elif source is None or source == "torchvision":
        weights = torchvision_weights(name)
    else:
        weights = read_weights(source)
    if name in DEPTHS:
        return VGG(weights, name, settings.pooling)
    from fastgen.features.backbones import Backbone

    return Backbone(name, weights)
