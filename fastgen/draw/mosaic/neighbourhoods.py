"""What a texel of the exemplar looks like at one level, in integers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastgen.draw.box_sums import box_sums
from fastgen.model.mosaic.spec import REACH, Codes, Tiles


def padded(maps: NDArray[Any], margin: int, tiles: Tiles, fill: bool | None = None) -> NDArray[Any]:
    """Maps (H, W, ...) continued beyond their edges: mirrored, or with `fill`, unless they tile."""
    across, down = tiles
    for axes, wraps in (((0, 1), down),) if across == down else (((0,), down), ((1,), across)):
        widths = [(margin, margin) if axis in axes else (0, 0) for axis in range(maps.ndim)]
        if wraps or fill is None:
            maps = np.pad(maps, widths, "wrap" if wraps else "symmetric")
        else:
            maps = np.pad(maps, widths, constant_values=fill)
    return maps


def blurred(descriptors: Codes, spacing: int, gain: int, tiles: Tiles) -> Codes:
    """Descriptors (H, W, C) averaged over cells `spacing` wide, times `gain` / 16."""
    radius = spacing // 2
    sums = box_sums(padded(descriptors, radius, tiles).astype(np.int32), radius).astype(np.int64)
    area = 16 * (2 * radius + 1) ** 2
    return np.ascontiguousarray(((sums * gain + area // 2) // area).clip(-127, 127), np.int8)


def neighbourhoods(descriptors: Codes, spacing: int, tiles: Tiles) -> Codes:
    """A view (H, W, 5, 5, C) of each texel's neighbours, `spacing` apart."""
    reach = REACH * spacing
    wide = padded(descriptors, reach, tiles)
    windows = np.lib.stride_tricks.sliding_window_view(wide, (2 * reach + 1,) * 2, (0, 1))
    return np.moveaxis(windows[..., ::spacing, ::spacing], 2, -1).view(np.int8)


def projected(around: Codes, basis: NDArray[np.float32], shift: int) -> NDArray[np.float32]:
    """Neighbourhoods (N, 5, 5, C) as whole numbers (N, K) within 127 of 0.

    Floats are only the quick way: every sum is a whole number below 2**24, and so exact.
    """
    products: NDArray[np.float32] = (
        around.astype(np.float32, order="C").reshape(len(around), len(basis)) @ basis
    )
    products *= np.float32(2.0**-shift)
    np.rint(products, out=products).clip(-127, 127, out=products)
    return products
