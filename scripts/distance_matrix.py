"""Figure 1 of Ustyuzhaninov et al. 2016: how well each model tells textures apart.

python scripts/distance_matrix.py [PICTURE...] [--side N] [--sheet FILE.png]
"""

import argparse
from pathlib import Path

import torch
import torch.nn.functional as F
from timing import EXEMPLARS
from torch import Tensor
from torchvision.utils import make_grid, save_image

from fastgen.learn.exemplar.pictures import as_rgb, read_picture
from fastgen.learn.features.build import build_network
from fastgen.learn.features.settings import NetworkSettings
from fastgen.learn.losses.statistics import gram

TEXTURES = ("ballast", "floorboards", "green_tiles", "paving", "rock", "solar_panel", "tapestry")
MODELS = ("pixels", "vgg19", "random-363", "random-multiscale")
PATCHES, CELL = 10, 40


def random_patches(picture: Tensor, side: int, random: torch.Generator) -> Tensor:
    """(PATCHES, 3, side, side), no two from the same place."""
    every = picture.unfold(1, side, 1).unfold(2, side, 1).movedim(0, 2)
    places = torch.randperm(every.shape[0] * every.shape[1], generator=random)[:PATCHES]
    return every[places // every.shape[1], places % every.shape[1]]


def descriptions(patches: Tensor, model: str) -> Tensor:
    """One row for each patch: its pixels, or its Gram matrices one after another."""
    if model == "pixels":
        return patches.flatten(1)
    network = build_network(NetworkSettings.parse({"name": model}), patches[0])
    layers = network.default_layers
    each = (network(patch[None], layers) for patch in patches)
    return torch.stack([torch.cat([gram(maps[k]).ravel() for k in layers]) for maps in each])


def distances(rows: Tensor) -> Tensor:
    """|a - b|^2 / (|a| |b|) for every pair of rows (eq. 2 and 3); NaN for a row and itself."""
    products = rows.double() @ rows.double().T
    squares = products.diagonal()
    found = (squares[:, None] + squares - 2 * products) / squares.outer(squares).sqrt()
    return found.fill_diagonal_(torch.nan)


def panel(medians: Tensor, thumbnails: Tensor) -> Tensor:
    """The matrix on a log scale, dark where near, under one patch of each texture."""
    logs = medians.log().float()
    shades = ((logs - logs.min()) / (logs.max() - logs.min())).kron(torch.ones(CELL, CELL))
    heading = make_grid(F.adaptive_avg_pool2d(thumbnails, CELL), len(thumbnails), padding=0)
    return torch.cat([heading, shades.expand(3, -1, -1)], 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pictures", nargs="*", type=Path)
    parser.add_argument("--side", type=int, default=128, help="of a patch")
    parser.add_argument("--sheet", type=Path, help=f"the matrices: {', '.join(MODELS)}")
    arguments = parser.parse_args()
    paths = arguments.pictures or [EXEMPLARS / f"{name}.png" for name in TEXTURES]
    random, count, panels = torch.Generator().manual_seed(0), len(paths), []
    pictures = (as_rgb(read_picture(path)) for path in paths)
    patches = torch.cat([random_patches(picture, arguments.side, random) for picture in pictures])
    for model in MODELS:
        pairs = distances(descriptions(patches, model))
        blocks = pairs.view(count, PATCHES, count, PATCHES).transpose(1, 2).flatten(2)
        medians = blocks.nanmedian(2).values.contiguous()
        textures = (medians.argmin(1) == torch.arange(count)).sum()
        nearest = pairs.nan_to_num(torch.inf).argmin(1) // PATCHES
        singles = (nearest == torch.arange(len(pairs)) // PATCHES).sum()
        print(
            f"{model}: {textures} of {count} textures are nearest to themselves; "
            f"{singles} of {len(pairs)} patches are nearest to one of their own"
        )
        panels.append(panel(medians, patches[::PATCHES]))
    if arguments.sheet:
        save_image(panels, arguments.sheet, padding=CELL // 2, pad_value=1)


if __name__ == "__main__":
    main()
