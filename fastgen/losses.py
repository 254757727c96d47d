"""The loss library: the joint distance, and what a new term is made from."""

from fastgen.learn.losses.joint import JointDistance
from fastgen.learn.losses.settings import WeightAndLayers as TermSettings
from fastgen.learn.losses.settings import register
from fastgen.learn.losses.statistics import StatisticTerm, gram
from fastgen.learn.losses.term import Target, Term

__all__ = ["JointDistance", "StatisticTerm", "Target", "Term", "TermSettings", "gram", "register"]
