"""The scores that are not loss terms, as plain functions of pictures (C, H, W) in [0, 1]."""

import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen.learn.losses.term import MIN_VARIANCE

MAX_LAG, MIN_LAYOUT_LAG = 96, 8
COPY_SIDE, COPY_CORRELATION = 24, 0.95
# Each block is sought in all of the exemplar, so a large one is given fewer.
SEARCHED_PIXELS, FEWEST_BLOCKS = 2**27, 32
COARSE_SIDE = 256


def central_window(images: Tensor, height: int, width: int) -> Tensor:
    """At most `height` x `width` from the middle of (..., H, W)."""
    for dim, most in ((-2, height), (-1, width)):
        side = min(images.shape[dim], most)
        images = images.narrow(dim, (images.shape[dim] - side) // 2, side)
    return images


def _products(first: Tensor, second: Tensor, size: list[int]) -> Tensor:
    """At [y, x], the sum over channels and places p of first(p + (y, x)) * second(p)."""
    spectrum = (torch.fft.rfft2(first, size) * torch.fft.rfft2(second, size).conj()).sum(-3)
    sums: Tensor = torch.fft.irfft2(spectrum, size)
    return sums


def shifted_correlation(first: Tensor, second: Tensor) -> tuple[Tensor, Tensor]:
    """The correlation of the overlapping parts of two pictures of one size, at each lag up to
    96 px and 3/8 of a side; and each lag's length."""
    lags = [torch.arange(-(r := min(MAX_LAG, 3 * side // 8)), r + 1) for side in first.shape[1:]]
    size = [side + MAX_LAG for side in first.shape[1:]]
    a, b = (x.cpu().double() - x.cpu().double().mean((1, 2), keepdim=True) for x in (first, second))
    everywhere = torch.ones_like(a)
    shared, power_a, power_b = (
        _products(p, q, size)[lags[0][:, None], lags[1]]
        for p, q in ((a, b), (a.square(), everywhere), (everywhere, b.square()))
    )
    correlation = shared / (power_a * power_b).clamp_min(1e-12).sqrt()
    return correlation.float(), torch.hypot(lags[0][:, None].float(), lags[1].float())


def _common(first: Tensor, second: Tensor) -> tuple[Tensor, Tensor]:
    return central_window(first, *second.shape[1:]), central_window(second, *first.shape[1:])


def layout_error(exemplar: Tensor, image: Tensor) -> Tensor:
    """The relative error of the autocorrelation at lags from 8 px up. Near 0 a regular texture
    has kept its lattice and near 1 it has lost it; of other textures it says little."""
    (wanted, lengths), (found, _) = (shifted_correlation(x, x) for x in _common(exemplar, image))
    far = lengths >= MIN_LAYOUT_LAG
    error: Tensor = (found - wanted)[far].norm() / wanted[far].norm().clamp_min(1e-6)
    return error


def diversity(first: Tensor, second: Tensor) -> Tensor:
    """One less the highest correlation over all shifts: near 0 they are one picture, moved."""
    return 1 - shifted_correlation(*_common(first, second))[0].max()


def copied_share(exemplar: Tensor, image: Tensor) -> Tensor:
    """The share, 0 to 1, of the image's 24 px blocks that correlate over 0.95 with some position
    in the exemplar. Flat blocks are left out."""
    side, exemplar, image = COPY_SIDE, exemplar.cpu().double(), image.cpu().double()
    blocks = image.unfold(1, side, side).unfold(2, side, side).flatten(1, 2).transpose(0, 1)
    blocks = blocks - blocks.mean((2, 3), keepdim=True)
    blocks = blocks[blocks.square().mean((1, 2, 3)) > MIN_VARIANCE]
    if not len(blocks):
        return torch.zeros(())
    most = max(SEARCHED_PIXELS // exemplar[0].numel(), FEWEST_BLOCKS)
    blocks = blocks[:: -(-len(blocks) // most)]
    means, squares = (
        F.avg_pool2d(F.avg_pool2d(x, (side, 1), 1), (1, side), 1)
        for x in (exemplar, exemplar.square())
    )
    norms = side * (squares - means.square()).sum(0).clamp_min(1e-12).sqrt()
    spectrum, size, best = torch.fft.rfft2(exemplar), exemplar.shape[1:], []
    for block in blocks:
        products = (spectrum * torch.fft.rfft2(block / block.norm(), size).conj()).sum(0)
        inside = torch.fft.irfft2(products, size)[: len(norms), : norms.shape[1]]
        best.append((inside / norms).max())
    return (torch.stack(best) > COPY_CORRELATION).float().mean()


def coarsened(images: Tensor, exemplar: Tensor) -> Tensor:
    """(B, C, H, W), reduced by the factor that brings the exemplar's shorter side to 256 px."""
    scale = min(COARSE_SIDE / min(exemplar.shape[-2:]), 1)
    return F.interpolate(images, scale_factor=scale, mode="bicubic", antialias=True)


def spread(exemplar: Tensor, image: Tensor) -> Tensor:
    """The contrast between the mean colours of squares an eighth of the exemplar wide, over the
    exemplar's own. Well below 1, a large sample looks too even."""
    side = min(min(exemplar.shape[1:]) // 8, min(image.shape[1:]) // 2)
    own, found = (
        F.avg_pool2d(x, side, side // 2).flatten(1).var(1).sum().sqrt() for x in (exemplar, image)
    )
    return found / own.clamp_min(1e-6)


def seam_visibility(image: Tensor) -> Tensor:
    """The step across the wrapped edge over the 95th percentile of the steps between inner rows
    or columns, whichever is worse. Up to about 1.2 the picture tiles."""
    worst = torch.zeros((), device=image.device)
    for lines in (image, image.mT):
        inner = lines.diff(dim=1).abs().mean((0, 2)).quantile(0.95)
        worst = worst.maximum((lines[:, 0] - lines[:, -1]).abs().mean() / inner.clamp_min(1e-6))
    return worst
