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

__all__ = [
    "CoarseDistance",
    "Copying",
    "Diversity",
    "GramDistance",
    "LayoutDistance",
    "PatchDistance",
    "SeamVisibility",
]
