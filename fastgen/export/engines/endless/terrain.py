"""A terrain's pictures. Each layer has only two maps, since a shader may read few pictures."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastgen.draw.canvas.atlas import Picture
from fastgen.draw.canvas.features import waves
from fastgen.export.engines.engines import ENGINES
from fastgen.export.engines.packing import packed_for
from fastgen.images.write import quantise

SPLAT_SIDE, PATCH_RADIUS = 256, 10
LEAST_ALPHA = 0.1  # importers repaint the colour under less


def layer_maps(picture: Picture, rise: Picture) -> dict[str, NDArray[Any]]:
    """RGBA bytes: the colour with the rise; and occlusion, roughness, and the normal's x and y."""
    floats = picture.floats()
    maps = {one.slot: one.of(floats) for one in packed_for(ENGINES["gltf"], picture.maps)}
    relief = [*maps["surface"][:2], maps["normal"][0], maps["normal"][1].clip(LEAST_ALPHA)]
    colour = [*maps["colour"][:3], *rise.floats()]
    return {"colour": quantise(np.stack(colour)), "relief": quantise(np.stack(relief))}


def first_splat(layers: int) -> NDArray[Any]:
    """Soft patches of every layer, to be painted over."""
    noise = [waves((SPLAT_SIDE,) * 2, PATCH_RADIUS, seed) for seed in range(layers)]
    shares = (noise - np.max(noise, 0) + 0.7).clip(0)
    return quantise(np.pad(shares / shares.sum(0), [(0, 3), (0, 0), (0, 0)])[:3])
