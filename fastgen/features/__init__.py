"""The frozen networks that losses look through."""

from fastgen.features.build import feature_network
from fastgen.features.network import PIXELS, FeatureNetwork

__all__ = ["PIXELS", "FeatureNetwork", "feature_network"]
