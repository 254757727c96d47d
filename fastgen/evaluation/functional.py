"""The scores that are not loss terms, as plain functions of pictures (C, H, W) in [0, 1]."""

import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen.losses.term import MIN_VARIANCE

MAX_LAG, MIN_LAYOUT_LAG = 96, 8
COPY_SIDE, COPY_CORRELATION = 24, 0.95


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
    """The share, 0 to 1, of the image's 24 px blocks that correlate over 0.95 with some place
    in the exemplar. Flat blocks are left out."""
    side, exemplar, image = COPY_SIDE, exemplar.cpu().double(), image.cpu().double()
    blocks = image.unfold(1, side, side).unfold(2, side, side).flatten(1, 2).transpose(0, 1)
    blocks = blocks - blocks.mean((2, 3), keepdim=True)
    blocks = blocks[blocks.square().mean((1, 2, 3)) > MIN_VARIANCE]
    if not len(blocks):
        return torch.zeros(())
    means, squares = (F.avg_pool2d(x, side, 1) for x in (exemplar, exemplar.square()))
    norms = side * (squares - means.square()).sum(0).clamp_min(1e-12).sqrt()
    best = [
        _products(exemplar, block / block.norm(), list(exemplar.shape[1:]))[
            : norms.shape[0], : norms.shape[1]
        ]
        .div(norms)
        .max()
        for block in blocks
    ]
    return (torch.stack(best) > COPY_CORRELATION).float().mean()


def seam_visibility(image: Tensor) -> Tensor:
    """The step across the wrapped edge over the 95th percentile of the steps between inner rows
    or columns, whichever is worse. Up to about 1.2 the picture tiles."""
    worst = torch.zeros((), device=image.device)
    for lines in (image, image.mT):
        inner = lines.diff(dim=1).abs().mean((0, 2)).quantile(0.95)
        worst = worst.maximum((lines[:, 0] - lines[:, -1]).abs().mean() / inner.clamp_min(1e-6))
    return worst
