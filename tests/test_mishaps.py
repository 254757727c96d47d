"""Odd machines, full disks, signals and names: nothing is lost, and nothing surprises."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import torch
import torch.nn.functional as F
from helpers import noise_picture, refused, run, tiny
from PIL import Image

import fastgen
from fastgen.core.file_set import write_atomically
from fastgen.draw.tensors import devices, mps
from fastgen.errors import FileError, SettingsError
from fastgen.images.read import read_pixels
from fastgen.learn.mosaic import run as fitting
from fastgen.learn.runs.recipe import as_yaml
from fastgen.learn.runs.recipe_files import load_recipe

pytestmark = pytest.mark.usefixtures("here")

PICTURE = np.uint8(255 * noise_picture(40, 40))
MOSAIC = "--model", "mosaic", "--steps", 1
COMMAND = [sys.executable, "-m", "fastgen"]


def save(name, seed=0):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(np.roll(PICTURE, 9 * seed, 0)).save(name)


def train(output="m.safetensors", model="ulyanov", **options):
    return fastgen.train(PICTURE, output, steps=2, settings=tiny(model), progress=False, **options)


def fit(output="m.safetensors", picture=PICTURE, **options):
    return fastgen.train(picture, output, model="mosaic", steps=1, progress=False, **options)


def test_the_trial_run_notices_wrong_gradients(monkeypatch):
    trial = devices._trial
    assert devices._fault.__wrapped__("cpu") is None
    results = iter([[one * (1 + 0.1 * n) for n, one in enumerate(trial(torch.device("cpu")))]])
    monkeypatch.setattr(devices, "_trial", lambda device: next(results, None) or trial(device))
    assert "differ" in devices._fault.__wrapped__("cpu")


def test_what_mps_lacks_or_gets_wrong_is_never_reached():
    reached = []

    class Spy(torch.overrides.TorchFunctionMode):
        def __torch_function__(self, func, types, args=(), kwargs=None):
            if func in (F.avg_pool2d, F.batch_norm):
                reached.append(args[0].is_contiguous())
            assert func is not torch.vdot
            return func(*args, **kwargs or {})

    with Spy(), mps.Workarounds():
        train(None, model="sgan", precision="32")
        train(None, precision="32")
    assert reached
    assert all(reached)


def test_the_device_is_named_and_a_cpu_build_explained(monkeypatch, capsys):
    monkeypatch.setattr(torch.backends.cuda, "is_built", lambda: False)
    monkeypatch.setattr(shutil, "which", lambda name, **_: name)
    devices._say_once.cache_clear()
    save("a.png")
    assert run("train", "a.png", *MOSAIC) == 0
    said = capsys.readouterr().err
    assert "Device: CPU" in said
    assert "pytorch.org/get-started" in said


def test_a_formats_missing_package_is_named(monkeypatch, capsys, here):
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    monkeypatch.delitem(sys.modules, "fastgen.images.decoders.heif", raising=False)
    (here / "a.heic").write_bytes(b"\0\0\0\x18ftypheic" + bytes(20))
    assert "needs the package pillow-heif" in refused(capsys, "prepare", "a.heic", "-o", "a.png")


def test_a_brief_lock_is_waited_out(monkeypatch, here):
    replace, refusals = Path.replace, [PermissionError(errno.EACCES, "in use")] * 2

    def held(path, target):
        if refusals:
            raise refusals.pop()
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", held)
    write_atomically(here / "a", b"new")
    assert [path.read_bytes() for path in here.iterdir()] == [b"new"]


def test_a_write_protected_file_is_kept(here):
    (here / "m.safetensors").write_bytes(b"mine")
    (here / "m.safetensors").chmod(0o444)
    with pytest.raises(FileError, match="write-protected"):
        fit(force=True)
    assert (here / "m.safetensors").read_bytes() == b"mine"


@pytest.mark.parametrize(("name", "encoding"), [(b"caf\xe9", "utf-8"), ("石".encode(), "cp1252")])
def test_any_name_is_read_written_and_printed(name, encoding):
    save(stem := os.fsdecode(name) + ".png")
    fit(model := stem + ".safetensors", stem)
    words = [*COMMAND, "sample", model, "-o", f"out {stem}", "--size", "8"]
    printed = subprocess.check_output(words, env=os.environ | {"PYTHONIOENCODING": encoding})
    assert printed.strip() in (rb"out caf\udce9.png", rb"out \u77f3.png")
    assert read_pixels(f"out {stem}").shape == (3, 8, 8)


def test_a_disk_too_full_for_checkpoints_still_gets_the_network(monkeypatch, caplog):
    replace = Path.replace

    def full(path, target):
        if target.suffix == ".ckpt":
            raise OSError(errno.ENOSPC, "No space left on device")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", full)
    train()
    assert fastgen.load("m.safetensors").info()["steps"] == 2
    assert "without this checkpoint" in caplog.text


@pytest.mark.parametrize("make", [train, fit])
def test_a_run_outlives_tensorboard(make, monkeypatch, caplog):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("fastgen.learn.runs.events.RecordWriter.write", full)
    make()
    assert fastgen.load("m.safetensors").array(4).shape == (4, 4, 3)
    assert caplog.text.count("TensorBoard shows no more") == 1


def test_resuming_spares_another_runs_folder(here):
    fit(run_dir="shared")
    before = sorted((here / "shared").rglob("*"))
    for other in ({"picture": PICTURE[::-1].copy()}, {"seed": 1}):
        with pytest.raises(FileError, match="already holds a run"):
            fit("n.safetensors", run_dir="shared", resume=True, **other)
    assert sorted((here / "shared").rglob("*")) == before
    fit(run_dir="shared", resume=True)


def test_a_second_run_to_one_output_is_refused(monkeypatch, here):
    survey = fitting.Survey.of

    def meanwhile(*arguments, **options):
        monkeypatch.setattr(fitting.Survey, "of", survey)
        with pytest.raises(FileError, match="another run is writing"):
            fit(seed=1, force=True)
        return survey(*arguments, **options)

    monkeypatch.setattr(fitting.Survey, "of", meanwhile)
    assert fit().info()["recipe"]["seed"] == 0
    assert sorted(path.name for path in here.iterdir()) == ["m.safetensors", "runs"]


def test_ctrl_c_after_saving_says_so(monkeypatch):
    monkeypatch.setattr(fitting, "_write_events", lambda *_: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt, match=r"m\.safetensors is saved"):
        fit()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_no_unfinished_file(number, here):
    words = [*COMMAND, "sample", "green_tiles", "-o", "a.png", "--size", "30000"]
    restore = partial(signal.signal, number, signal.SIG_DFL)  # for a test run under nohup
    with subprocess.Popen(words, stderr=subprocess.DEVNULL, preexec_fn=restore) as process:
        while len(list(here.iterdir())) < 3 and process.poll() is None:
            time.sleep(0.02)
        time.sleep(0.2)
        process.send_signal(number)
    assert process.returncode == 128 + number
    assert not list(here.iterdir())


def test_folders_of_materials_and_of_models(here, capsys):
    for seed, name in enumerate(("in/a/a_color.png", "in/a/a_rough.png", "b/b_albedo.png")):
        save(name, seed)
    shutil.make_archive("in/b", "zip", "b")
    assert run("train", "in", "-o", "models", *MOSAIC) == 0
    assert list(fastgen.load("models/a.safetensors").maps) == ["colour", "roughness"]
    capsys.readouterr()
    assert run("train", "in", "--material", "-o", "models", *MOSAIC) == 0
    assert capsys.readouterr().err.count("done already") == 2
    assert run("train", "in", "-o", "models", "--seed", 4, *MOSAIC) == 0
    assert capsys.readouterr().err.count("seed was 0 and is now 4; --force") == 2
    assert run("sample", "models", "-o", "out", "--size", 8) == 0
    assert sorted(path.name for path in (here / "out").glob("*.png")) == [
        "a.png",
        "a_roughness.png",
        "b.png",
    ]


def test_settings_point_to_train_and_prepare_shows_a_mosaics_view(capsys):
    assert "fastgen train" in refused(
        capsys, "sample", "plants", "-o", "a.png", "--mosaic.stretch", 1
    )
    Image.fromarray(np.tile(PICTURE, (8, 8, 1))).save("a.png")
    assert run("prepare", "a.png", "-o", "b.png", "--model", "mosaic") == 0
    assert read_pixels("b.png").shape == (3, 320, 320)


def test_paths_in_a_recipe(here):
    save("job/mask.png")
    (recipe := here / "job/r.yaml").write_text("exemplar: {ignore: mask.png}")
    assert load_recipe(recipe).exemplar.ignore == str(here / "job/mask.png")
    recipe.write_text('exemplar:\n  ignore: "C:\\Users\\me\\mask.png"')
    with pytest.raises(SettingsError, match="line 2: expected escape"):
        load_recipe(recipe)
    wanted = load_recipe(None).changed({"exemplar.ignore": "C:\\石\\é.png"})
    recipe.write_text(as_yaml(wanted.values()))
    assert load_recipe(recipe) == wanted


def test_every_method_runs_on_a_pretend_gpu():
    methods = "johnson", "sgan", "flow", "mosaic", "optimize"
    subprocess.run(
        [sys.executable, Path(__file__).with_name("pretend_gpu.py"), *methods], check=True
    )
