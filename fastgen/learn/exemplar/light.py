"""Taking a photograph's uneven light out of its colours.

Light multiplies, so it is fitted to the logarithm of brightness, as a low polynomial. A texture's
own patches have some share in every degree. The high degrees show how large that share is, and a
low one counts as light only as far as it stands out from them.
"""

import numpy as np
import torch
import torch.nn.functional as F
from PIL import Image
from torch import Tensor

from fastgen.images import srgb
from fastgen.images.decoders.decoded import Array

CELLS = 48
LIGHT_DEGREES, TINT_DEGREES, TEXTURE_DEGREES = (1, 2, 3, 4), (1,), (5, 6, 7)
# How many times the texture's own power a degree must have before any of it is removed.
STANDS_OUT = 2.0
MAX_GAIN = 30.0
BLACK = 1e-3
STRIP_ROWS = 256


def even_light(colours: Tensor, weights: Tensor | None = None) -> None:
    """In place, on sRGB (1 or 3, H, W). Pixels count by their `weights` (H, W), in [0, 1]."""
    height, width = colours.shape[1:]
    cells = min(height, CELLS), min(width, CELLS)
    weights = torch.ones(1, 1).expand(height, width) if weights is None else weights
    shares = F.adaptive_avg_pool2d(weights[None], cells)[0].double().numpy()
    if not shares.any():
        return
    sums = [F.adaptive_avg_pool2d((one * weights)[None], cells)[0].numpy() for one in colours]
    logs = np.log(srgb.to_light(np.stack(sums) / shares.clip(1e-9)) + BLACK)
    grey = logs.mean(0)
    tints = [_smooth_part(one - grey, shares, TINT_DEGREES) for one in logs]
    light = np.exp(_smooth_part(grey, shares, LIGHT_DEGREES) + np.stack(tints))
    level = np.average(light.mean(0), weights=shares)
    gains = (level / light).clip(1 / MAX_GAIN, MAX_GAIN).astype(np.float32)
    for channel, coarse in zip(colours.numpy(), gains, strict=True):
        # Linear between the cells' middles, and carried on to the picture's edges.
        wide = Image.fromarray(np.pad(coarse, 1, "reflect", reflect_type="odd"))
        inside = 1, 1, wide.width - 1, wide.height - 1
        gain = np.asarray(wide.resize((width, height), Image.Resampling.BILINEAR, inside))
        for top in range(0, height, STRIP_ROWS):
            rows = slice(top, top + STRIP_ROWS)
            channel[rows] = srgb.from_light(srgb.to_light(channel[rows]) * gain[rows])


def _smooth_part(values: Array, shares: Array, degrees: tuple[int, ...]) -> Array:
    """What stands out of `values` (rows, columns) in these `degrees`, with a mean of zero."""
    y, x = np.meshgrid(*(np.linspace(-1, 1, side) for side in values.shape), indexing="ij")
    powers = [(i, total - i) for total in range(TEXTURE_DEGREES[-1] + 1) for i in range(total + 1)]
    terms = np.stack([(x**i * y**j).ravel() for i, j in powers], axis=1)
    degree_of = np.sum(powers, axis=1)
    # Orthonormal over the cells that count, so that each degree's power is its own.
    roots = np.sqrt(shares.ravel())
    basis, triangle = np.linalg.qr(terms * roots[:, None])
    amounts = basis.T @ (values.ravel() * roots)
    own = np.sum(amounts[np.isin(degree_of, TEXTURE_DEGREES)] ** 2) / len(TEXTURE_DEGREES)
    kept = np.zeros_like(amounts)
    for degree in degrees:
        chosen = degree_of == degree
        ratio = STANDS_OUT * own / max(np.sum(amounts[chosen] ** 2), 1e-12)
        kept[chosen] = amounts[chosen] * max(0, 1 - ratio**2)
    fitted = (terms @ np.linalg.lstsq(triangle, kept)[0]).reshape(values.shape)
    seen = fitted[shares > 0]  # a polynomial runs wild where nothing held it
    smooth: Array = fitted.clip(seen.min(), seen.max())
    return smooth
