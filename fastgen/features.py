"""The frozen networks that losses look through."""

from fastgen.learn.features.build import feature_network
from fastgen.learn.features.network import PIXELS, FeatureNetwork

__all__ = ["PIXELS", "FeatureNetwork", "feature_network"]
