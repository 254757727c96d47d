"""Files that Pillow alone refuses or misreads."""

import base64
import struct
import zlib

import imagecodecs
import numpy as np
import OpenEXR
import pillow_heif
import pytest
import tifffile
from helpers import LEVEL
from PIL import Image
from psd_tools import PSDImage
from test_reading import BYTES, COLOUR, EXACT, WORDS, assert_reads_as

from fastgen.errors import FileError
from fastgen.images.read import pictures_in, read_levels
from fastgen.images.srgb import to_light
from fastgen.learn.exemplar.exemplar import ExemplarSettings, read_exemplar
from fastgen.learn.exemplar.pictures import read_picture

P3_RED = (234, 51, 35)
# 64 x 64 in Display P3, red above grey, to be turned clockwise.
HEIC = base64.b64decode(
    "AAAAHGZ0eXBoZWljAAAAAG1pZjFoZWljbWlhZgAAAaFtZXRhAAAAAAAAACFoZGxyAAAAAAAAAABwaWN0AAAAAAAAAAAA"
    "AAAAAAAAADRpbG9jAAAAAERAAAIAAQAAAAABxQABAAAAAAAAAHMAAgAAAAACOAABAAAAAAAAACQAAAA4aWluZgAAAAAA"
    "AgAAABVpbmZlAgAAAAABAABodmMxAAAAABVpbmZlAgAAAQACAABFeGlmAAAAAA5waXRtAAAAAAABAAAA4GlwcnAAAADA"
    "aXBjbwAAAHhodmNDAQNwAAAAkAAAAAAAHvAA/P34+AAADwNgAAEAGEABDAH//wNwAAADAJAAAAMAAAMAHroCQGEAAQAr"
    "QgEBA3AAAAMAkAAAAwAAAwAeoCCBBZbqSSmubhgaDAgAAAMAyAAAAwAIQGIAAQAHRAHBcrAiQAAAABNjb2xybmNseAAM"
    "AA0ABoAAAAAUaXNwZQAAAAAAAABAAAAAQAAAABBwaXhpAAAAAAMICAgAAAAJaXJvdAMAAAAYaXBtYQAAAAAAAAABAAEF"
    "gQIDBIUAAAAaaXJlZgAAAAAAAAAOY2RzYwACAAEAAQAAAJ9tZGF0AAAAbygBrwT4QTJp2/+Mj///8XG9l/cl2JPn8N99"
    "OVYl/QXP//j8upvesA+R4noOzDE2wIdFtWMej8tYthxCOA23nNAElZdVgiNNOB6bCNKBgBdiTMlobv2/oETAfbBcxKEN"
    "kyavUGBPuK0sR/nEhGu/wAAAAAZFeGlmAABNTQAqAAAACAABARIAAwAAAAEABgAAAAAAAA=="
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "picture"


def png(width, height, depth, colour_type, rows, interlaced=False, **chunks):
    header = struct.pack(">IIBBxxB", width, height, depth, colour_type, interlaced)
    pixels = zlib.compress(b"".join(b"\0" + row for row in rows))
    content = b"\x89PNG\r\n\x1a\n"
    for kind, body in {"IHDR": header, **chunks, "IDAT": pixels, "IEND": b""}.items():
        named = kind.encode() + body
        content += struct.pack(">I", len(body)) + named + struct.pack(">I", zlib.crc32(named))
    return content


def write_exr(path, header=None, **channels):
    arrays = {name: np.ascontiguousarray(one, np.float32) for name, one in channels.items()}
    OpenEXR.File({"type": OpenEXR.scanlineimage, **(header or {})}, arrays).write(str(path))


def psd(planes, depth):
    count, height, width = planes.shape
    header = struct.pack(">4sH6xHIIHH", b"8BPS", 1, count, height, width, depth, 3)
    return header + bytes(14) + planes.astype(f">u{depth // 8}").tobytes()


@pytest.mark.parametrize("fourth", [0, 90])
def test_a_tga_without_alpha_bits_is_opaque(fourth, path):
    Image.fromarray(np.dstack([BYTES, np.full_like(BYTES[..., 0], fourth)])).save(path, "TGA")
    content = bytearray(path.read_bytes())
    content[17] &= 0xF0
    path.write_bytes(content)
    assert_reads_as(path, BYTES / 255)
    assert_reads_as(path, BYTES / 255, colour=False)


@pytest.mark.parametrize("depth", [8, 10])
def test_an_avif_in_display_p3(depth, path):
    levels = np.full((16, 16, 3), P3_RED) / 255 * (2**depth - 1)
    levels = levels.round().astype(np.uint8 if depth == 8 else np.uint16)
    options = {"bitspersample": depth, "primaries": 12, "transfer": 13, "numthreads": 1}
    path.write_bytes(imagecodecs.avif_encode(levels, 100, **options))
    assert_reads_as(path, np.full((16, 16, 3), (1, 0, 0)), 2 * LEVEL)
    assert_reads_as(path, np.full((16, 16, 3), P3_RED) / 255, LEVEL, colour=False)


@pytest.mark.parametrize(
    ("codes", "stored", "expected"),
    [
        ((12, 13), P3_RED, (255, 0, 0)),
        ((1, 8), (55, 0, 255), (128, 0, 255)),
        ((1, 16), (148, 0, 0), (255, 0, 0)),
        ((1, 18), (191, 0, 0), (255, 0, 0)),
    ],
)
def test_a_png_with_colour_codes(codes, stored, expected, path):
    path.write_bytes(png(1, 1, 8, 2, [bytes(stored)], cICP=bytes([*codes, 0, 1])))
    assert_reads_as(path, np.array([[expected]]) / 255, 2 * LEVEL)


def test_an_hdr_picture_keeps_what_is_brighter_than_paper(path):
    codes = [109] * 31 + [255]  # PQ for 44 nits, and for 10,000
    path.write_bytes(png(32, 1, 8, 0, [bytes(codes)], cICP=bytes([9, 16, 0, 1])))
    levels = read_levels(path, True)
    light = to_light(levels.highlights.unfolded(levels.array))
    assert light[0, -2:, 0] * 203 == pytest.approx([44, 10_000], rel=0.02)


def test_a_ten_bit_heic(path):
    ramp = np.arange(0, 1024, 8).repeat(3).reshape(1, -1, 3).repeat(64, 0) + 1
    words = (ramp << 6).astype("<u2").tobytes()
    pillow_heif.encode("RGB;16", (128, 64), words, path, quality=-1, chroma=444)
    assert_reads_as(path, ramp[..., 0] / 1023, 1e-5)


def test_a_heic_is_upright_and_in_srgb(path):
    path.write_bytes(HEIC)
    pixels = read_picture(path)
    assert pixels[:, 32, 8].tolist() == pytest.approx([0.5] * 3, abs=0.02)
    assert pixels[:, 32, 56].tolist() == pytest.approx([1, 0, 0], abs=0.02)


@pytest.mark.parametrize(("depth", "row"), [(4, b"\x5a"), (2, b"\x60"), (8, b"\x55\xaa")])
def test_a_grey_png_keeps_its_transparent_level(depth, row, path):
    path.write_bytes(png(2, 1, depth, 0, [row], tRNS=struct.pack(">H", (2**depth - 1) // 3)))
    assert_reads_as(path, np.array([[[1 / 3, 0], [2 / 3, 1]]]))


def test_an_interlaced_deep_png_is_read_in_silence(path, capfd, caplog):
    passes = [(0, 0, 8, 8), (0, 4, 8, 8), (4, 0, 8, 4), (0, 2, 4, 4), (2, 0, 4, 2), (0, 1, 2, 2)]
    parts = [WORDS[y::down, x::across] for y, x, down, across in [*passes, (1, 0, 2, 1)]]
    rows = [row.astype(">u2").tobytes() for part in parts for row in part]
    path.write_bytes(png(56, 40, 16, 2, rows, interlaced=True))
    assert_reads_as(path, WORDS / 65535)
    assert (*capfd.readouterr(), caplog.text) == ("", "", "")


@pytest.mark.parametrize("white", [1023, 65535])
@pytest.mark.parametrize("plain", [False, True])
def test_a_deep_ppm(white, plain, path):
    levels = (EXACT * white).round().astype(">u2")
    body = " ".join(map(str, levels.ravel())).encode() if plain else levels.tobytes()
    path.write_bytes(b"P%d\n# note\n56 40\n%d\n" % (3 if plain else 6, white) + body)
    assert_reads_as(path, levels / white, 1e-5)
    assert read_levels(path, True).depth == 16


def test_a_ten_bit_avif(path):
    levels = (EXACT * 1023).round().astype(np.uint16)
    path.write_bytes(imagecodecs.avif_encode(levels, 100, bitspersample=10, numthreads=1))
    assert_reads_as(path, levels / 1023, 1e-5)


def bmp(header_size, bits, masks, rows, direction=1):
    header = struct.pack("<IiiHHI20x", header_size, 56, 40 * direction, 1, bits, 3)
    header = (header + np.array(masks, "<u4").tobytes()).ljust(header_size, b"\0")
    body = rows[::-direction].astype(f"<u{bits // 8}").tobytes()
    return b"BM" + struct.pack("<8xI", 14 + len(header)) + header + body


@pytest.mark.parametrize(
    ("header_size", "places"), [(40, (16, 8, 0)), (108, (24, 16, 8)), (124, (16, 8, 0, 24))]
)
@pytest.mark.parametrize("direction", [1, -1])
def test_a_bmp_with_bit_fields(header_size, places, direction, path):
    levels = BYTES[..., [0, 1, 2, 1][: len(places)]].astype(int)
    masks, words = 255 << np.array(places), (levels << places).sum(2)
    path.write_bytes(bmp(header_size, 32, masks, words, direction))
    assert_reads_as(path, levels / 255)


def dds(pixels, number=0, masks=(0, 0, 0, 0), width=3, height=2):
    """By its `number` in DXGI_FORMAT, or else by `masks` of 32 bits."""
    kind = (4, b"DX10", 0) if number else (0x40 | bool(masks[3]), b"", 32)
    header = struct.pack("<4s4I56x2I4s", b"DDS ", 124, 0x1007, height, width, 32, *kind[:2])
    header += struct.pack("<6I16x", kind[2], *masks, 0x1000)
    return header + struct.pack("<5I", number, 3, 0, 1, 0) * bool(number) + pixels


@pytest.mark.parametrize(
    ("layout", "pixel", "wanted"),
    [
        ({"number": 28}, bytes([51, 102, 255, 153]), (0.2, 0.4, 1, 0.6)),
        ({"number": 87}, bytes([51, 102, 255, 153]), (1, 0.4, 0.2, 0.6)),
        ({"number": 88}, bytes([51, 102, 255, 0]), (1, 0.4, 0.2)),
        ({"number": 61}, bytes([51]), (0.2,)),
        ({"number": 49}, bytes([51, 102]), (0.2, 0.4, 0)),
        ({"number": 11}, struct.pack("<4H", 13000, 0, 65535, 65535), (0.19837, 0, 1)),
        ({"number": 10}, struct.pack("<4e", 0.25, 0.5, 0.75, 1), (0.25, 0.5, 0.75)),
        ({"number": 41}, struct.pack("<f", 0.3), (0.3,)),
        ({"masks": (0xFF0000, 0xFF00, 0xFF, 0)}, bytes([51, 102, 255, 9]), (1, 0.4, 0.2)),
        ({"masks": 255 << np.arange(0, 32, 8)}, bytes([51, 102, 255, 153]), (0.2, 0.4, 1, 0.6)),
    ],
)
def test_plain_dds_formats(layout, pixel, wanted, path):
    path.write_bytes(dds(6 * pixel, **layout))
    assert_reads_as(path, np.full((2, 3, len(wanted)), wanted), 1e-5, colour=False)


@pytest.mark.parametrize(("number", "endpoint"), [(95, 429), (96, 214)])
def test_bc6h_colours_are_linear(number, endpoint, path):
    """One block whose six endpoints all stand for a quarter of white's light."""
    block = 3 | sum(endpoint << 5 + 10 * index for index in range(6))
    path.write_bytes(dds(block.to_bytes(16, "little"), number))
    assert_reads_as(path, np.full((2, 3, 1), 0.537), 2e-3)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (dds(bytes(24), 26), "DXGI format 26; save it as PNG"),
        (dds(bytes(24), masks=(0x3FF, 0xFFC00, 0x3FF00000, 0)), "not whole bytes"),
        (bmp(40, 32, (0x3FF00000, 0xFFC00, 0x3FF), BYTES[..., 0]), "BMP bitfields"),
        (bmp(124, 16, (0x7C00, 0x3E0, 0x1F, 0x8000), BYTES[..., 0]), "16 bits a pixel and"),
    ],
    ids=["packed floats", "10-bit DDS", "10-bit BMP", "one bit of alpha"],
)
def test_a_rare_layout_is_refused_rather_than_misread(content, cause, path):
    path.write_bytes(content)
    with pytest.raises(FileError, match=cause):
        read_picture(path)


@pytest.mark.parametrize("compression", ["webp", "zstd", "png"])
def test_newer_compressions_inside_tiff(compression, path):
    options = {"lossless": True} if compression == "webp" else None
    tifffile.imwrite(path, BYTES, compression=compression, compressionargs=options)
    assert_reads_as(path, BYTES / 255)
    assert read_levels(path, True).depth == 8


def test_a_dds_marked_as_srgb(path):
    COLOUR.save(path, "DDS", pixel_format="BC3")
    content = bytearray(path.read_bytes())
    unmarked = read_picture(path).permute(1, 2, 0).numpy()
    content[128] = 78
    path.write_bytes(content)
    assert_reads_as(path, unmarked)


def test_exr_colours_are_linear_and_premultiplied_and_its_data_is_not(path):
    light, half = ((EXACT.clip(0.05) + 0.055) / 1.055) ** 2.4, np.full((40, 56, 1), 0.5)
    write_exr(path, RGBA=np.dstack([light / 2, half]))
    assert_reads_as(path, np.dstack([EXACT.clip(0.05), half]), 1e-5)
    assert_reads_as(path, np.dstack([light / 2, half]), colour=False)


def test_an_exr_with_its_own_primaries(path):
    p3 = (0.68, 0.32, 0.265, 0.69, 0.15, 0.06, 0.3127, 0.329)
    write_exr(path, {"chromaticities": p3}, RGB=np.full((4, 4, 3), (0.8225, 0.0332, 0.0171)))
    assert_reads_as(path, np.full((4, 4, 3), (1, 0, 0)), LEVEL)


def test_the_merged_picture_of_a_psd(path):
    PSDImage.frompil(COLOUR).save(path)
    assert_reads_as(path, BYTES / 255)
    path.write_bytes(psd(WORDS.transpose(2, 0, 1), 16))
    assert_reads_as(path, WORDS / 65535)


def test_a_psds_print_size(path):
    resource = struct.pack(">4sH2xIIHHIHH", b"8BIM", 1005, 16, 300 << 16, 1, 1, 150 << 16, 1, 1)
    plain = psd(BYTES.transpose(2, 0, 1), 8)
    path.write_bytes(plain[:30] + struct.pack(">I", len(resource)) + resource + plain[34:])
    assert read_levels(path, True).tags.dpi == (300, 150)


def test_a_transparent_psd_loses_the_white_it_was_merged_over(path):
    half = np.full((40, 56, 1), 0.5)
    merged = (np.dstack([EXACT * half + half, half]) * 65535).round()
    path.write_bytes(psd(merged.transpose(2, 0, 1), 16))
    assert_reads_as(path, np.dstack([EXACT, half]), 1e-4)


@pytest.mark.parametrize("kind", ["exr", "heic", "psd", "ppm", "dds"])
def test_a_truncated_file_gets_one_line(kind, path, capfd):
    {
        "exr": lambda: write_exr(path, RGB=EXACT),
        "heic": lambda: path.write_bytes(HEIC),
        "psd": lambda: path.write_bytes(psd(BYTES.transpose(2, 0, 1), 8)),
        "ppm": lambda: path.write_bytes(b"P6 56 40 65535\n" + WORDS.tobytes()),
        "dds": lambda: COLOUR.save(path, "DDS"),
    }[kind]()
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 4 // 5])
    with pytest.raises(FileError, match=r"cannot read .*picture: \w.*\Z"):
        read_picture(path)
    assert tuple(capfd.readouterr()) == ("", "")


def test_a_folder_lists_every_format(tmp_path):
    names = ["a.exr", "b.HEIC", "c.psd"]
    for name in [*names, "d.txt"]:
        (tmp_path / name).touch()
    assert [path.name for path in pictures_in(tmp_path)] == names


def cut_out(side):
    y, x = np.indices((side, side))
    shown = np.sin(x / 5.3) * np.sin(y / 4.1) > 0
    return (shown[..., None] * np.array([60, 200, 40, 255])).astype(np.uint8)


def test_hidden_colours_do_not_bleed_into_a_cut_out():
    leaves, small = cut_out(1024), ExemplarSettings()
    for pixels in (
        read_picture(leaves, shorter_side=256),
        read_exemplar(leaves, small).pixels,
        read_exemplar(leaves[..., :3], small, {"Opacity": leaves[..., 3]}).pixels,
        read_exemplar(leaves[:256, :256], small).halved(1).pixels,
    ):
        assert pixels[3].mean() == pytest.approx(0.5, abs=0.02)
        assert (255 * pixels[1][pixels[3] > LEVEL] - 200).abs().max() < 0.5


def test_nor_do_the_hidden_values_of_its_other_maps():
    leaves = cut_out(256)
    pixels = read_exemplar(leaves, ExemplarSettings(size=64), {"rough": leaves[..., 0]}).pixels
    assert (255 * pixels[4][pixels[3] > LEVEL] - 60).abs().max() < 0.5


def test_pixel_art_is_enlarged_without_blur():
    pixels = read_exemplar(BYTES[:16, :16], ExemplarSettings(enlarge=True)).pixels
    assert_reads_as(pixels, BYTES[:16, :16].repeat(2, 0).repeat(2, 1) / 255)
