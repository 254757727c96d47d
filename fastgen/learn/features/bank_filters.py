"""The filters of the shallow networks (Ustyuzhaninov et al. 2016, section 2)."""

import math
import warnings
from itertools import product
from pathlib import Path

import torch
from scipy.cluster.vq import kmeans2
from torch import Tensor

from fastgen.errors import FileError
from fastgen.images.read import pictures_in
from fastgen.learn.exemplar.pictures import as_rgb, read_picture
from fastgen.learn.features.bank import FilterBank
from fastgen.learn.features.settings import NetworkSettings

SIDE = 11
MULTISCALE_SIDES = (3, 5, 7, 11, 15, 23, 37, 55)
PATCHES = 20_000


def build_bank(settings: NetworkSettings, exemplar: Tensor) -> FilterBank:
    """The same settings and pictures always give the same filters."""
    kind, size = settings.name.split("-")
    random = torch.Generator().manual_seed(0)
    if size == "multiscale":
        return FilterBank([random_filters(128, side, random) for side in MULTISCALE_SIDES])
    if kind == "random":
        return FilterBank([random_filters(int(size), SIDE, random)])
    if kind == "fourier":
        return FilterBank([fourier_filters(mix_colours=size == "3267")])
    patches = _patches(exemplar, settings.patch_folder, random)
    if kind == "pca":
        filters = principal_axes(patches)[1]
    else:
        filters = cluster_means(whitened(patches) if settings.whiten else patches, int(size))
    return FilterBank([filters.reshape(-1, 3, SIDE, SIDE)])


def random_filters(count: int, side: int, random: torch.Generator) -> Tensor:
    """Uniform within the bound of Glorot and Bengio."""
    bound = math.sqrt(6 / ((3 + count) * side**2))
    return torch.empty(count, 3, side, side).uniform_(-bound, bound, generator=random)


def fourier_filters(mix_colours: bool) -> Tensor:
    """The orthonormal real Fourier basis, times each colour or each mix of 1, 0 and -1."""
    taps = torch.cartesian_prod(torch.arange(SIDE), torch.arange(SIDE)).double()
    waves = taps - SIDE // 2
    angles = 2 * math.pi / SIDE * waves @ taps.T
    # A wave and its opposite are one frequency: one takes the sine, the other the cosine.
    basis = torch.cat([angles[: SIDE**2 // 2].sin(), angles[SIDE**2 // 2 :].cos()])
    basis /= basis.norm(dim=1, keepdim=True)
    colours = torch.tensor([*product((1.0, 0.0, -1.0), repeat=3)]) if mix_colours else torch.eye(3)
    return torch.einsum("kc,np->nkcp", colours, basis.float()).reshape(-1, 3, SIDE, SIDE)


def principal_axes(patches: Tensor) -> tuple[Tensor, Tensor]:
    """Variances (D,) and axes (D, D), one a row, of patches (N, D), the largest first."""
    variances, axes = torch.linalg.eigh(patches.T.cov())
    return variances.flip(0).clamp_min(0), axes.T.flip(0)


def whitened(patches: Tensor) -> Tensor:
    """ZCA whitening, damped so that directions with almost no variance stay small."""
    variances, axes = principal_axes(patches)
    scale = (variances + 1e-3 * variances.mean() + 1e-12).rsqrt()
    return patches @ (axes.T * scale) @ axes


def cluster_means(patches: Tensor, count: int) -> Tensor:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")  # it keeps its start
        means, _ = kmeans2(patches.numpy(), patches[:count].numpy(), iter=8, minit="matrix")
    return torch.from_numpy(means)


def _patches(exemplar: Tensor, folder: str | None, random: torch.Generator) -> Tensor:
    """Mean-free patches (PATCHES, 363) in random order, equally many from each picture."""
    paths = pictures_in(Path(folder))[:PATCHES] if folder else []
    pictures = (as_rgb(read_picture(p, shorter_side=512)) for p in paths)
    count, found = -(-PATCHES // max(len(paths), 1)), []
    for name, picture in zip(paths, pictures, strict=True) if paths else [("", exemplar.cpu())]:
        if min(picture.shape[1:]) < SIDE:
            raise FileError(f"{name} is smaller than a patch, {SIDE}x{SIDE}")
        every = picture.unfold(1, SIDE, 1).unfold(2, SIDE, 1).permute(1, 2, 0, 3, 4)
        rows, columns = (torch.randint(n, (count,), generator=random) for n in every.shape[:2])
        found.append(every[rows, columns].flatten(1))
    patches = torch.cat(found)[torch.randperm(count * len(found), generator=random)[:PATCHES]]
    return patches - patches.mean(0)
