"""Colours brighter than white, folded into [0, 1] so that they can be unfolded again.

The curve is Reinhard et al.'s (2002) with a white point, above a knee. Whatever shows pixels as
they are thus shows the picture's own mid-tones.
"""

from typing import NamedTuple, Self

import numpy as np

from fastgen.images.decoders.decoded import Array

KNEE = 0.8
BRIGHT_SHARE = 0.1  # if more of a picture than this is brighter than white, it is all darkened
ROUNDING = 0.002


class Highlights(NamedTuple):
    """In sRGB values that go on beyond 1. They are divided by `white`, and `peak` becomes 1."""

    white: float
    peak: float

    @classmethod
    def of(cls, colours: Array) -> Self | None:
        """Of colours (H, W, C)."""
        if not 1 + ROUNDING < (peak := float(colours.max())) < np.inf:
            return None
        return cls(max(float(np.quantile(colours.max(2), 1 - BRIGHT_SHARE)), 1), peak)

    @property
    def _bend(self) -> float:
        return 1 / (1 - KNEE) - 1 / (self.peak / self.white - KNEE)

    def folded(self, values: Array) -> Array:
        return _bent(values / self.white, self._bend)

    def unfolded(self, pixels: Array) -> Array:
        return _bent(pixels.clip(max=1), -self._bend) * self.white


def _bent(values: Array, bend: float) -> Array:
    over = (values.astype(np.float64) - KNEE).clip(0)
    return np.asarray(values.clip(max=KNEE) + over / (1 + bend * over), np.float32)
