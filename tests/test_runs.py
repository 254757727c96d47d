"""Runs lose nothing: real processes, real signals."""

import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch
from helpers import (
    LEVEL,
    TINY,
    TINY_FLAGS,
    chw,
    noise_picture,
    refused,
    run,
    tiny_flags,
    untrained,
)
from PIL import Image
from released import FIXTURES

import fastgen
from fastgen.api.folder import name_among
from fastgen.learn.exemplar.exemplar import ExemplarSettings, read_exemplar
from fastgen.learn.exemplar.pictures import read_picture
from fastgen.learn.losses.fixed_size import FixedSizeDistance
from fastgen.learn.methods.feed_forward.modules import GeneratorModule
from fastgen.learn.training.checkpoint import Checkpoint
from fastgen.training import DistanceModule

MODEL, CHECKPOINT = "m.safetensors", "runs/m/checkpoint.ckpt"
POSIX = pytest.mark.skipif(os.name == "nt", reason="Windows cannot send one process this signal")
SIGNALLED = """
import os, sys
from fastgen.cli import main
from fastgen.learn.training import module, reports
reports.CHECKPOINT_SECONDS, finish = 0, module.StageModule.finish_step

def signalling(self):
    finish(self)
    if self.steps_done == 5:
        os.kill(os.getpid(), int(os.environ["SIGNAL"]))

module.StageModule.finish_step = signalling
sys.exit(main())
"""


@POSIX
@pytest.mark.parametrize(("name", "kind"), [("SIGTERM", "sgan"), ("SIGKILL", "johnson")])
def test_a_resumed_run_ends_where_an_unbroken_one_does(name, kind, exemplar, here, capsys):
    number, flags = getattr(signal, name), ["--steps", "9", *tiny_flags(kind)]
    words = [sys.executable, "-c", SIGNALLED, "train", exemplar, "-o", MODEL, *flags]
    environment = os.environ | {"SIGNAL": str(int(number))}
    done = subprocess.run(words, env=environment, capture_output=True, text=True)
    assert done.returncode == (128 + number if name == "SIGTERM" else -number)
    if name == "SIGTERM":
        assert done.stderr.splitlines()[-1].endswith("is usable; --resume carries on")
        assert "Warning" not in done.stderr
        assert fastgen.load(MODEL).info()["steps"] == 5
        assert "pass --resume" in refused(capsys, "train", exemplar, "-o", MODEL, *flags)
    assert run("train", exemplar, "-o", MODEL, "--resume") == 0
    assert run("train", exemplar, "-o", "whole.safetensors", *flags) == 0
    assert torch.equal(fastgen.load(MODEL).sample(64), fastgen.load("whole.safetensors").sample(64))


def test_ctrl_c_writes_the_best_picture_so_far(exemplar, here, monkeypatch, capsys):
    forward, seen = FixedSizeDistance.forward, []

    def worse_after_six(distance, images, *rest):
        seen.append(images.detach()[0].clone())
        if len(seen) == 9:
            signal.raise_signal(signal.SIGINT)
        terms = forward(distance, images, *rest)
        return terms | {"style": terms["style"] + 1000 * abs(len(seen) - 6)}

    monkeypatch.setattr(FixedSizeDistance, "forward", worse_after_six)
    flags = "--steps", 100, "--optimize.method", "adam", *tiny_flags("optimize")
    assert run("optimize", exemplar, "-o", "a.png", *flags) == 130
    assert "a.png holds the best picture so far" in capsys.readouterr().err
    written = read_picture("a.png")
    close = [bool((written - picture).abs().max() <= LEVEL) for picture in seen]
    assert close == [step == 6 for step in range(1, 10)]


def test_a_run_that_never_took_a_step_blocks_nothing(exemplar, here, monkeypatch):
    with monkeypatch.context() as broken, pytest.raises(ZeroDivisionError):
        broken.setattr(GeneratorModule, "draw", lambda *_: 1 / 0)
        fastgen.train(exemplar, MODEL, steps=1, settings=TINY)
    assert fastgen.train(exemplar, MODEL, steps=1, settings=TINY).info()["steps"] == 1


def test_an_unfinished_model_resumes_without_its_checkpoint(exemplar, here):
    DistanceModule.from_exemplar(exemplar, steps=2, settings=TINY).texture().save(MODEL)
    assert fastgen.train(exemplar, MODEL, steps=2, settings=TINY, resume=True).info()["steps"] == 2


def test_nothing_is_overwritten_without_force(exemplar, here, capsys):
    train = ["train", exemplar, "-o", MODEL, "--steps", 1, *TINY_FLAGS]
    assert run(*train) == 0
    first = (here / MODEL).read_bytes()
    (here / "runs/m/notes.txt").write_text("mine")
    assert "m.safetensors already exists; pass --force" in refused(capsys, *train)
    assert "already holds a run" in refused(capsys, *train, "-o", "other", "--run-dir", "runs/m")
    assert "already exists" in refused(capsys, *train, "--resume", "--run-dir", "empty")
    assert "seed was 0 and is now 1" in refused(capsys, *train, "--resume", "--seed", 1)
    assert (here / MODEL).read_bytes() == first

    picture = fastgen.load(MODEL).sample(8)
    assert run(*train, "--resume") == 0
    assert torch.equal(fastgen.load(MODEL).sample(8), picture)
    assert run(*train, "--force", "--seed", 1) == 0
    assert fastgen.load(MODEL).info()["recipe"]["seed"] == 1
    assert (here / "runs/m/notes.txt").read_text() == "mine"

    os.truncate(CHECKPOINT, 1000)
    assert "truncated" in refused(capsys, *train, "--resume")


def test_a_folder_carries_on_past_a_bad_file_and_skips_finished_ones(exemplar, here, capsys):
    (here / "in").mkdir()
    (here / "in/a.png").write_bytes(b"broken")
    (here / "in/b.png").write_bytes(exemplar.read_bytes())
    train = ["train", "in", "-o", "out", "--steps", 1, *TINY_FLAGS]
    assert run(*train) == 2
    assert capsys.readouterr().err.endswith("1 of 2 pictures failed: a.png\n")
    (here / "in/a.png").write_bytes(exemplar.read_bytes())
    assert run(*train) == 0
    assert capsys.readouterr().out == "out/a.safetensors\n"
    assert fastgen.load("out/b.safetensors").info()["exemplar"] == "b"


def test_tile_and_export_take_a_folder_and_replace_only_their_own_files(here, capsys):
    (here / "in").mkdir()
    for name in ("a", "b"):
        Image.fromarray(np.uint8(255 * noise_picture(48, 48))).save(f"in/{name}.png")
        untrained()[1].save(f"in/{name}.safetensors")
    for command, suffix in (("tile", "png"), ("export", "html")):
        assert run(command, "in", "-o", "out") == 0
        assert capsys.readouterr().out.split() == [f"out/a.{suffix}", f"out/b.{suffix}"]
        Path(f"out/a.{suffix}").write_text("mine")
        assert run(command, "in", "-o", "out") == 2
        assert capsys.readouterr().out.split() == [f"out/b.{suffix}"]
        assert Path(f"out/a.{suffix}").read_text() == "mine"
    assert run("export", "in", "-o", "game", "--for", "three") == 0
    assert Path("game/b/b.mjs").exists()


def test_tile_keeps_the_maps_of_a_folders_materials_together(here, capsys):
    for name in ("a/a_color", "a/a_height", "b/b_color"):
        (path := here / f"in/{name}.png").parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(np.uint8(255 * noise_picture(48, 48))).save(path)
    assert run("tile", "in", "-o", "out") == 0
    assert capsys.readouterr().out.split() == ["out/a.png", "out/a_height.png", "out/b.png"]
    assert run("tile", "in/a", "-o", "apart") == 2
    assert "pass --material" in capsys.readouterr().err


def test_resuming_forgives_rounding_but_not_another_exemplar(here):
    picture, other = (chw(noise_picture(40, 40, seed=seed)) for seed in (0, 1))
    fastgen.train(picture, MODEL, steps=1, settings=TINY)
    assert fastgen.train(picture * 0.996, MODEL, resume=True).info()["steps"] == 1
    with pytest.raises(fastgen.FastgenError, match="another exemplar"):
        fastgen.train(other, MODEL, resume=True)


@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_in_the_last_step_still_interrupts(presses, exemplar, here, monkeypatch):
    finish = GeneratorModule.finish_step

    def interrupted(module):
        finish(module)
        for _ in range(presses):
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(GeneratorModule, "finish_step", interrupted)
    with pytest.raises(KeyboardInterrupt):
        fastgen.train(exemplar, MODEL, steps=1, settings=TINY)
    assert (here / MODEL).exists() == (presses == 1)


def test_a_stray_rank_variable_does_not_lose_the_model(exemplar, here, monkeypatch):
    monkeypatch.setenv("RANK", "1")
    fastgen.train(exemplar, MODEL, steps=1, settings=TINY)
    assert (here / MODEL).exists()


def test_a_cut_out_begun_in_format_1_is_known_though_it_is_now_reduced_without_bleeding(here):
    picture = noise_picture(40, 40, 4)
    fastgen.train(picture, MODEL, steps=1, settings=TINY)
    today = Checkpoint.read(Path(CHECKPOINT))
    bled, other = (
        read_exemplar(picture * gains, ExemplarSettings())
        for gains in ((0.5, 0.5, 0.5, 1), (1, 1, 1, 0.5))
    )
    old = replace(today, version=1)
    assert old.was_begun_with(bled)
    assert not old.was_begun_with(other)
    assert not today.was_begun_with(bled)


def test_no_file_of_a_run_holds_a_path_and_it_still_resumes_and_repeats(exemplar, here):
    (mask := here / "private" / "spot.png").parent.mkdir()
    Image.fromarray(np.indices((48, 48))[0] < 8).save(mask)
    first = fastgen.train(exemplar, MODEL, steps=1, settings=TINY, ignore=mask).sample(8)
    shutil.rmtree(mask.parent)
    assert not [p for p in here.rglob("*") if p.is_file() and b"private" in p.read_bytes()]
    (here / "runs/m/run.yaml").write_text(edited := Path("runs/m/run.yaml").read_text() + "# mine")
    assert torch.equal(fastgen.train(exemplar, MODEL, resume=True).sample(8), first)
    assert Path("runs/m/run.yaml").read_text() == edited
    assert torch.equal(fastgen.train(exemplar, config="runs/m/run.yaml").sample(8), first)


def test_a_run_replaces_no_picture_of_the_users_and_never_its_source(exemplar, here, capsys):
    (own := here / "runs/m/prepared/exemplar.png").parent.mkdir(parents=True)
    shutil.copy(FIXTURES / "v2/exemplar.png", own)
    content, flags = own.read_bytes(), ["-o", MODEL, "--steps", 1, "--resolution", 32, *TINY_FLAGS]
    assert run("train", exemplar, *flags) == 2
    assert "--force" in capsys.readouterr().err
    assert run("train", own, *flags, "--force") == 0
    assert own.read_bytes() == content


def test_pictures_of_one_stem_get_a_model_each():
    pictures = [Path(name) for name in ("a.png", "a.psd", "b.jpg", "B.png", "c.exr")]
    assert [name_among(p, pictures) for p in pictures] == ["a_png", "a_psd", "b_jpg", "B_png", "c"]


def test_a_forced_run_leaves_no_earlier_mask(exemplar, here):
    mask, options = np.zeros((48, 48)), {"steps": 1, "settings": TINY, "force": True}
    mask[:8] = 1
    fastgen.train(exemplar, MODEL, ignore=mask, **options)
    assert (here / "runs/m/prepared/exemplar_ignored.png").exists()
    fastgen.train(exemplar, MODEL, **options)
    assert [path.name for path in (here / "runs/m/prepared").glob("*.png")] == ["exemplar.png"]


def test_a_mosaic_refuses_a_precision_that_it_would_not_use(exemplar):
    with pytest.raises(fastgen.FastgenError, match="leave precision out"):
        fastgen.train(exemplar, model="mosaic", precision="bf16-mixed")


def test_a_checkpoint_with_a_hole_in_its_weights_is_refused(model, here):
    whole = (model.parent / "runs" / model.stem / "checkpoint.ckpt").read_bytes()
    weights = max(fastgen.load(model)._source.arrays.values(), key=len).tobytes()
    (here / "c").write_bytes(whole.replace(weights, bytes(len(weights))))
    with pytest.raises(fastgen.FastgenError, match="it is damaged"):
        Checkpoint.read(here / "c")
