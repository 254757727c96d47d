"""The loss library: the joint distance, and what a new term is made from."""

import pkgutil
from importlib import import_module

from fastgen.losses.joint import JointDistance
from fastgen.losses.settings import register
from fastgen.losses.statistics import StatisticTerm, gram
from fastgen.losses.term import Target, Term, TermSettings

__all__ = ["JointDistance", "StatisticTerm", "Target", "Term", "TermSettings", "gram", "register"]

for _module in pkgutil.iter_modules([f"{__path__[0]}/terms"]):  # each registers itself
    import_module(f"{__name__}.terms.{_module.name}")
