"""What a new architecture is made from."""

from fastgen.learn.generators.settings import Architecture, register
from fastgen.model.blueprint import ConvSpec, JoinSpec, ResampleSpec, ResidualSpec

__all__ = ["Architecture", "ConvSpec", "JoinSpec", "ResampleSpec", "ResidualSpec", "register"]
