"""Each term against hand-derived values or NumPy, and its gradient against finite differences."""

import itertools

import numpy as np
import pytest
import torch
from helpers import MATERIAL, RGB, chw, noise_picture, tiny
from scipy.linalg import fractional_matrix_power
from scipy.spatial.distance import cdist
from scipy.stats import wasserstein_distance

from fastgen.images.maps import Map
from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.features.network import PIXELS
from fastgen.learn.losses.crops import covering_crops
from fastgen.learn.losses.fixed_size import FixedSizeDistance, rgb_views
from fastgen.learn.losses.statistics import gram
from fastgen.learn.losses.terms.content import Content, ContentSettings
from fastgen.learn.losses.terms.cross_correlation import CrossCorrelation, CrossCorrelationSettings
from fastgen.learn.losses.terms.local_spectrum import LocalSpectrum, LocalSpectrumSettings
from fastgen.learn.losses.terms.mirror import Mirror, MirrorSettings
from fastgen.learn.losses.terms.neighbours import Neighbours, NeighbourSettings
from fastgen.learn.losses.terms.patches import Patches, PatchSettings
from fastgen.learn.losses.terms.projected_gan import ProjectedGan, ProjectedGanSettings
from fastgen.learn.losses.terms.sliced_wasserstein import (
    SlicedWasserstein,
    SlicedWassersteinSettings,
    patch_vectors,
    sliced_distance,
)
from fastgen.learn.losses.terms.spectrum import Spectrum, SpectrumSettings
from fastgen.learn.losses.terms.style import Style, StyleSettings
from fastgen.learn.losses.terms.total_variation import (
    TotalVariation,
    TotalVariationSettings,
    total_variation,
)
from fastgen.learn.losses.windows import WindowGrid, boundary_cut_masks, minimum_cut
from fastgen.learn.runs.recipe_files import load_recipe
from fastgen.losses import Target

SIZE = (6, 8)
METHODS = ("plain", "disjoint", "gaussian", "average", "cut")


def pictures(seed, count=1, size=SIZE):
    return torch.rand(
        count, 3, *size, dtype=torch.double, generator=torch.Generator().manual_seed(seed)
    )


A, B = pictures(0), pictures(1)
a, b = A[0].numpy(), B[0].numpy()


def score(term, images=B):
    return term({PIXELS: images}).item()


def aim(pixels):
    return Target({PIXELS: pixels}, SIZE)


def spectrum(target=A, size=SIZE, **options):
    return Spectrum(SpectrumSettings(**options), Target({PIXELS: target}, size))


def style(target=A, memory=0, **options):
    return Style(StyleSettings(**options), Target({PIXELS: target}, SIZE, memory=memory))


def relative(statistic):
    return ((statistic(b) - statistic(a)) ** 2).sum() / (statistic(a) ** 2).sum()


def products(first, second):
    return np.einsum("iyx,jyx->ij", first, second) / first[0].size


TERMS = {
    **{
        k: lambda t, k=k: style(t, statistic=k, components=2)
        for k in ("gram", "pca", "mean", "diagonal")
    },
    **{m: lambda t, m=m: spectrum(t, method=m) for m in METHODS},
    "whitened": lambda t: style(t, whitening=0.5),
    "neighbours": lambda t: Neighbours(NeighbourSettings(), aim(t)),
    **{f"padded-{m}": lambda t, m=m: spectrum(t, method=m, padded=True) for m in METHODS},
    "shifts": lambda t: CrossCorrelation(CrossCorrelationSettings(shifts=(1, 3)), aim(t)),
    "mirror": lambda t: Mirror(MirrorSettings(), aim(t)),
    "content": lambda t: Content(ContentSettings(), aim(t)),
    "sliced": lambda t: SlicedWasserstein(SlicedWassersteinSettings(), aim(t)),
    "patches": lambda t: Patches(PatchSettings(size=2, scales=(1, 2)), aim(t)),
    "local spectrum": lambda t: LocalSpectrum(LocalSpectrumSettings(size=4), aim(t)),
    "projected gan": lambda t: ProjectedGan(ProjectedGanSettings(), aim(t)),
    "variation": lambda t: TotalVariation(TotalVariationSettings(exponent=1.5), aim(t)),
}


@pytest.mark.parametrize("name", TERMS)
def test_gradient(name):
    term = TERMS[name](A)
    assert torch.autograd.gradcheck(
        lambda x: term({PIXELS: x}), B.clone().requires_grad_(), eps=1e-8
    )


@pytest.mark.parametrize("name", [name for name in TERMS if name != "projected gan"])
def test_the_exemplar_matches_itself_and_a_batch_is_scored_one_by_one(name):
    term = TERMS[name](A)
    together = term({PIXELS: torch.cat([A, B])}).tolist()
    assert together == pytest.approx([float(name == "variation"), score(term)], abs=1e-9)
    assert together[1] > 1e-5


@pytest.mark.parametrize("name", TERMS)
@pytest.mark.parametrize(("target", "image"), [(0 * A, B), (A, 0 * B), (0 * A, 0 * B)])
def test_flat_pictures_stay_finite(name, target, image):
    image = image.clone().requires_grad_()
    value = TERMS[name](target)({PIXELS: image})
    assert value.isfinite().all()
    assert torch.autograd.grad(value, image)[0].isfinite().all()


def test_a_projected_gan_learns_to_prefer_the_exemplar_and_only_when_it_samples():
    term, smooth = TERMS["projected gan"](A), 0.5 + 0.2 * (B - 0.5)
    untrained = score(term, smooth)
    assert score(term, smooth) == untrained == pytest.approx(np.log(2), abs=0.2)
    for _ in range(60):
        term({PIXELS: smooth}, torch.Generator())
    assert score(term, A) < 0.3 < 1.5 < score(term, smooth)
    assert not list(term.parameters())
    (resumed := TERMS["projected gan"](A)).load_state_dict(term.state_dict())
    assert resumed({PIXELS: B}, torch.Generator()) == term({PIXELS: B}, torch.Generator())


def test_gram_by_hand_in_both_memory_layouts():
    assert gram(torch.tensor([[[[1.0, 2.0]], [[3.0, 0.0]]]])).tolist() == [[[2.5, 1.5], [1.5, 4.5]]]
    assert torch.autograd.gradcheck(
        gram, B.clone(memory_format=torch.channels_last).requires_grad_()
    )


def test_style_statistics():
    axes = np.linalg.svd(a.reshape(3, -1) - a.mean((1, 2))[:, None])[0][:, :2]
    expected = {
        "gram": lambda x: products(x, x),
        "pca": lambda x: axes.T @ products(x, x) @ axes,
        "mean": lambda x: x.mean((1, 2)),
        "diagonal": lambda x: np.diag(products(x, x)),
    }
    for name, statistic in expected.items():
        assert score(style(statistic=name, components=2)) == pytest.approx(relative(statistic))


def test_emphasis_weighs_the_last_layer():
    term = Style(StyleSettings(emphasis=3), Target({"near": A, "far": A}, SIZE, ["near", "far"]))
    assert term({"near": A, "far": B}).item() == pytest.approx(0.75 * score(style()))


def test_memory_blends_in_earlier_windows():
    term, alone = style(memory=0.5), score(style())
    assert [score(term), score(term), score(term, A)] == pytest.approx(
        [alone * share**2 for share in (0.5, 0.75, 0.375)]
    )


def test_cross_correlation():
    errors = [relative(lambda x, d=d: products(x[:, :, d:], x[:, :, :-d])) for d in (1, 3)]
    errors += [relative(lambda x, d=d: products(x[:, d:], x[:, :-d])) for d in (1, 3)]
    assert score(TERMS["shifts"](A)) == pytest.approx(np.mean(errors))


def test_mirror():
    errors = [relative(lambda x, axis=axis: products(x, np.flip(x, axis))) for axis in (1, 2)]
    assert score(TERMS["mirror"](A)) == pytest.approx(np.mean(errors))


def test_content():
    assert score(TERMS["content"](A)) == pytest.approx(relative(lambda x: x))


@pytest.mark.parametrize(("exponent", "expected"), [(1, 5), (2, 25), (3, 125)])
def test_total_variation_by_hand(exponent, expected):
    corner = torch.tensor([[[[0.0, 3.0], [4.0, 9.0]]]])
    assert total_variation(corner, exponent).item() == pytest.approx(expected)


def projection(image, exemplar):
    wanted = np.fft.fft2(exemplar)
    phase = np.angle((np.fft.fft2(image) * wanted.conj()).sum(0))
    return np.fft.ifft2(np.exp(1j * phase) * wanted).real


@pytest.mark.parametrize("method", METHODS)
def test_one_whole_window_is_lius_projection(method):
    expected = ((b - projection(b, a)) ** 2).mean() / a.var((1, 2)).mean()
    assert score(spectrum(method=method, window=(1, 1))) == pytest.approx(expected)


def test_spectrum_ignores_a_shift_but_not_one_of_a_single_channel():
    assert score(spectrum(), A.roll((2, 3), (2, 3))) == pytest.approx(0, abs=1e-12)
    assert score(spectrum(), torch.cat([A[:, :1].roll(3, 3), A[:, 1:]], 1)) > 0.1


def test_padding_lets_a_wave_move_that_does_not_fit_the_picture():
    def wave(phase):
        return torch.sin(2 * torch.pi * 8.5 / 64 * torch.arange(64.0) + phase).expand(1, 3, 4, 64)

    moved, broken = wave(1.5), wave(0).roll(32, 3)
    plain, padded = (spectrum(wave(0), (4, 64), padded=p) for p in (False, True))
    assert score(plain, broken) < 1e-6 < score(plain, moved)
    assert score(padded, moved) < 0.05 * score(padded, broken)


def test_spectrum_takes_the_nearest_crop():
    assert score(spectrum(torch.cat([A, B])), B.roll(1, 3)) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("method", "lefts"), [("disjoint", (0, 4)), ("average", (0, 2, 4)), ("gaussian", (0, 2, 4))]
)
def test_windows_pull_each_pixel_towards_the_average_of_its_projections(method, lefts):
    bells = [np.exp(-0.5 * ((np.arange(n) - (n - 1) / 2) / (n / 3)) ** 2) for n in (6, 4)]
    taper = np.outer(*bells) if method == "gaussian" else 1
    total, weight, error = np.zeros_like(b), np.zeros_like(b), 0
    for left in lefts:
        part = np.s_[:, :, left : left + 4]
        nearest = projection(taper * b[part], taper * a[part])
        total[part] += taper * nearest
        weight[part] += taper**2
        error += ((taper * b[part] - nearest) ** 2).sum()
    scale, image = 1 / weight.sum() / a.var((1, 2)).mean(), B.clone().requires_grad_()
    value = spectrum(method=method, window=(0.5, 1))({PIXELS: image})
    value.backward()
    assert value.item() == pytest.approx(scale * error, rel=1e-5)
    np.testing.assert_allclose(image.grad[0], 2 * scale * weight * (b - total / weight), atol=1e-6)


def test_a_larger_picture_is_covered_by_exemplar_sized_windows():
    assert score(spectrum(size=(12, 16)), B.repeat(1, 1, 2, 2)) == pytest.approx(score(spectrum()))


def test_minimum_cut_against_every_path():
    errors = np.random.default_rng(0).random((5, 4))
    paths = [p for p in itertools.product(range(4), repeat=5) if abs(np.diff(p)).max() <= 1]
    assert tuple(minimum_cut(errors)) == min(paths, key=lambda p: errors[range(5), p].sum())


def test_boundary_cuts_give_each_pixel_to_one_window():
    grid = WindowGrid.covering((11, 13), (6, 8), (3, 4))
    masks = boundary_cut_masks(grid, pictures(2, len(grid))[None])
    assert torch.equal(grid.add_up(masks), torch.ones(1, 1, 11, 13).double())


def test_sliced_distance_against_scipy():
    target = torch.randn(50, 1, generator=torch.Generator().manual_seed(0)).double()
    moved = target.flip(0) + 0.3
    expected = wasserstein_distance(target[:, 0], moved[:, 0]) ** 2 / target.var(correction=0)
    assert sliced_distance(moved[None], target, torch.ones(1, 1).double()).item() == pytest.approx(
        expected.item()
    )


def test_patch_vectors_are_patches():
    every = patch_vectors(torch.arange(6.0).view(1, 1, 2, 3), 2, 1, None)
    assert every.tolist() == [[[0, 1, 3, 4], [1, 2, 4, 5]]]


def test_crops_cover_the_exemplar_evenly():
    crops = covering_crops(torch.arange(256.0).expand(1, 256, 256), 128, 128)
    counts = crops.ravel().histc(8, 0, 256)
    assert counts.min() > 0.85 * counts.mean()


def test_whitening_measures_the_error_against_the_targets_own_square_root():
    target, error = products(a, a), products(b, b) - products(a, a)
    damped = target + 1e-3 * np.trace(target) / 3 * np.eye(3)
    root = fractional_matrix_power(damped, -0.25)
    expected = ((root @ error @ root) ** 2).sum() / ((root @ target @ root) ** 2).sum()
    assert score(TERMS["whitened"](A)) == pytest.approx(expected)


def test_neighbours_is_the_mean_least_cosine_distance():
    own, other = (x.reshape(3, -1).T - a.mean((1, 2)) for x in (a, b))
    expected = cdist(other, own, "cosine").min(1).mean()
    assert score(TERMS["neighbours"](A)) == pytest.approx(expected)


def test_neighbours_makes_repeating_one_place_dearer_in_training_only():
    term, one_place = TERMS["neighbours"](A), {PIXELS: A[..., :1, :1].expand_as(A)}
    assert [term(one_place).item() for _ in range(20)] == pytest.approx([0] * 20, abs=1e-9)
    scores = [term(one_place, torch.Generator()).item() for _ in range(20)]
    assert scores[0] == pytest.approx(0, abs=1e-9)
    assert np.mean(scores[10:]) > 0.1


def test_views_show_every_channel():
    assert rgb_views(MATERIAL) == [[0, 1, 2], [3, 4, 5], [6, 6, 6]]
    assert rgb_views([Map(name="colour", channels=2, depth=8)]) == [[0, 0, 0], [1, 1, 1]]


def test_the_joint_distance_weighs_its_terms_from_one_pass(vgg):
    exemplar, image = Exemplar(chw(noise_picture(32, 32)), RGB), pictures(3, 2, (32, 32)).float()
    recipe, passes = load_recipe(None, tiny("optimize"), model="optimize"), []
    distance = FixedSizeDistance(recipe.loss, vgg, exemplar, (32, 32))
    with vgg.register_forward_hook(lambda *_: passes.append(1)):
        terms = distance(image)
    assert passes == [1]
    assert {"style", "cross_correlation", "spectrum", "total_variation"} <= terms.keys()
    doubled = recipe.changed({f"loss.{k}.weight": 2 * w for k, w in recipe.loss.weights.items()})
    for name, value in FixedSizeDistance(doubled.loss, vgg, exemplar, (32, 32))(image).items():
        assert value.tolist() == pytest.approx((2 * terms[name]).tolist())


@pytest.mark.parametrize("name", ["style", "local_spectrum"])
def test_a_picture_with_a_reference_aims_at_that_alone(vgg, name):
    whole, own, other = (chw(noise_picture(32, 32, blur=blur)) for blur in (1, 2, 4))
    loss = load_recipe(None, {"loss.local_spectrum.weight": 1}).loss
    distance = FixedSizeDistance(loss, vgg, Exemplar(whole, RGB), (32, 32))
    same, differs = distance(torch.stack([own, own]), references=torch.stack([own, other]))[name]
    assert same < 1e-4 * min(differs, distance(own[None])[name])


def test_the_local_spectrum_is_the_log_of_a_ratio_of_powers_and_sees_a_faint_checkerboard():
    noise = torch.randn(2, 3, 96, 96, generator=torch.Generator().manual_seed(0)) / 10
    term = LocalSpectrum(LocalSpectrumSettings(), aim(noise[:1]))
    assert term({PIXELS: 2 * noise[:1]}).item() == pytest.approx(np.log(4) ** 2, rel=0.02)
    board = 0.05 * (-1.0) ** (torch.arange(96)[:, None] + torch.arange(96))
    assert term({PIXELS: noise[1:] + board}) > 5 * term({PIXELS: noise[1:]})
