"""A file for each architecture, and what a new one is made from."""

import pkgutil
from importlib import import_module

from fastgen.generators.settings import Architecture, register
from fastgen.layers.blueprint import ConvSpec, JoinSpec, ResampleSpec, ResidualSpec

__all__ = ["Architecture", "ConvSpec", "JoinSpec", "ResampleSpec", "ResidualSpec", "register"]

for _module in pkgutil.iter_modules(__path__):  # each architecture registers itself
    import_module(f"{__name__}.{_module.name}")
