"""Drawing windows of a mosaic's endless plane."""

from collections.abc import Sequence
from dataclasses import replace

from fastgen.draw.mosaic.cells import CellRenderer
from fastgen.draw.mosaic.frame import Frame
from fastgen.draw.mosaic.offsets import Offsets
from fastgen.draw.mosaic.shading import Shades, Shading
from fastgen.draw.mosaic.source import Source
from fastgen.images.maps import Map
from fastgen.model.mosaic.mosaic import Mosaic
from fastgen.model.noise import stream_keys
from fastgen.model.windows import Axis, Plane, Points, Window

GRID_STREAMS = (2004, 2005)


class MosaicRenderer(CellRenderer):
    def __init__(self, mosaic: Mosaic, maps: Sequence[Map]) -> None:
        self.offsets, self.spec = Offsets(mosaic.tables, mosaic.lattice), mosaic.tables.spec
        self.maps, self.level = maps, self.spec.working_level
        self.source = Source(mosaic.pixels, self.level, self.spec.periodic, self.spec.blends)
        self.shading = Shading(mosaic.pixels, self.spec) if self.spec.feather else None

    def placed(self, window: Window, plane: Plane) -> tuple[Window, Frame]:
        """Each seed moves the grid of cells, so that no coordinate is special."""
        keys = (int(stream_keys(plane.seeds, stream)[0]) for stream in GRID_STREAMS)
        x, y = (
            0 if axis == self.spec.fixed_axis else key % 2**self.spec.start_level
            for axis, key in enumerate(keys)
        )
        if self.spec.trim:  # across it nothing is joined, so a tile leaves that axis open
            plane = replace(plane, x=Axis()) if self.spec.trim == "y" else replace(plane, y=Axis())
        return window.moved(x, y), self.offsets.frame(plane)

    def cells(self, cells: Window, frame: Frame, shaded: bool) -> tuple[Points, Shades | None]:
        if not (shaded and self.shading):
            return self.offsets.draw(cells, frame), None
        wide = cells.grown(self.shading.margin)
        offsets = self.offsets.draw(wide, frame)
        texels = self.offsets.tables.texel_of(offsets + frame.middles(wide, self.level))
        return offsets[cells.within(wide)], self.shading.of(texels)
