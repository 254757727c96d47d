"""Whether `optimize` keeps two textures in their own halves: adaptive against plain spectrum.

python scripts/two_textures.py [--seeds N] [--steps N] [--side N] [--sheet FILE.png]
"""

import argparse
from pathlib import Path

import torch
import torch.nn.functional as F
from timing import EXEMPLARS
from torch import Tensor
from torchvision.utils import save_image

import fastgen
from fastgen.learn.exemplar.pictures import read_picture

BLOCK = 16
KEPT = 0.95


def share_in_place(picture: Tensor, exemplar: Tensor) -> float:
    """The share of blocks whose colour is nearer their own half's than the other's. Chance: 0.5."""
    upper, lower = (half.mean((1, 2), keepdim=True) for half in exemplar.chunk(2, 1))
    blocks = F.avg_pool2d(picture, BLOCK)
    above, below = ((blocks - upper).norm(dim=0) < (blocks - lower).norm(dim=0)).chunk(2)
    return torch.cat([above, ~below]).float().mean().item()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--steps", type=int, default=50)
    parser.add_argument("--side", type=int, default=192, choices=range(64, 257, 2 * BLOCK))
    parser.add_argument("--sheet", type=Path, help="a row for each method, the exemplar first")
    arguments = parser.parse_args()
    side, shown = arguments.side, []
    halves = (read_picture(EXEMPLARS / f"{name}.png") for name in ("ballast", "paving"))
    exemplar = torch.cat([half[:, : side // 2, :side] for half in halves], 1)
    for method in ("average", "plain"):
        pictures = [
            fastgen.optimize(
                exemplar,
                config="thesis-joint",
                steps=arguments.steps,
                seed=seed,
                settings={"loss.spectrum.method": method},
            )
            for seed in range(arguments.seeds)
        ]
        shares = [share_in_place(picture, exemplar) for picture in pictures]
        kept = sum(share >= KEPT for share in shares)
        print(f"{method}: kept on {kept} of {len(shares)} seeds;", *(f"{s:.2f}" for s in shares))
        shown += [exemplar, *pictures]
    if arguments.sheet:
        save_image(shown, arguments.sheet, nrow=arguments.seeds + 1, pad_value=1)


if __name__ == "__main__":
    main()
