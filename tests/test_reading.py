"""Pictures as people save them read the same as a clean PNG."""

import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
import torch
from helpers import LEVEL, chw, noise_picture
from PIL import Image, ImageOps

from fastgen.errors import FastgenError, FileError
from fastgen.images.read import read_levels
from fastgen.learn.exemplar.exemplar import ExemplarSettings, read_exemplar
from fastgen.learn.exemplar.pictures import read_picture

EXACT = noise_picture(40, 56, blur=3)
BYTES, WORDS = (EXACT * 255).round().astype(np.uint8), (EXACT * 65535).round().astype(np.uint16)
COLOUR, GREY = Image.fromarray(BYTES), Image.fromarray(BYTES[..., 0])


def assert_reads_as(source, expected, tolerance=1e-6, **options):
    pixels, expected = read_picture(source, **options), chw(np.atleast_3d(expected))
    assert pixels.shape == expected.shape
    assert (pixels - expected).abs().mean() <= tolerance


@pytest.mark.parametrize(
    ("name", "mode", "options", "tolerance"),
    [
        ("a.png", "RGBA", {}, 0),
        ("a.bmp", "RGB", {}, 0),
        ("a.tga", "RGBA", {"rle": True}, 0),
        ("a.tif", "RGB", {"compression": "tiff_lzw"}, 0),
        ("a.tif", "CMYK", {}, 0),
        ("a.webp", "RGB", {"lossless": True}, 0),
        ("a.avif", "RGB", {"quality": 100, "subsampling": "4:4:4"}, 2),
        ("a.jpg", "CMYK", {"quality": 100}, 2),
        ("a.JPG", "RGB", {"quality": 100, "progressive": True, "subsampling": 0}, 2),
        ("really a PNG.jpg", "RGB", {"format": "PNG"}, 0),
        ("石 камень.png", "RGB", {}, 0),
    ],
)
def test_colour_formats(name, mode, options, tolerance, tmp_path):
    COLOUR.convert(mode).save(tmp_path / name, **options)
    assert_reads_as(tmp_path / name, BYTES / 255, tolerance * LEVEL + 1e-6)


@pytest.mark.parametrize("name", ["a.png", "a.gif"])
def test_palettes(name, tmp_path):
    COLOUR.quantize(64).save(tmp_path / name)
    assert_reads_as(tmp_path / name, np.array(COLOUR.quantize(64).convert("RGB")) / 255)


@pytest.mark.parametrize("mode", ["L", "LA", "P", "RGB"])
def test_grey_stays_grey(mode, tmp_path):
    GREY.convert(mode).save(tmp_path / "a.png")
    assert_reads_as(tmp_path / "a.png", BYTES[..., 0] / 255)


DEEP = {
    "png": lambda path, x: path.write_bytes(imagecodecs.png_encode(x.copy())),
    "tiff": lambda path, x: tifffile.imwrite(path, x, compression="lzw"),
    "big-endian": lambda path, x: tifffile.imwrite(path, x, byteorder=">"),
    "float": lambda path, x: tifffile.imwrite(
        path, x / np.float32(65535), photometric="rgb" if x.ndim == 3 else None
    ),
}


@pytest.mark.parametrize("kind", DEEP)
@pytest.mark.parametrize("words", [WORDS, WORDS[..., 0]])
def test_sixteen_bits_are_kept(kind, words, tmp_path):
    DEEP[kind](tmp_path / "deep", words)
    assert_reads_as(tmp_path / "deep", words / 65535)
    assert read_levels(tmp_path / "deep", True).depth == 16


def test_planar_tiff(tmp_path):
    tifffile.imwrite(
        tmp_path / "a.tif", WORDS.transpose(2, 0, 1), photometric="rgb", planarconfig="separate"
    )
    assert_reads_as(tmp_path / "a.tif", WORDS / 65535)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("name", ["a.png", "a.tif", "deep.tif"])
def test_exif_rotation(orientation, name, tmp_path):
    tagged = COLOUR.copy()
    tagged.getexif()[274] = orientation
    if name == "deep.tif":
        tifffile.imwrite(
            tmp_path / name, BYTES * np.uint16(257), extratags=[(274, "H", 1, orientation)]
        )
    else:
        COLOUR.save(tmp_path / name, exif=tagged.getexif())
    assert_reads_as(tmp_path / name, np.array(ImageOps.exif_transpose(tagged)) / 255)


@pytest.mark.parametrize("deep", [False, True])
def test_a_profile_applies_to_colour_and_never_to_data(deep, tmp_path):
    srgb_primaries = [0.64, 0.33, 1, 0.3, 0.6, 1, 0.15, 0.06, 1]
    linear = imagecodecs.cms_profile(
        "rgb", whitepoint=[0.3127, 0.329, 1], primaries=srgb_primaries, gamma=1.0
    )
    if deep:
        tifffile.imwrite(tmp_path / "a", WORDS, iccprofile=linear)
    else:
        COLOUR.save(tmp_path / "a", "PNG", icc_profile=linear)
    encoded = np.where(EXACT < 0.0031308, 12.92 * EXACT, 1.055 * EXACT ** (1 / 2.4) - 0.055)
    assert_reads_as(tmp_path / "a", encoded, LEVEL)
    assert_reads_as(tmp_path / "a", EXACT, LEVEL, colour=False)


def test_a_grey_profile_keeps_grey(tmp_path):
    GREY.save(tmp_path / "a.png", icc_profile=imagecodecs.cms_profile("gray", gamma=2.2))
    assert_reads_as(tmp_path / "a.png", BYTES[..., 0] / 255, 3 * LEVEL)


def test_a_broken_profile_is_reported(tmp_path, caplog):
    COLOUR.save(tmp_path / "a.png", icc_profile=b"nonsense")
    assert_reads_as(tmp_path / "a.png", BYTES / 255)
    assert "profile is unusable" in caplog.text


def test_real_transparency_is_a_channel():
    with_alpha = np.dstack([BYTES, BYTES[::-1, :, 0]])
    assert_reads_as(Image.fromarray(with_alpha), with_alpha / 255)


@pytest.mark.parametrize(
    "source", [COLOUR, BYTES, BYTES / 255, chw(BYTES / 255), chw(BYTES).byte()[None]]
)
def test_pictures_in_memory(source):
    assert_reads_as(source, BYTES / 255)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (BYTES.astype(float), "must lie in"),
        (EXACT * np.nan, "must lie in"),
        (BYTES.astype(int), "not int64"),
        (torch.from_numpy(EXACT), r"\(C, H, W\)"),
        ([1, 2], "not list"),
    ],
)
def test_bad_pictures_in_memory(source, cause):
    with pytest.raises(FileError, match=cause):
        read_picture(source)


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "TIFF", "WEBP", "BMP", "GIF", "png", "tiff"])
def test_truncated_files_are_refused(kind, tmp_path):
    path = tmp_path / "cut"
    DEEP[kind](path, WORDS) if kind in DEEP else COLOUR.save(path, kind)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(FileError, match=r"cannot read .*cut: \w"):
        read_picture(path)


@pytest.mark.parametrize("side", [12_000, 100_000])
def test_a_huge_picture_is_refused_by_its_header(side, tmp_path):
    content = bytearray(imagecodecs.png_encode(BYTES))
    content[16:24] = struct.pack(">II", side, side)
    content[29:33] = struct.pack(">I", zlib.crc32(content[12:29]))
    (tmp_path / "a.png").write_bytes(content)
    with pytest.raises(FileError, match="over the limit of 128,000,000 pixels"):
        read_picture(tmp_path / "a.png")


def test_a_large_exemplar_is_reduced_with_its_maps(caplog):
    caplog.set_level("INFO")
    large = BYTES.repeat(5, 0).repeat(5, 1)
    exemplar = read_exemplar(large, ExemplarSettings(size=40), {"height": large[..., 0]})
    assert "from 280x200 to 56x40" in caplog.text
    assert (exemplar.pixels - chw(EXACT[..., [0, 1, 2, 0]])).abs().mean() < LEVEL


def test_long_normals_keep_their_direction(caplog):
    caplog.set_level("INFO")
    slope = np.full((40, 56, 3), (0.875, 0.5, 1.0))  # the vector (0.75, 0, 1)
    normals = read_exemplar(BYTES, ExemplarSettings(), {"normal": slope}).pixels[3:]
    assert (2 * normals[:, 0, 0] - 1).tolist() == pytest.approx([0.6, 0, 0.8], abs=1e-6)
    assert "not of unit length" in caplog.text


@pytest.mark.parametrize(
    ("picture", "maps", "cause"),
    [
        (BYTES[:7], {}, "minimum is 8x8"),
        (BYTES, {"rough": BYTES[:39]}, "map 'rough' is 56x39"),
        (BYTES, {"normal": GREY}, "needs three channels"),
        (BYTES, {"../x": BYTES}, "map name"),
        (BYTES, {"Colour": BYTES}, "already taken"),
    ],
)
def test_bad_exemplars(picture, maps, cause):
    with pytest.raises(FastgenError, match=cause):
        read_exemplar(picture, ExemplarSettings(), maps)


@pytest.mark.parametrize("name", ["a.png", "a.webp"])
def test_damaged_exif_is_passed_over(name, tmp_path):
    COLOUR.save(tmp_path / name, exif=b"Exif\0\0not a header", lossless=True)
    assert_reads_as(tmp_path / name, BYTES / 255)


def test_a_deep_tiff_says_what_its_fourth_channel_is(tmp_path):
    half = np.full((*EXACT.shape[:2], 1), 0.5)
    words = (np.dstack([EXACT * half, half]) * 65535).round().astype(np.uint16)
    for kind, expected in [("assocalpha", np.dstack([EXACT, half])), ("unspecified", EXACT * half)]:
        tifffile.imwrite(tmp_path / "a.tif", words, photometric="rgb", extrasamples=[kind])
        assert_reads_as(tmp_path / "a.tif", expected, 1e-4)


def test_a_turned_tiff_that_the_caller_opened(tmp_path):
    GREY.save(tmp_path / "a.tif", tiffinfo={274: 6})
    with Image.open(tmp_path / "a.tif") as image:
        assert_reads_as(image, np.rot90(BYTES[..., 0], -1) / 255)


def test_an_empty_pillow_image_is_refused():
    with pytest.raises(FileError, match="no pixels"):
        read_picture(COLOUR.crop((0, 0, 0, 8)))
