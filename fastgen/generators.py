"""What a new architecture is made from."""

from fastgen.learn.methods.feed_forward.architecture import Architecture
from fastgen.learn.methods.feed_forward.recipe import register
from fastgen.model.blueprint import ConvSpec, JoinSpec, ResampleSpec, ResidualSpec

__all__ = ["Architecture", "ConvSpec", "JoinSpec", "ResampleSpec", "ResidualSpec", "register"]
