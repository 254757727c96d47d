"""Score each map of a material, and how well its edges line up with the colour map's.

python scripts/benchmark_material.py MODEL COLOUR.png [NAME=FILE...]
"""

import argparse
from statistics import fmean

import torch
from torch import Tensor

import fastgen
from fastgen.evaluation import GramDistance
from fastgen.learn.exemplar.exemplar import ExemplarSettings, read_exemplar


def edge_correlation(first: Tensor, second: Tensor) -> float:
    """The correlation of two maps' (C, H, W) gradient magnitudes."""
    edges = [torch.cat(torch.gradient(x, dim=(1, 2))).norm(dim=0).ravel() for x in (first, second)]
    return torch.stack(edges).corrcoef()[0, 1].item()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("colour")
    parser.add_argument("maps", nargs="*", help="in the order they were trained in")
    arguments = parser.parse_args()
    maps = dict(pair.split("=", 1) for pair in arguments.maps)
    exemplar = read_exemplar(arguments.colour, ExemplarSettings(), maps).pixels
    texture = fastgen.load(arguments.model)
    samples = torch.stack([texture.sample(256, seed=seed) for seed in range(4)])
    colour = texture.maps["colour"]
    for name, part in texture.maps.items():
        gram = GramDistance(exemplar[part])(samples[:, part])
        wanted = edge_correlation(exemplar[colour], exemplar[part])
        found = fmean(edge_correlation(sample[colour], sample[part]) for sample in samples)
        print(f"{name}: gram {gram:.4f}, edge correlation {found:.2f} (exemplar {wanted:.2f})")


if __name__ == "__main__":
    main()
