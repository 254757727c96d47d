import json
import subprocess
import sys

import pytest
import torch
from helpers import LEVEL, TINY_FLAGS, refused, run

import fastgen
from fastgen.learn.exemplar.pictures import read_picture


def test_train_says_where_everything_is(exemplar, here, capsys):
    assert run("train", exemplar, "--steps", 2, *TINY_FLAGS) == 0
    printed = capsys.readouterr()
    assert printed.out == "blobs.safetensors\n"
    assert "Lattice: none found" in printed.err
    assert "tensorboard --logdir runs/blobs" in printed.err
    assert " left" in printed.err


def test_sample_writes_what_the_api_draws(model, here):
    assert (
        run("sample", model, "-o", "new/a.png", "--size", "37x21", "--seed", 4, "--origin", "-5,-9")
        == 0
    )
    expected = fastgen.load(model).sample(37, 21, seed=4, origin=(-5, -9))
    assert (read_picture("new/a.png") - expected).abs().max() <= 0.51 * LEVEL


def test_count_numbers_files_by_seed(model, here):
    assert run("sample", model, "-o", "a.png", "--size", 8, "--seed", 9, "--count", 2) == 0
    assert sorted(path.name for path in here.glob("a*")) == ["a_09.png", "a_10.png"]
    assert run("sample", model, "-o", "b.png", "--size", 8, "--seed", 10) == 0
    assert torch.equal(read_picture("a_10.png"), read_picture("b.png"))


@pytest.mark.parametrize(
    ("axis", "closed", "endless"), [("x", (37, 0), (0, 21)), ("y", (0, 21), (37, 0))]
)
def test_one_axis_tiles_and_the_other_goes_on(axis, closed, endless, model, here):
    assert run("sample", model, "-o", "a.png", "--size", "37x21", "--tile-axis", axis) == 0
    written, texture = read_picture("a.png"), fastgen.load(model)
    same, other = (texture.sample(37, 21, origin=at, tile_axis=axis) for at in (closed, endless))
    assert (written - same).abs().max() < LEVEL < (written - other).abs().mean()


def test_info(model, capsys):
    assert run("info", model) == 0
    assert "on 'blobs', 2 steps" in capsys.readouterr().out
    assert run("info", model, "--json") == 0
    assert json.loads(capsys.readouterr().out)["recipe"]["training"]["window"] == 32


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "required: COMMAND"),
        ("train missing.png", "cannot read missing.png: no such file"),
        ("train empty", "the file is empty"),
        ("train text", "not a picture"),
        ("train PICTURE --colour red", "unrecognized arguments: --colour"),
        ("train PICTURE --model gan", "unknown model 'gan'; choose from"),
        ("train PICTURE --steps 0", "steps: should be greater"),
        ("train PICTURE --config nope", "the named ones are"),
        ("train PICTURE --loss.stile.weight 1", "unknown setting 'stile'"),
        ("train PICTURE --loss.style.layers [relu9]", "unknown layer 'relu9'; choose from"),
        ("train PICTURE --loss.style.weight", "needs a value"),
        ("train PICTURE --map normal", "NAME=FILE"),
        ("train PICTURE -o text/m", "text is a file, not a folder"),
        ("train PICTURE -o .", "it is a folder"),
        ("train PICTURE --device tpu", "unknown device"),
        ("train PICTURE --device cuda:99", "not available"),
        ("train PICTURE --devices 0", "devices must be between"),
        ("train PICTURE --resolution half", "should be full, or a shorter side"),
        ("train PICTURE --material", "a folder or a zip archive"),
        ("train PICTURE --corners 1,2,3", "eight numbers"),
        ("train PICTURE --corners 0,0,0,40,40,40,40,0", "clockwise"),
        ("train PICTURE --corners -5,0,40,0,40,40,0,40", "-5,0 lies outside"),
        ("train PICTURE --corners 0,0,4,0,4,4,0,4", "minimum is 8x8"),
        ("train PICTURE --ignore missing", "cannot read missing"),
        ("prepare PICTURE -o PICTURE", "also an input"),
        ("prepare . -o a.png", "pass --material"),
        ("sample MODEL -o a.png --normals dx", "needs a normal map"),
        ("sample MODEL -o a.png --tile --tile-axis x", "choose one"),
        ("sample MODEL -o a.png --tile-axis z", "invalid choice"),
        ("sample MODEL -o a.exr --depth 8", "cannot hold this in 8 bits"),
        ("sample missing -o a.png", "no such file"),
        ("sample text -o a.png", "not a .safetensors file"),
        ("sample MODEL -o a.png --size 0", "width must be between"),
        ("sample MODEL -o a.png --size -4x4", "size must be N or WxH"),
        ("sample MODEL -o a.png --size 999999", "65,536"),
        ("sample MODEL -o a.png --origin 5", "origin must be X,Y"),
        ("sample MODEL -o a.png --seed -1", "seed must be between"),
        ("sample MODEL -o a.png --count 0", "count must be between"),
        ("sample MODEL -o a.png --loss.style.weight 1", "no option"),
        ("sample MODEL -o a", "cannot tell a format"),
        ("optimize PICTURE -o PICTURE", "also an input"),
        ("optimize PICTURE -o a.png --size 9000", "limit"),
        ("optimize PICTURE -o a.png --size 8", "at least 32 px"),
        ("evaluate PICTURE text", "not a picture"),
        ("compare PICTURE missing -o a.html", "no such file"),
        ("export MODEL -o MODEL", "also an input"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_no_file(words, cause, exemplar, model, here, capsys):
    (here / "empty").touch()
    (here / "text").write_text("Not what it should be, at some length.")
    known = {"PICTURE": exemplar, "MODEL": model}
    assert cause in refused(capsys, *(known.get(word, word) for word in words.split()))
    assert {path.name for path in here.rglob("*") if path.is_file()} == {"empty", "text"}


def modules_after(*words):
    script = (
        "import sys, contextlib; from fastgen.cli import main\n"
        "with contextlib.suppress(SystemExit): assert main() == 0\n"
        "print(*sys.modules, file=sys.stderr)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *words], capture_output=True, text=True, check=True
    )
    return set(done.stderr.split())


def test_help_needs_no_torch():
    assert "torch" not in modules_after("train", "--help")


def test_sampling_needs_no_training_code(model, here):
    loaded = modules_after("sample", model, "-o", "a.png", "--size", "8")
    assert "numpy" in loaded
    assert not loaded & {"torch", "pytorch_lightning", "torchvision", "scipy", "fastgen.learn"}
    assert not loaded & {"OpenEXR", "pillow_heif", "psd_tools", "imagecodecs"}


@pytest.mark.parametrize("command", ["train", "tile", "sample", "export", "maps"])
def test_an_impossible_name_is_one_line(command, here, capsys):
    assert "name too long" in refused(capsys, command, "a" * 300, "-o", "a.png")
