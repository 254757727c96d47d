"""The loss library: the joint distance, and a file for each of its terms."""

import pkgutil
from importlib import import_module

for _module in pkgutil.iter_modules([f"{__path__[0]}/terms"]):  # each registers itself
    import_module(f"{__name__}.terms.{_module.name}")
