"""One small material, exported for each engine, and the view of it that every engine renders."""

import functools
from dataclasses import replace
from unittest import mock

import numpy as np
from helpers import LEVEL, lattice_picture, noise_picture
from PIL import Image
from scipy.spatial.transform import Rotation

import fastgen
from engines.reference import Folder, linear, pixel_middles, srgb
from fastgen.draw.canvas import corner_tiles
from fastgen.export.engines.endless import folder as folder_module

# The view lies between texels, far from the origin, and on both sides of zero.
WIDTH, HEIGHT, ORIGIN, SEED, SCALE = 240, 176, (-5000.25, 7000.5), 3, 2.0
SCALES = [2.0, 1.5, 1.0, 1.75]
# Two cliffs: one that faces all three axes, and an overhang that faces one.
TURNS = [Rotation.from_euler("xy", one, True).as_matrix() for one in ((52, 41), (100, -95))]
TIE = 0.02  # of a pixel


def fit(picture, **options):
    options = {"model": "mosaic", "steps": 1, "progress": False} | options
    return fastgen.train(np.rint(255 * picture.clip(0, 1)).astype(np.uint8), **options)


def small_tiles(side=20, colours=corner_tiles.COLOURS):
    """Two colours make 16 tiles, where three make 81."""
    pairs = list(np.ndindex(colours, colours))
    return mock.patch.multiple(corner_tiles, SIDE=side, COLOURS=colours, PAIRS=pairs)


@functools.cache
def material():
    """Its lattice is oblique, so its tiles are sheared; and its offsets need more than a byte."""
    joints = lattice_picture([(30, 4), (-7, 26)], 300).transpose(1, 2, 0)
    rough, tilt = noise_picture(300, 300, 1, 1), noise_picture(300, 300, 2, 2, blur=3) - 0.5
    normals = np.dstack([tilt, np.sqrt(1 - (tilt**2).sum(2))]) / 2 + 0.5
    maps = {"normal": normals, "roughness": rough[..., 0]}
    maps = {name: np.rint(255 * one).astype(np.uint8) for name, one in maps.items()}
    colour = joints * (0.6 + 0.6 * noise_picture(300, 300, blur=4))
    return fit(colour, maps=maps, settings={"exemplar.size": 75})


def cut_out():
    """The material, with its roughness taken for opacity."""
    *maps, last = (manifest := material()._manifest).maps
    maps = (*maps, last.model_copy(update={"name": "opacity"}))
    return fastgen.Texture(material()._source, manifest.model_copy(update={"maps": maps}))


@functools.cache
def tiles_of_the_material():
    with small_tiles():
        return corner_tiles.corner_tiles(material()._samples, progress=False)


def exported(engine, parent, texture=None, name="wall"):
    with mock.patch.object(folder_module, "corner_tiles", lambda *_: tiles_of_the_material()):
        (texture or material()).export(parent / name, engine=engine)
    return Folder(parent / name)


@functools.cache
def layers():
    """The material in four tints."""
    source, manifest = material()._source, material()._manifest
    tints = [(1, 0.6, 0.6), (0.6, 1, 0.6), (0.6, 0.6, 1), (0.9, 0.9, 0.5)]
    pixels = (np.uint8(source.pixels * np.pad(one, (0, 4), constant_values=1)) for one in tints)
    return [fastgen.Texture(replace(source, pixels=one), manifest) for one in pixels]


def exported_terrain(engine, parent, name="wall", count=4, **options):
    ramp = np.linspace(0, 1, 8)
    splat = np.dstack(
        [np.outer(a, b) for a, b in ((ramp, ramp), (ramp, 1 - ramp), (1 - ramp, ramp))]
    )
    with mock.patch.object(folder_module, "corner_tiles", lambda *_: tiles_of_the_material()):
        fastgen.terrain(
            layers()[:count], parent / name, engine=engine, **{"splat": splat} | options
        )
    return Folder(parent / name, "1")


def on_a_cliff(folder, turn):
    """The view's positions and facing, once it is turned up from the ground."""
    x, z = np.moveaxis(view() / folder.size / SCALE, 2, 0)
    return np.dstack([x, 0 * x, z]) @ turn.T, turn[:, 1]


def assert_close(drawn, expected, levels=2):
    """A pixel on the edge of a cell may fall on either side of it."""
    np.testing.assert_allclose(
        np.quantile(abs(drawn - expected), 0.995, (0, 1)), 0, 0, levels * LEVEL
    )


def view(step=1):
    return pixel_middles(WIDTH, HEIGHT, ORIGIN, step)


def uv_corners(folder, step=1):
    """Of the view's top left and bottom right, before SCALE."""
    corners = np.array([ORIGIN, np.add(ORIGIN, np.multiply(step, (WIDTH, HEIGHT)))])
    return corners / folder.size * (1, -1 if folder.v_is_up else 1) / SCALE


def darkened(folder):
    """The material's own gains are too slight to tell sRGB from linear light."""
    cells = np.array(Image.open(folder.file("offsets")))
    cells[..., 3] -= 24
    Image.fromarray(cells).save(folder.file("offsets"))
    return Folder(folder.path)


def assert_gain_suits_srgb(drawn, folder, ending):
    """`drawn` was filtered, blended and multiplied as sRGB, so only its seams may differ."""
    inside = ~folder.on_seams(view(), SEED)
    expected = srgb(folder.draw(folder.read(ending), view(), SEED, shaded=True, decode=linear))
    np.testing.assert_allclose(drawn[inside], expected[inside], 0, 3 * LEVEL)


def assert_matches(drawn, folder, ending="baseColor"):
    assert 0.02 < folder.on_seams(view(), SEED).mean() < 0.6
    errors, cells = (
        abs(drawn - folder.colour(ending, view(), SEED)),
        folder.located(view(), SEED)[0],
    )
    # Off the seams the gain steps from cell to cell, and rounding may put a pixel on either side.
    for moved in (view() + TIE, view() - TIE):
        tied = (folder.located(moved, SEED)[0] != cells).any(-1)
        errors[tied] = np.minimum(errors, abs(drawn - folder.colour(ending, moved, SEED)))[tied]
    np.testing.assert_allclose(errors, 0, 0, 2 * LEVEL)
