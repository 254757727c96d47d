"""Which files a command may replace, and what the files that people share may hold."""

import errno
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import EXEMPLARS, refused, run
from PIL import Image
from released import FIXTURES

import fastgen
from fastgen.core.file_set import FileSet
from fastgen.core.files import bundled
from fastgen.errors import FileError

pytestmark = pytest.mark.usefixtures("here")
MOSAIC = FIXTURES / "v2/models/mosaic-material.safetensors"


@pytest.fixture(autouse=True)
def quick_tiles(monkeypatch):
    monkeypatch.setattr("fastgen.draw.canvas.mend.USUAL_MOVES", 0)
    monkeypatch.setattr("fastgen.draw.canvas.corner_tiles.SIDE", 32)


def contents(folder="."):
    return {p: p.read_bytes() for p in Path(folder).rglob("[!.]*") if p.is_file()}


@pytest.mark.parametrize(
    ("words", "unnamed"),
    [
        ("sample green_tiles -o t.png --size 8", "t_normal.png"),
        ("sample green_tiles -o t.png --size 8 --for unity", "t_BaseMap.png"),
        ("sample paving -o t.png --size 8 --count 3", "t_2.png"),
        ("export paving -o app --for three", "app/app.mjs"),
        (f"export {MOSAIC} -o game --for blender", "game/game.py"),
        ("tile . -o out", "out/in.png"),
        ("prepare in.png --map height=in.png -o t.png", "t_height.png"),
        ("tile in.png --map height=in.png -o t.png", "t_height.png"),
    ],
)
def test_a_file_that_was_not_named_is_replaced_only_as_fastgen_left_it(words, unnamed, capsys):
    shutil.copy(FIXTURES / "v2/exemplar.png", "in.png")
    Path(unnamed).parent.mkdir(exist_ok=True)

    def check_kept(content):
        Path(unnamed).write_bytes(content)
        before = contents()
        capsys.readouterr()
        assert run(*words.split()) == 2
        assert "--force" in capsys.readouterr().err
        assert contents() == before

    check_kept(b"mine")
    assert run(*words.split(), "--force") == 0
    assert run(*words.split()) == 0
    check_kept(Path(unnamed).read_bytes() + b" ")


def test_a_moved_folder_is_still_known():
    assert run("sample", "green_tiles", "-o", "a/t.png", "--size", 8) == 0
    Path("a").rename("b")
    assert run("sample", "green_tiles", "-o", "b/t.png", "--size", 9) == 0


@pytest.mark.parametrize("name", bundled("checkpoints", ".safetensors"))
def test_a_bundled_model_spares_its_photograph_even_by_force(name, capsys):
    small = EXEMPLARS / f"{name}.png"
    stem = fastgen.load(name).info()["exemplar"]
    (photograph,) = [small] if small.exists() else EXEMPLARS.glob(f"large/{stem}.*")
    shutil.copy(photograph, "p.png")
    assert "photograph" in refused(capsys, "sample", name, "-o", "p.png", "--force")
    Path("p.png").write_bytes(b"another picture")
    assert run("sample", name, "-o", "p.png", "--size", 4) == 0


def test_a_model_that_never_recorded_its_photograph_spares_every_picture_of_the_users(capsys):
    model = FIXTURES / "v1/models/ulyanov.safetensors"
    shutil.copy(FIXTURES / "v1/exemplar.png", "p.png")
    assert "--force" in refused(capsys, "sample", model, "-o", "p.png")
    for seed in (0, 1):
        assert run("sample", model, "-o", "q.png", "--size", 8, "--seed", seed) == 0


def test_an_input_is_known_under_another_name(capsys):
    shutil.copy(FIXTURES / "v1/models/ulyanov.safetensors", "m")
    os.link("m", "m.onnx")
    assert "also an input" in refused(capsys, "export", "m", "-o", "m.onnx", "--force")
    Path("r.yaml").write_text("seed: 1")
    words = "train", FIXTURES / "v1/exemplar.png", "--config", "r.yaml", "-o", "r.yaml", "--force"
    assert "also an input" in refused(capsys, *words)


def failing_after(calls, work):
    turns = iter(range(100))

    def attempt(*arguments):
        if next(turns) == calls:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return work(*arguments)

    return attempt


@pytest.mark.parametrize(
    ("owner", "name", "calls"),
    [*((os, "fsync", n) for n in range(3)), *((Path, "replace", n) for n in range(5))],
)
def test_a_set_is_replaced_whole_or_not_at_all(owner, name, calls, monkeypatch, here):
    for old in "ac":
        Path(old).write_bytes(b"old")
    monkeypatch.setattr(owner, name, failing_after(calls, getattr(owner, name)))
    with pytest.raises(FileError, match="no space"), FileSet() as files:
        for one in "abc":
            files.write(Path(one), b"new")
    assert {p.name: p.read_bytes() for p in here.iterdir()} == {"a": b"old", "c": b"old"}


@pytest.mark.parametrize("command", ["export", "sample"])
def test_a_full_disk_at_the_last_file_leaves_all_the_old_ones(command, monkeypatch):
    texture, old = fastgen.load(MOSAIC), fastgen.load(FIXTURES / "v2/models/mosaic.safetensors")

    def write(one):
        if command == "export":
            return one.export("out", engine="unity")  # a second export rewrites all its files
        return one.write("out/t.png", 8, positions="out/where.png")

    write(texture)
    count = len(contents("out"))
    write(old)
    before = contents("out")
    monkeypatch.setattr(os, "fsync", failing_after(count - 1, os.fsync))
    with pytest.raises(FileError, match="no space"):
        write(texture)
    assert contents("out") == before
    assert not list(Path("out").glob("*.part"))


@pytest.mark.parametrize("saved_again", [False, True])
def test_a_network_whose_second_half_is_zeros_is_refused(saved_again, capsys):
    shutil.copy(FIXTURES / "v2/models/detail.safetensors", "m")
    if saved_again:
        fastgen.load("m").save("m")
    content = Path("m").read_bytes()
    Path("m").write_bytes(content[: len(content) // 2].ljust(len(content), b"\0"))
    assert "damaged" in refused(capsys, "sample", "m", "-o", "a.png")


def test_one_changed_bit_of_a_weight_is_noticed():
    fastgen.load("paving").save("m")
    content = bytearray(Path("m").read_bytes())
    content[-8] ^= 1
    Path("m").write_bytes(content)
    with pytest.raises(FileError, match="damaged"):
        fastgen.load("m")


def test_a_sample_is_as_large_as_the_photograph():
    picture = np.asarray(Image.open(FIXTURES / "v2/exemplar.png"))[:37, :45]
    fastgen.train(picture, model="mosaic", steps=1, progress=False).save("m")
    assert run("sample", "m", "-o", "a.png") == 0
    with Image.open("a.png") as image:
        assert image.size == (45, 37)
    assert fastgen.load("paving").array().shape == (256, 256, 3)
    assert fastgen.load("paving").array(height=9).shape == (9, 256, 3)
