"""A mosaic's positions as a picture: x in red and y in green, in the exemplar's pixels."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fastgen.errors import SettingsError
from fastgen.images.maps import Map
from fastgen.images.write import FORMATS, Destination, ImageWriter

WHITE = 2**16 - 1


class PositionsWriter:
    """As an `ImageWriter`, beside one that writes the paths `taken`."""

    def __init__(self, to: Destination, taken: Iterable[Path]) -> None:
        path, kind = to.path, FORMATS.get(to.path.suffix.lower())
        if not kind or 16 not in kind.depths:
            raise SettingsError(f"positions need 16 bits; end {path} in .png or .tif")
        if path.resolve() in (other.resolve() for other in taken):
            raise SettingsError(f"{path} is also the picture's name; choose another for positions")
        maps = [Map(name="positions", channels=3, depth=16)]
        self.writer = ImageWriter(replace(to, depth=None), maps)

    def write_strips(self, strips: Iterable[NDArray[np.int32]]) -> list[Path]:
        """`strips` are integers (2, rows, W)."""
        return self.writer.write_strips(
            np.pad(strip.astype(np.float32) / WHITE, ((0, 1), (0, 0), (0, 0))) for strip in strips
        )
