"""What an export needs to know of a texture."""

from dataclasses import dataclass

from fastgen.images.maps import Map
from fastgen.model.lattice import Lattice
from fastgen.model.mosaic.mosaic import Mosaic
from fastgen.model.program import Program


@dataclass(frozen=True)
class ExportedModel:
    """Each normal map among `maps` states its convention."""

    name: str
    kind: str
    maps: tuple[Map, ...]
    source: Program | Mosaic
    lattice: Lattice | None = None
