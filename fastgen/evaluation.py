"""Texture scores as torchmetrics Metrics. Pictures are floats (B, C, H, W) in [0, 1]."""

from fastgen.learn.evaluation.metrics import (
    CoarseDistance,
    Copying,
    Diversity,
    GramDistance,
    LayoutDistance,
    PatchDistance,
    SeamVisibility,
)
from fastgen.learn.evaluation.realism import Realism

__all__ = [
    "CoarseDistance",
    "Copying",
    "Diversity",
    "GramDistance",
    "LayoutDistance",
    "PatchDistance",
    "Realism",
    "SeamVisibility",
]
