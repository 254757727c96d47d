"""A package for each way of training a network. It registers its models when it is imported."""

import pkgutil
from importlib import import_module

for _package in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_package.name}.recipe")
