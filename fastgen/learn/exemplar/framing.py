"""The one change of shape and size that all of an exemplar's maps, and its mask, go through."""

import logging
import math

import numpy as np

from fastgen.errors import FileError
from fastgen.images.decoders.decoded import Array
from fastgen.images.read import Levels
from fastgen.images.resample import reduced_size, resized_channel
from fastgen.learn.exemplar.perspective import Quadrilateral
from fastgen.learn.exemplar.settings import MIN_SIDE, ExemplarSettings

MIN_PIXEL_ART_SIDE = 8

log = logging.getLogger("fastgen")


class Framing:
    """Set by the colour map. `size` is the exemplar's (width, height)."""

    def __init__(self, colour: Levels, settings: ExemplarSettings) -> None:
        self.name, self.settings = colour.name, settings
        self.quadrilateral = None
        if settings.corners:
            self.quadrilateral = Quadrilateral(settings.corners, colour.size, settings.aspect)
        self.full_size = self.quadrilateral.size if self.quadrilateral else colour.size
        if min(self.full_size) < MIN_PIXEL_ART_SIDE:
            what = f"the part of {self.name} within the corners" if settings.corners else self.name
            (width, height), least = self.full_size, MIN_PIXEL_ART_SIDE
            raise FileError(f"{what} is {width}x{height}; the minimum is {least}x{least}")
        self.reduced = reduced_size(*self.full_size, settings.shorter_side)
        self.zoom = math.ceil(MIN_SIDE / min(self.reduced))
        width, height = (
            side * (self.zoom if settings.enlarge else math.ceil(MIN_SIDE / side))
            for side in self.reduced
        )
        self.size = width, height
        self.period = self.reduced if self.zoom > 1 and not settings.enlarge else None
        dpi, scale = colour.tags.dpi, max(self.reduced) / max(self.full_size)
        self.tags = colour.tags._replace(dpi=dpi and (scale * dpi[0], scale * dpi[1]))

    def __call__(self, channel: Array) -> Array:
        """(H, W) of any type, which covers the picture at any scale, as float32 of `size`."""
        if self.quadrilateral:
            framed = self.quadrilateral.straightened(channel, self.reduced)
        else:
            framed = resized_channel(channel, self.reduced)
        if self.period:
            return np.tile(framed, np.floor_divide(self.size, self.period)[::-1])
        return framed if self.zoom == 1 else framed.repeat(self.zoom, 0).repeat(self.zoom, 1)

    def mixes_pixels(self, picture: Array) -> bool:
        return bool(self.quadrilateral) or picture.shape[1::-1] != self.reduced

    def report(self, as_stored: bool) -> None:
        name, full, wanted = self.name, self.full_size, self.settings.resolution
        if self.quadrilateral:
            log.info("Straightened the corners' part of %s to %dx%d.", name, *full)
        if self.period and not as_stored:
            log.info("%s is only %dx%d, so it is taken for a tile, and repeated.", name, *full)
        elif self.zoom > 1 and not self.period:
            message = "%s is only %dx%d, so it is enlarged %d times, and samples have that scale."
            log.info(message, name, *full, self.zoom)
        elif self.reduced != full:
            message = "Reduced %s from %dx%d to %dx%d; --resolution full keeps its own pixels."
            log.info(message, name, *full, *self.reduced)
        elif isinstance(wanted, int) and wanted > min(full):
            log.info("%s is only %dx%d, and is not enlarged.", name, *full)
