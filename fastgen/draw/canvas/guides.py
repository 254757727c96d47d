"""What the colours of a painted guide ask for."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage, special

from fastgen.draw.canvas.atlas import Flags, Floats
from fastgen.errors import SettingsError
from fastgen.images.painted import Painted
from fastgen.model.windows import Indices

# Distances between colours on [0, 1]: within one paint, and between two that could share a name.
SAME, ALIKE = 0.15, 0.35
SAME_HUE, GREYISH = 0.9, 0.2  # a cosine, and a chroma
# Shares of the area: the least that counts as a paint, and the most that may go unexplained.
LEAST_PAINT, MOST_STRAYS = 0.002, 0.02
MOST_PAINTS, SAMPLED_SIDE = 8, 256


def paints_of(guide: Floats) -> Floats:
    """The colours (K, 3) of a guide (H, W, 3): its flat parts', and the ends of its gradients."""
    few = sampled(guide)
    flat = ndimage.morphological_gradient(few, (5, 5, 1)).max(2) < SAME / 12
    colours, left, paints = few.reshape(-1, 3), few[flat], list[Floats]()
    while len(left) and len(paints) < MOST_PAINTS:
        _, which, counts = np.unique((left * 64).round() @ [1, 65, 65**2], False, True, True)
        if counts.max() < LEAST_PAINT * len(colours):
            break
        paints.append(left[which == counts.argmax()].mean(0))
        left = left[_apart(left, paints[-1]) > SAME]
    paints = paints or [colours[_apart(colours, colours.mean(0)).argmax()]]
    while len(paints) < MOST_PAINTS:
        errors = mixtures(colours, np.array(paints))[1]
        if (errors > ALIKE).mean() < MOST_STRAYS:
            break
        paints.append(colours[errors.argmax()])
    return np.array(paints, np.float32)


def as_painted(named: Floats, paints: Floats) -> Floats:
    """Each of the `named` colours (K, 3), or the paint that it plainly stands for. One person's
    green is not another's."""
    distances = _apart(named[:, None], paints)
    hues = [one - one.mean(1, keepdims=True) for one in (named, paints)]
    chromas = [np.linalg.norm(one, axis=1) for one in hues]
    same_hue = hues[0] @ hues[1].T > SAME_HUE * np.outer(*chromas)
    distances[(distances > ALIKE) & ~(same_hue & (np.minimum.outer(*chromas) > GREYISH))] = np.inf
    found = named.copy()
    while np.isfinite(distances).any():
        name, paint = np.unravel_index(distances.argmin(), distances.shape)
        found[name], distances[name], distances[:, paint] = paints[paint], np.inf, np.inf
    return found


def lacking(picture: Painted, named: Floats) -> Floats:
    """Those of the `named` colours (K, 3) that none of its strokes has. Its clear parts can stand
    for one of them."""
    if picture.cover is None:
        return named[:0]
    few, solid = sampled(picture.colours), sampled(picture.cover) > 0.9
    if not solid.any():
        return named
    paints = as_painted(named, paints_of(np.where(solid[..., None], few, few[solid][0])))
    distances = _apart(few[solid][:, None], paints)
    found = np.bincount(distances.argmin(1), distances.min(1) < ALIKE, len(named))
    return np.asarray(named[found < LEAST_PAINT * solid.size])


def mixtures(colours: Floats, paints: Floats) -> tuple[Floats, Floats]:
    """`colours` (..., 3) as shares (..., K) of two paints each, and the errors (...) of that."""
    errors = _apart(colours[..., None, :], paints)
    shares, errors = np.eye(len(paints), dtype=np.float32)[errors.argmin(-1)], errors.min(-1)
    mixed = errors > SAME / 2
    some, own, least = colours[mixed], shares[mixed], errors[mixed]
    for a, b in combinations(range(len(paints)), 2):
        step = paints[b] - paints[a]
        along = ((some - paints[a]) @ step / max(step @ step, 1e-9)).clip(0, 1)
        error = _apart(some, paints[a] + along[:, None] * step)
        better = error < least
        own[better], least[better] = 0, error[better]
        own[better, a], own[better, b] = 1 - along[better], along[better]
    shares[mixed], errors[mixed] = own, least
    return shares, errors


def check_explained(guide: Floats, paints: Floats) -> None:
    few = sampled(guide)
    strays: Flags = mixtures(few, paints)[1] > ALIKE
    if strays.mean() > MOST_STRAYS:
        values, counts = np.unique(few[strays], axis=0, return_counts=True)
        raise SettingsError(
            f"{strays.mean():.0%} of the guide has colours that nothing is given for, such as "
            f"{in_hex(values[counts.argmax()])}; add a --use for each of its colours"
        )


def scattered(shares: Floats, patch_side: float, seed: int) -> Indices:
    """A paint for each cell. Where `shares` (h, w, K) are mixed, each paint wins its share of
    patches that are about `patch_side` cells wide: the Gumbel-max trick, with smooth noise."""
    white = np.random.default_rng(seed).standard_normal(shares.shape, np.float32)
    sigma = patch_side / 3
    smooth = ndimage.gaussian_filter(white, (sigma, sigma, 0), mode="wrap")
    smooth *= 2 * np.pi**0.5 * sigma  # back to a deviation of 1
    return np.asarray((shares / (1e-6 - special.log_ndtr(smooth))).argmax(2))


def sampled(guide: Floats) -> Floats:
    return guide[:: len(guide) // SAMPLED_SIDE + 1, :: guide.shape[1] // SAMPLED_SIDE + 1]


def shares_of(guide: Floats, paints: Floats, shape: Sequence[int]) -> Floats:
    """Those (height, width, K) of the `paints`, when the guide is given that `shape`."""
    planes = [Image.fromarray(one) for one in np.moveaxis(guide, 2, 0)]
    size, averaged = (shape[1], shape[0]), Image.Resampling.BILINEAR
    return mixtures(np.dstack([np.array(one.resize(size, averaged)) for one in planes]), paints)[0]


def resampled(guide: NDArray[Any], shape: Sequence[int]) -> NDArray[Any]:
    """To (height, width), without mixing colours."""
    y, x = (
        (2 * np.arange(n) + 1) * side // (2 * n)
        for n, side in zip(shape, guide.shape, strict=False)
    )
    return np.asarray(guide[y[:, None], x])


def in_hex(colour: Floats) -> str:
    return "#" + bytes(np.rint(255 * colour).astype(np.uint8)).hex()


def _apart(colours: Floats, others: Floats) -> Floats:
    return np.asarray(np.linalg.norm(colours - others, axis=-1))
