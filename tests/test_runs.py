"""Runs lose nothing: real processes, real signals."""

import os
import signal
import time
from pathlib import Path

import numpy as np
import pytest
import torch
from helpers import LEVEL, TINY, TINY_FLAGS, chw, noise_picture, refused, run, start

import fastgen
from fastgen.api.train_folder import _model_name
from fastgen.learn.exemplar.pictures import read_picture
from fastgen.learn.losses.fixed_size import FixedSizeDistance
from fastgen.learn.training.module import GeneratorModule
from fastgen.training import DistanceModule

MODEL, CHECKPOINT = "m.safetensors", "runs/m/checkpoint.ckpt"
POSIX = pytest.mark.skipif(os.name == "nt", reason="Windows cannot send one process this signal")
OFTEN = ["--training.checkpoint_every=5", "--adversarial.checkpoint_every=5"]


def wait_for(condition, process):
    deadline = time.monotonic() + 300
    while not condition():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.mark.parametrize(
    ("number", "kind"),
    [
        pytest.param(signal.SIGINT, "ulyanov", marks=POSIX),
        pytest.param(signal.SIGTERM, "sgan", marks=POSIX),
        (None, "johnson"),
    ],
)
def test_a_resumed_run_ends_where_an_unbroken_one_does(number, kind, exemplar, here):
    flags = ["--model", kind, "--steps", 40, *TINY_FLAGS, *OFTEN]
    process = start("train", exemplar, "-o", MODEL, *flags)
    wait_for((here / CHECKPOINT).exists, process)
    process.send_signal(number) if number else process.kill()
    _, errors = process.communicate()
    if number:
        assert process.returncode == 128 + number
        assert errors.splitlines()[-1].endswith("is usable; --resume carries on")
        assert "Warning" not in errors
        assert 5 <= fastgen.load(MODEL).info()["steps"] < 40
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
    flags = "--steps", 100, "--optimize.method", "adam", *TINY_FLAGS
    assert run("optimize", exemplar, "-o", "a.png", *flags) == 130
    assert "a.png holds the best picture so far" in capsys.readouterr().err
    written = read_picture("a.png")
    close = [bool((written - picture).abs().max() <= LEVEL) for picture in seen]
    assert close == [step == 6 for step in range(1, 10)]


def test_a_run_that_never_took_a_step_blocks_nothing(exemplar, here, monkeypatch):
    with monkeypatch.context() as broken, pytest.raises(ZeroDivisionError):
        broken.setattr(GeneratorModule, "draw", lambda *_: 1 / 0)
        fastgen.train(exemplar, MODEL, steps=1, settings=TINY)
    assert (here / "runs/m/run.yaml").exists()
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


def test_a_cut_out_begun_in_format_1_resumes_though_it_is_now_reduced_without_bleeding(here):
    picture = noise_picture(40, 40, 4)
    fastgen.train(picture, MODEL, steps=1, settings={**TINY, "format": 1})
    bled, other = picture * (0.5, 0.5, 0.5, 1), picture * (1, 1, 1, 0.5)
    assert fastgen.train(bled, MODEL, resume=True).info()["steps"] == 1
    with pytest.raises(fastgen.FastgenError, match="another exemplar"):
        fastgen.train(other, MODEL, resume=True)


def test_a_newly_read_format_takes_no_models_name():
    pictures = [Path(name) for name in ("a.png", "a.psd", "b.jpg", "B.png", "c.exr")]
    assert [_model_name(p, pictures) for p in pictures] == ["a", "a_psd", "b_jpg", "B_png", "c"]


def test_a_forced_run_leaves_no_earlier_mask(exemplar, here):
    mask, options = np.zeros((48, 48)), {"steps": 1, "settings": TINY, "force": True}
    mask[:8] = 1
    fastgen.train(exemplar, MODEL, ignore=mask, **options)
    assert (here / "runs/m/prepared/exemplar_ignored.png").exists()
    fastgen.train(exemplar, MODEL, **options)
    assert [path.name for path in (here / "runs/m/prepared").glob("*.png")] == ["exemplar.png"]
