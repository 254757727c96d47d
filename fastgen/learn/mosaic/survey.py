"""An exemplar as a picture to copy from: what a mosaic and a canvas both need to know of it."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from fastgen.draw.canvas.atlas import Picture
from fastgen.images.write import whole_numbers
from fastgen.learn.exemplar.compact import as_floats
from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.exemplar.tiling import meeting_edges
from fastgen.learn.lattice.working_size import find_working_size
from fastgen.learn.mosaic.units import find_units
from fastgen.learn.mosaic.wrapping import Wrapping, find_wrapping
from fastgen.learn.runs.recipe import MosaicRecipe
from fastgen.model.mosaic.spec import Codes, Tiles

PALETTE = 32  # colours


@dataclass(frozen=True)
class Survey:
    """`level` is that of its working size, and `meeting` says which of its edges meet. `owners`
    cut its lattice into units."""

    exemplar: Exemplar
    level: int
    meeting: Tiles
    wrapping: Wrapping
    owners: Codes | None

    @classmethod
    def of(cls, exemplar: Exemplar, recipe: MosaicRecipe, closing: bool = True) -> Self:
        """A canvas may be `closing` the picture's own edges, which a mosaic never does."""
        height, width = exemplar.pixels.shape[1:]
        shape = max(min(width / height, height / width), 0.5)
        side = round(recipe.exemplar.size * shape**0.5)  # the area is what costs
        level, lattice = find_working_size(exemplar, side, recipe.generator.lattice, closing)
        small, lattice = exemplar.halved(level), lattice and lattice.doubled(level)
        meeting = meeting_edges(exemplar, level)
        wrapping = find_wrapping((width, height), meeting, lattice, recipe.mosaic.trim)
        lattice = wrapping.lattice and wrapping.lattice.doubled(-level)
        owners = find_units(small.blanked().double().numpy(), lattice)
        return cls(exemplar, level, meeting, wrapping, owners)

    @property
    def blends(self) -> bool:
        """Mixing would show a cut-out's hidden colours, and spoil a palette."""
        pixels = self.exemplar.pixels
        down, across = (-(-side // 64) for side in pixels.shape[1:])
        few = as_floats(pixels[:, ::down, ::across]).flatten(1).T.numpy()
        return self.exemplar.opacity_channel is None and len(np.unique(few, axis=0)) > PALETTE

    def pixels(self) -> NDArray[Any]:
        pixels = self.exemplar.pixels.numpy()
        if pixels.dtype.kind != "f":
            return pixels.transpose(1, 2, 0)
        return whole_numbers(pixels, self.exemplar.maps)

    def picture(self) -> Picture:
        maps, ignored = self.exemplar.maps, self.exemplar.ignored
        tiles = self.meeting if self.wrapping.tiles or not self.wrapping.lattice else (False, False)
        mask, blends = None if ignored is None else ignored.numpy(), self.blends
        levelled = blends and self.owners is None
        return Picture(
            self.pixels(), maps, self.level, tiles, self.wrapping.lattice, mask, blends, levelled
        )
