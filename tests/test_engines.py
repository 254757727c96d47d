"""Baked materials: each engine's names, packing and normals, and the .glb."""

import json
import shutil
import struct
from pathlib import Path

import imagecodecs
import numpy as np
import OpenEXR
import pytest
from helpers import EXEMPLARS, LEVEL, RGB, ROOT, node, refused, run, untrained

import fastgen
from fastgen.core.files import identity
from fastgen.errors import FastgenError
from fastgen.export.engines.engines import ENGINES
from fastgen.export.engines.packing import packed_for
from fastgen.images.maps import Map

MOSAIC = ROOT / "tests" / "fixtures" / "v2" / "models" / "mosaic.safetensors"
SIZE = 40, 24


def grey(name, depth=8, **facts):
    return Map(name=name, channels=1, depth=depth, **facts)


RICH = (
    Map(name="colour", channels=3, depth=16),
    Map(name="NormalDX", channels=3, depth=16, unit_vectors=True, normals="dx"),
    Map(name="rma", channels=3, depth=8),
    grey("Displacement", 16, value_range=(-2, 6)),
    grey("opacity"),
    Map(name="emission", channels=3, depth=8),
    grey("specular"),
)


@pytest.fixture(scope="module")
def rich():
    return untrained(maps=RICH)[1]


@pytest.fixture(scope="module")
def expected(rich):
    """Each file's channels, written out from the engines' manuals."""
    sample = rich.sample(*SIZE, seed=3, tile=True).numpy()
    assert sample.std((1, 2)).min() > 2 * LEVEL
    colour, (x, y, z), (rough, metal, ao), height, opacity, emission, specular = (
        sample[channels] for channels in rich.maps.values()
    )
    return {
        "colour": [*colour, *opacity],
        "gl": [x, 1 - y, z],
        "dx": [x, y, z],
        "orm": [ao, rough, metal],
        "mask": [metal, ao, np.ones_like(ao), 1 - rough],
        "height": height,
        "emission": emission,
        "specular": specular,
    }


def check_png(content, channels, depth):
    pixels = np.atleast_3d(imagecodecs.png_decode(content))
    assert 8 * pixels.itemsize == depth
    levels = np.dstack(channels) * (2**depth - 1)
    np.testing.assert_allclose(pixels, levels, rtol=0, atol=0.52)


@pytest.mark.parametrize(
    ("engine", "prefix", "names", "normals", "surface"),
    [
        ("gltf", "", "baseColor normal occlusionRoughnessMetallic height emissive", "gl", "orm"),
        ("godot", "", "albedo normal orm height emission", "gl", "orm"),
        ("unity", "", "BaseMap NormalMap MaskMap HeightMap EmissionMap", "gl", "mask"),
        ("unreal", "T_", "BaseColor Normal ORM Height Emissive", "dx", "orm"),
    ],
)
def test_names_packing_and_normals(engine, prefix, names, normals, surface, rich, expected, here):
    paths = rich.write("wall.png", *SIZE, seed=3, tile=True, engine=engine)
    assert paths == [Path(f"{prefix}wall_{name}.png") for name in [*names.split(), "specular"]]
    assert len(list(here.glob("[!.]*"))) == len(paths)
    contents = ["colour", normals, surface, "height", "emission", "specular"]
    for path, content, depth in zip(paths, contents, [8, 16, 8, 16, 8, 8], strict=True):
        check_png(path.read_bytes(), expected[content], depth)


def test_exr_holds_light_and_true_heights(rich, expected, here):
    rich.write("wall.exr", *SIZE, seed=3, tile=True, engine="godot")

    def read(name):
        (channel,) = OpenEXR.File(f"wall_{name}.exr").channels().values()
        return np.atleast_3d(channel.pixels).transpose(2, 0, 1)

    np.testing.assert_allclose(read("height"), 8 * expected["height"] - 2, atol=1e-4)
    np.testing.assert_allclose(read("orm"), expected["orm"], atol=1e-4)
    np.testing.assert_allclose(read("emission"), expected["emission"] ** 2.2, atol=0.01)


@pytest.mark.parametrize(
    ("maps", "values", "orm"),
    [
        ([grey("Roughness")], [0.3], [1, 0.3, 0]),
        ([grey("Glossiness")], [0.3], [1, 0.7, 0]),
        ([grey("metal"), grey("AmbientOcclusion")], [0.3, 0.6], [0.6, 1, 0.3]),
        ([grey("rough", value_range=(0, 2))], [0.3], [1, 0.6, 0]),
        ([Map(name="arm", channels=3, depth=8), grey("ao")], [0.1, 0.2, 0.3, 0.4], [0.4, 0.2, 0.3]),
        ([Map(name="mra", channels=3, depth=8)], [0.1, 0.2, 0.3], [0.3, 0.2, 0.1]),
        ([Map(name="metallic_smoothness", channels=2, depth=8)], [0.1, 0.2], [1, 0.8, 0.1]),
        ([Map(name="metallic_roughness", channels=3, depth=8)], [0.1, 0.2, 0.3], [1, 0.2, 0.3]),
    ],
)
def test_any_packing_is_repacked(maps, values, orm):
    _, surface = packed_for(ENGINES["godot"], [*RGB, *maps])
    sample = np.reshape([0, 0, 0, *values], (-1, 1, 1))
    assert surface.of(sample).flatten().tolist() == pytest.approx(orm)


def test_an_older_models_normals_are_told_by_their_slopes(here):
    assert run("sample", "green_tiles", "-o", "T_a.png", "--size", 24, "--for", "unreal") == 0
    texture = fastgen.load("green_tiles")
    normal = texture.sample(24, normals="dx")[texture.maps["normal"]]
    check_png(Path("T_a_Normal.png").read_bytes(), list(normal.numpy()), 8)


def test_a_spare_map_never_takes_the_name_of_another(here):
    paths = untrained(maps=(*RGB, grey("albedo")))[1].write("a.png", 8, engine="godot")
    assert paths == [Path("a_albedo.png"), Path("a_albedo_.png")]


def test_a_source_is_never_replaced(rich, here):
    shutil.copy(EXEMPLARS / "rock.png", "wall_albedo.png")
    shutil.copy(EXEMPLARS / "rock.png", "wall.glb")
    content = Path("wall.glb").read_bytes()
    with Path("wall.glb").open("rb") as file:
        sources = (identity(file),)
    provenance = rich._manifest.provenance.model_copy(update={"sources": sources})
    manifest = rich._manifest.model_copy(update={"provenance": provenance})
    for name, engine in (("wall.png", "godot"), ("wall.glb", None)):
        with pytest.raises(FastgenError, match="also an input"):
            fastgen.Texture(rich._source, manifest).write(name, 8, engine=engine)
    assert [path.read_bytes() for path in here.iterdir()] == [content, content]


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.png", {"engine": "source"}, "one of gltf, godot, unity, unreal"),
        ("a.tif", {"engine": "gltf"}, r"end a.tif in \.png"),
        ("a.jpg", {"engine": "unity"}, "smoothness in alpha"),
        ("a.png", {"engine": "unreal", "normals": "gl"}, "Unreal takes dx"),
        ("a.glb", {"engine": "unity"}, "always packed for gltf"),
        ("a.glb", {"tile_axis": "x"}, "both ways"),
        ("a.glb", {"depth": 12}, "8 or 16"),
        ("a.glb", {"width": 16_384, "depth": 16}, "4 GB"),
    ],
)
def test_refusals(name, options, cause, rich, here):
    with pytest.raises(FastgenError, match=cause):
        rich.write(name, **options)
    assert list(here.iterdir()) == []


def test_the_command_points_from_gltf_to_glb(here, capsys):
    assert "in .glb" in refused(capsys, "sample", MOSAIC, "-o", "a.gltf")


class Glb:
    def __init__(self, path):
        content = Path(path).read_bytes()
        (length,) = struct.unpack_from("<I", content, 12)
        self.json, self.binary = json.loads(content[20 : 20 + length]), content[28 + length :]

    def view(self, owner):
        view = self.json["bufferViews"][owner["bufferView"]]
        return self.binary[view["byteOffset"] :][: view["byteLength"]]

    def png(self, texture):
        return self.view(self.json["images"][self.json["textures"][texture["index"]]["source"]])

    def attribute(self, name):
        index = self.json["meshes"][0]["primitives"][0]["attributes"][name]
        accessor = self.json["accessors"][index]
        return np.frombuffer(self.view(accessor), "<f4").reshape(accessor["count"], -1)


def test_a_glb_holds_a_tile_of_each_map(rich, expected, here, caplog):
    rich.write("wall.glb", *SIZE, seed=3)
    assert "no place for height, specular" in caplog.text
    glb = Glb("wall.glb")
    (material,) = glb.json["materials"]
    textures = material | material["pbrMetallicRoughness"]
    for slot, content in [
        ("baseColor", "colour"),
        ("normal", "gl"),
        ("occlusion", "orm"),
        ("metallicRoughness", "orm"),
        ("emissive", "emission"),
    ]:
        check_png(glb.png(textures[f"{slot}Texture"]), expected[content], 8)
    assert (material["alphaMode"], material["emissiveFactor"]) == ("BLEND", [1, 1, 1])


def test_the_wall_has_square_pixels_and_green_points_up_the_picture(rich, here):
    rich.write("wall.glb", *SIZE)
    place, uv, normal, tangent = map(
        Glb("wall.glb").attribute, ["POSITION", "TEXCOORD_0", "NORMAL", "TANGENT"]
    )
    right, down = np.linalg.lstsq(uv - uv[0], place - place[0])[0]
    np.testing.assert_allclose([right, down], [(1, 0, 0), (0, -24 / 40, 0)], atol=1e-6)
    bitangent = np.cross(normal, tangent[:, :3]) * tangent[:, 3:]
    assert (tangent[:, :3] @ right > 0).all()
    assert (bitangent @ down < 0).all()


def test_khronos_validator_passes_every_kind(rich, here):
    rich.write("rich.glb", 32)
    rich.write("deep.glb", 32, depth=16)
    assert run("sample", "paving", "-o", 'plain "é".glb', "--size", 32) == 0
    assert run("sample", MOSAIC, "-o", "mosaic.glb", "--size", 32, "--for", "gltf") == 0
    assert Glb('plain "é".glb').json["materials"][0]["pbrMetallicRoughness"]["metallicFactor"] == 0
    whole = sorted(here.iterdir())
    Path("cut.glb").write_bytes(Path("rich.glb").read_bytes()[:-8])
    *reports, cut = json.loads(node("validate-gltf.mjs", *whole, "cut.glb"))
    assert [report["issues"]["messages"] for report in reports] == [[]] * 4
    assert cut["issues"]["numErrors"] > 0
