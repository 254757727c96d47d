"""A mosaic's positions as a picture: x in red and y in green, in the exemplar's pixels."""

from collections.abc import Collection, Iterable
from pathlib import Path

import torch.nn.functional as F
from torch import Tensor

from fastgen.errors import SettingsError
from fastgen.images.maps import Map
from fastgen.images.write import FORMATS, ImageWriter

WHITE = 2**16 - 1


class PositionsWriter:
    """As an `ImageWriter`, beside one that writes the paths `taken`."""

    def __init__(
        self, path: Path, width: int, height: int, sources: Collection[str], taken: Iterable[Path]
    ) -> None:
        kind = FORMATS.get(path.suffix.lower())
        if not kind or 16 not in kind.depths:
            raise SettingsError(f"positions need 16 bits; end {path} in .png or .tif")
        if path.resolve() in (other.resolve() for other in taken):
            raise SettingsError(f"{path} is also the picture's name; choose another for positions")
        maps = [Map(name="positions", channels=3, depth=16)]
        self.writer = ImageWriter(path, width, height, maps, sources=sources)

    def write_strips(self, strips: Iterable[Tensor]) -> list[Path]:
        """`strips` are integers (2, rows, W)."""
        return self.writer.write_strips(
            F.pad(strip / WHITE, (0, 0, 0, 0, 0, 1)) for strip in strips
        )
