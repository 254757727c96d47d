"""A mask marks the same part, however it was saved."""

import io

import numpy as np
import pytest
import torch
from helpers import noise_picture
from PIL import Image

from fastgen.errors import FileError
from fastgen.images.painted import marks_of, read_painted
from fastgen.images.read import read_levels

PHOTO = np.uint8(255 * noise_picture(96, 128))
AWAY = np.hypot(*np.indices((96, 128)) - 36)
HOLE, SOFT = AWAY < 14, (2 - AWAY / 8).clip(0, 1)


def painted(inside, outside, where=HOLE):
    return np.where(where[..., None], inside, outside).astype(np.uint8).squeeze()


def with_alpha(colours, alpha):
    return np.dstack([colours, np.uint8(255 * alpha)])


def saved(pixels, kind="PNG", palette=None, **options):
    image = Image.fromarray(pixels)
    if palette:
        image.putpalette(palette)
    image.save(file := io.BytesIO(), kind, **options)
    return Image.open(file)


def marks(mask):
    found = marks_of(read_painted(mask, read_levels(PHOTO, True)))
    return np.array(Image.fromarray(found).resize((128, 96)))


RED = painted((255, 0, 0), PHOTO)
MASKS = {
    "booleans": HOLE,
    "whole numbers": HOLE * 1,
    "floats to 255": HOLE * 255.0,
    "tensor": torch.from_numpy(HOLE * 1),
    "1 bit": saved(HOLE),
    "16 bits": saved(np.uint16(65535 * HOLE)),
    "16-bit labels": saved(np.uint16(HOLE * (1 + 20 * (AWAY < 5)))),
    "labels 1 and 255": painted(painted(1, 255, AWAY < 11)[..., None], 0),
    "JPEG": saved(painted(255, 0), "JPEG", quality=60),
    "video range": painted(235, 16),
    "colour map": painted((253, 231, 37), (68, 1, 84)),
    "palette": saved(painted(1, 0), palette=[0, 0, 0, 128, 0, 0]),
    "clear palette": saved(painted(1, 0), palette=[255, 255, 255, 0, 0, 0], transparency=0),
    "red on white": painted((255, 0, 0), 255),
    "soft brush": SOFT,
    "grey and alpha": with_alpha(painted(0, 0), SOFT),
    "black on clear white": with_alpha(painted((0, 0, 0), 255), HOLE),
    "faint layer": with_alpha(RED, 0.3 * HOLE),
    "black and red on clear": with_alpha(painted((255, 0, 0), 0, AWAY < 7), HOLE),
    "white and black on clear": with_alpha(painted(255, 0), AWAY < 35),
    "hole in black": with_alpha(painted(0, 0), ~HOLE),
    "no alpha at all": with_alpha(painted(255, 0), 0 * HOLE),
    "erased copy": with_alpha(PHOTO, ~HOLE),
    "softly erased copy": with_alpha(painted(0, PHOTO), 1 - SOFT),
    "red on a copy": RED,
    "black on a copy": painted(0, PHOTO),
    "tint on a copy": painted(PHOTO // 2 + (127, 0, 0), PHOTO),
    "JPEG of a copy": saved(RED, "JPEG", quality=85),
    "smaller copy": Image.fromarray(RED).resize((64, 48)),
    "converted copy": np.uint8(255 * (RED / 255) ** 1.2),
}


@pytest.mark.parametrize("kind", MASKS)
def test_the_hole_is_marked_and_little_else(kind):
    found = marks(MASKS[kind])
    assert found[AWAY < 13].all()
    assert not found[AWAY > 26].any()


def test_most_of_a_picture_can_be_marked_on_a_copy_or_from_one_side():
    assert marks(painted(PHOTO, (255, 0, 255), AWAY < 30))[AWAY > 32].all()
    sky = np.indices((96, 128))[0] < 57
    assert np.array_equal(marks(sky), sky)


def test_a_cut_outs_own_gaps_are_marked_only_by_itself():
    gaps = np.indices((96, 128))[1] > 100
    leaves = read_levels(with_alpha(PHOTO, ~gaps), True)
    assert np.array_equal(marks_of(read_painted(with_alpha(PHOTO, ~gaps & ~HOLE), leaves)), HOLE)
    assert np.array_equal(marks_of(read_painted(leaves.array, leaves)), gaps)


@pytest.mark.parametrize(
    ("mask", "cause"),
    [
        (~HOLE, "may be inverted"),
        (AWAY > 35, "may be inverted"),
        (with_alpha(painted(255, 255), ~HOLE), "may be inverted"),
        (with_alpha(PHOTO, HOLE), "may be inverted"),
        (PHOTO[::-1], "may be inverted"),
        (0 * HOLE, "marks nothing"),
        (np.zeros((96, 128, 4), np.uint8), "marks nothing"),
        (PHOTO, "marks nothing"),
        (HOLE.T, "not in shape"),
    ],
)
def test_a_mask_that_is_unclear_is_refused(mask, cause):
    with pytest.raises(FileError, match=cause):
        marks(mask)
