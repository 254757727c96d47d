"""A detail stage: from a coarser generator's pixels to finer ones."""

from collections.abc import Sequence

from fastgen.learn.generators.pyramid import upsampling
from fastgen.model.blueprint import ConvSpec, DetailSpec, PlainSpec, normalised


def detail_stage(widths: Sequence[int], channels: int) -> DetailSpec:
    """`widths` has one entry for the input's level, and one for each doubling."""
    first = normalised(widths[0], 3).model_copy(update={"norm": "both"})
    body: list[PlainSpec] = [first, normalised(widths[0], 3)]
    for width in widths[1:-1]:
        body += [*upsampling(width), normalised(width, 3), normalised(width, 3)]
    body += [*upsampling(widths[-1]), normalised(widths[-1], 3), normalised(widths[-1], 1)]
    return DetailSpec(body=(*body, ConvSpec(channels=channels, kernel=1, activation="none")))
