import errno
import os
from functools import partial

import imagecodecs
import numpy as np
import pytest
import tifffile
from helpers import MATERIAL, RGB, chw, noise_picture, untrained
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import fastgen
from fastgen.errors import FileError, SettingsError
from fastgen.images.maps import Map, Tags
from fastgen.images.read import read_levels
from fastgen.images.sizes import MAX_ORIGIN, MAX_SIDE, parse_origin, parse_size, sides_of
from fastgen.images.write import Destination, ImageWriter
from fastgen.learn.exemplar.pictures import read_picture


@pytest.mark.parametrize("suffix", [".png", ".TIF"])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("depth", [8, 16])
@pytest.mark.parametrize("size", [(1, 1), (300, 270)])
def test_lossless_files_hold_the_exact_levels(suffix, channels, depth, size, tmp_path):
    levels = np.random.default_rng(0).integers(2**depth, size=(size[1], size[0], channels))
    path, maps = tmp_path / f"a{suffix}", [Map(name="colour", channels=channels, depth=depth)]
    ImageWriter(Destination(path, *size), maps).write(chw(levels / (2**depth - 1)).numpy())
    read = imagecodecs.png_decode(path.read_bytes()) if suffix == ".png" else tifffile.imread(path)
    assert np.array_equal(read.reshape(levels.shape), levels)


@pytest.mark.parametrize(("name", "kind"), [("a.jpg", "JPEG"), ("a.webp", "WEBP")])
def test_lossy_files(name, kind, tmp_path):
    pixels = chw(noise_picture(300, 40, blur=5))
    ImageWriter(Destination(tmp_path / name, 40, 300), RGB).write(pixels.numpy())
    with Image.open(tmp_path / name) as image:
        assert image.format == kind
    assert (read_picture(tmp_path / name) - pixels).abs().mean() < 0.02


def test_a_material_is_written_map_by_map(tmp_path):
    texture = untrained(maps=MATERIAL)[1]
    paths, pixels = texture.write(tmp_path / "wall.png", 40, 300), texture.sample(40, 300)
    assert [path.name for path in paths] == ["wall.png", "wall_normal.png", "wall_roughness.png"]
    for path, one in zip(paths, MATERIAL, strict=True):
        picture = read_picture(path, colour=False)
        assert read_levels(path, False).depth == one.depth
        assert (picture - pixels[texture.maps[one.name]]).abs().max() < 0.6 / 2**one.depth + 1e-4
    lengths = (2 * read_picture(paths[1]) - 1).norm(dim=0)
    assert (lengths - 1).abs().max() < 1e-3


@pytest.mark.parametrize(
    ("name", "side", "channels", "depth", "cause"),
    [
        ("a.xyz", 8, 3, None, "cannot tell a format"),
        ("a.jpg", 8, 4, None, "transparency"),
        ("a.jpg", 8, 3, 16, "only 8 bits"),
        ("a.webp", 20_000, 3, None, "16,383"),
        ("a.jpg", 20_000, 3, None, "held in memory"),
    ],
)
def test_what_a_format_cannot_hold(name, side, channels, depth, cause, tmp_path):
    with pytest.raises(SettingsError, match=cause):
        ImageWriter(
            Destination(tmp_path / name, side, side, depth),
            [Map(name="colour", channels=channels, depth=8)],
        )


@pytest.mark.parametrize("method", ["write", "save", "export"])
def test_a_full_disk_leaves_the_old_file_whole(method, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    (path := tmp_path / ("a.onnx" if method == "export" else "a.png")).write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(FileError, match="no space left"):
        getattr(untrained()[1], method)(path)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == b"old"


@given(st.integers(1, MAX_SIDE), st.integers(1, MAX_SIDE))
def test_sizes_round_trip(width, height):
    assert parse_size(f"{width}x{height}") == (width, height)
    assert parse_size(f" {width} ") == (width, width)
    assert parse_origin(f"-{width}, {height}") == (-width, height)


@given(st.text() | st.text("0123456789xX,-+. e_\u0663\u00b2", max_size=30))
def test_any_text_is_a_valid_size_or_one_clear_line(text):
    for parse, low, high in ((parse_size, 1, MAX_SIDE), (parse_origin, -MAX_ORIGIN, MAX_ORIGIN)):
        try:
            assert all(low <= number <= high for number in parse(text))
        except SettingsError as error:
            assert "\n" not in str(error)


@pytest.mark.parametrize("size", [(), (8,), (8, 8, 3)])
def test_a_size_has_two_sides(size):
    with pytest.raises(SettingsError, match="a number or a pair"):
        sides_of(size)


@pytest.mark.parametrize("method", ["sample", "array", "positions", "write"])
def test_a_wrong_keyword_is_named_beside_the_right_ones(method, here):
    draw = getattr(fastgen.load("plants"), method)
    with pytest.raises(SettingsError, match=r"unknown argument 'size'.* width, height, seed"):
        draw(*["a.png"] * (method == "write"), size=8)


def test_a_path_that_cannot_be_looked_at_gets_one_line(here):
    texture, name = fastgen.load("paving"), "x" * 300
    for use in (texture.write, texture.save, partial(texture.export, engine="three"), fastgen.load):
        with pytest.raises(FileError, match=r"cannot (read|write)"):
            use(f"{name}/a.png")


@pytest.mark.parametrize(
    ("name", "dpi", "kept"), [("a.jpg", 1e5, False), ("a.png", 2e8, False), ("a.tif", 2e8, True)]
)
def test_a_print_size_that_a_format_cannot_hold_is_left_out(name, dpi, kept, tmp_path):
    to = Destination(tmp_path / name, 8, 8, tags=Tags(dpi=(dpi, dpi)))
    ImageWriter(to, RGB).write(np.zeros((3, 8, 8), np.float32))
    assert read_levels(to.path, True).tags.dpi == ((dpi, dpi) if kept else None)


def test_a_wrong_keyword_of_a_verb_is_named(here):
    with pytest.raises(SettingsError, match="unknown argument 'size'"):
        fastgen.maps(noise_picture(40, 40), "a.png", size=8)
