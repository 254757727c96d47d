import html
import json
import re
from unittest.mock import patch

import numpy as np
import pytest
import torch
from helpers import chw, lattice_picture, noise_picture, run, tiny_flags

import fastgen
from fastgen import evaluation
from fastgen.errors import FileError, SettingsError
from fastgen.learn.evaluation.functional import shifted_correlation
from fastgen.learn.exemplar.pictures import read_picture
from fastgen.learn.iterative.synthesis import Synthesis

A, B = (chw(noise_picture(72, 72, seed=seed)) for seed in (0, 1))


def grid(period, seed=0):
    return torch.from_numpy(lattice_picture([(period, 0), (0, period)], 96, seed=seed)).float()


def test_gram_distance_is_equation_7(vgg):
    errors = []
    for layer in ("relu1_1", "relu2_1", "relu3_1", "relu4_1", "relu5_1"):
        wanted, found = (
            vgg(x[None], [layer])[layer][0].flatten(1).double().numpy() for x in (A, B)
        )
        wanted, found = wanted @ wanted.T, found @ found.T
        errors.append(((wanted - found) ** 2).sum() / (wanted**2).sum())
    framed = torch.nn.functional.pad(B, [5] * 4)
    assert evaluation.GramDistance(A)(framed[None]).item() == pytest.approx(
        np.mean(errors), rel=1e-3
    )


def test_a_metric_averages_over_updates():
    metric = evaluation.LayoutDistance(A)
    alone = metric(B[None])
    metric.update(torch.stack([A, A, B]))
    assert metric.compute().item() == pytest.approx(alone.item() / 2)


def test_patch_distance_grows_with_the_difference():
    same, alike, pale = (evaluation.PatchDistance(A)(x[None]) for x in (A, B, 0.5 * A + 0.25))
    assert same < 0.02 < alike < pale
    assert pale.item() == pytest.approx(0.5, abs=0.05)


def test_shifted_correlation_against_numpy():
    correlation, lengths = shifted_correlation(A, B)
    a, b = ((x - x.mean((1, 2), keepdim=True)).numpy() for x in (A, B))
    a, b = a[:, 3:, :-4], b[:, :-3, 4:]
    expected = (a * b).sum() / np.sqrt((a**2).sum() * (b**2).sum())
    assert correlation[27 + 3, 27 - 4].item() == pytest.approx(expected, abs=1e-5)
    assert lengths[27 + 3, 27 - 4] == 5


def test_layout_tells_a_kept_lattice_from_a_lost_one():
    metric = evaluation.LayoutDistance(grid(12))
    assert metric(grid(12, seed=1).roll(5, 1)[None]) < 0.1
    assert metric(grid(15)[None]) > 0.9


def test_diversity_sees_through_a_shift():
    assert evaluation.Diversity()(torch.stack([A, A.roll(9, 2)])) < 0.01
    assert evaluation.Diversity()(torch.stack([A, B])) > 0.7


def test_copying_counts_copied_blocks():
    partly = B.clone()
    partly[:, :24] = A[:, 31:55]
    assert evaluation.Copying(A)(partly[None]).item() == pytest.approx(1 / 3)


def test_a_large_picture_scores_the_same_in_pieces(monkeypatch):
    exemplar, image = (chw(noise_picture(32, 200, seed=seed)) for seed in (0, 1))
    whole = evaluation.GramDistance(exemplar)(image[None])
    monkeypatch.setattr("fastgen.learn.losses.gram_score.PIECE", 96)
    assert evaluation.GramDistance(exemplar)(image[None]).item() == pytest.approx(
        whole.item(), rel=1e-4
    )


def test_coarse_sees_shapes_and_not_grain():
    shapes, finer = (chw(noise_picture(512, 512, blur=blur)) for blur in (8, 3))
    grainy = shapes + 0.1 * (torch.arange(512) % 2 - 0.5)
    metric = evaluation.CoarseDistance(shapes)
    assert metric(grainy[None]) < 0.01 < 0.5 < metric(finer[None])


def test_seam_by_hand():
    ramp = torch.arange(40.0).expand(1, 1, 40, 40) / 40
    assert evaluation.SeamVisibility()(ramp).item() == pytest.approx(39, rel=1e-4)
    assert evaluation.SeamVisibility()(A[None]) < 1.2


@pytest.mark.parametrize("kind", [evaluation.GramDistance, evaluation.PatchDistance])
def test_a_callers_mixed_precision_changes_no_score(kind):
    with torch.autocast("cpu"):
        mixed = kind(A)(B[None])
    assert mixed == kind(A)(B[None])


def test_too_small_for_the_coarsest_patches():
    with pytest.raises(SettingsError, match="at least 40 px"):
        evaluation.PatchDistance(A)(B[None, :, :36, :36])


def test_a_wrong_shape_is_named():
    with pytest.raises(SettingsError, match=r"images must be floats \(B, C, H, W\)"):
        evaluation.SeamVisibility()(A)


def test_evaluate_prints_json_or_a_table(exemplar, capsys):
    assert run("evaluate", exemplar, exemplar, "--json") == 0
    (row,) = json.loads(capsys.readouterr().out)
    assert (row["path"], row["gram"], row["copying"], row["diversity"]) == (
        str(exemplar),
        0,
        1,
        None,
    )
    assert run("evaluate", exemplar, exemplar, exemplar) == 0
    header, first, _ = (line.split() for line in capsys.readouterr().out.splitlines())
    assert dict(zip(header, first, strict=True))["copying"] == "1.0000"


def test_a_small_image_of_a_large_exemplar_needs_its_scale():
    large = chw(noise_picture(260, 260))
    reduced = read_picture(large, shorter_side=48)
    with pytest.raises(FileError, match="scale is unclear; give --resolution"):
        fastgen.evaluate(large, reduced)
    assert fastgen.evaluate(large, reduced, resolution=48)[0]["gram"] < 1e-4


def test_the_baseline_gets_the_exemplar_that_nested_settings_ask_for(here):
    settings = {"exemplar": {"size": 260}}
    with (
        patch.object(Synthesis, "run", autospec=True, side_effect=InterruptedError) as running,
        pytest.raises(InterruptedError),
    ):
        fastgen.compare(noise_picture(270, 270), [], "report.html", settings=settings)
    assert running.call_args.args[0].exemplar.pixels.shape == (3, 260, 260)


def test_the_report_is_self_contained_and_names_stay_text(exemplar, model, here):
    name = '<img src=x onerror="a">&.safetensors'
    (here / name).write_bytes(model.read_bytes())
    assert (
        run("compare", exemplar, name, "-o", "report.html", "--steps", 2, *tiny_flags("optimize"))
        == 0
    )
    page = (here / "report.html").read_text()
    assert html.escape(name) in page
    assert name not in page
    sources = re.findall(r'src="(.{22})', page)
    assert sources == ["data:image/png;base64,"] * (1 + 4 + 2)
