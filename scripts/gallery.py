"""Build the manual's pictures of the bundled models; with --train, train them first."""

import argparse
from pathlib import Path

import torch
from timing import EXEMPLARS
from torch import Tensor
from torchvision.utils import save_image

import fastgen
from fastgen.images.maps import as_rgb
from fastgen.images.read import read_picture

ROOT = Path(__file__).parent.parent
# Each with its further maps. The first four make the README's picture.
MODELS = {
    "ballast": (),
    "solar_panel": (),
    "paving": (),
    "green_tiles": ("normal", "specular"),
    "rock": (),
}
GAP = 6


def exemplar(name: str) -> Tensor:
    return as_rgb(read_picture(EXEMPLARS / f"{name}.png").pixels)


def row(*pictures: Tensor) -> Tensor:
    gap = torch.ones(3, pictures[0].shape[1], GAP)
    return torch.cat([part for picture in pictures for part in (gap, picture)][1:], 2)


def beside_exemplar(name: str) -> Tensor:
    return row(exemplar(name), fastgen.load(name).sample(448, 256, seed=1)[:3])


def material(name: str) -> list[Tensor]:
    texture = fastgen.load(name)
    sample = texture.sample(256, seed=1)
    files = [name, *(f"{name}_{one}" for one in MODELS[name])]
    return [*map(exemplar, files), *(as_rgb(sample[part]) for part in texture.maps.values())]


def save(name: str, pictures: list[Tensor], columns: int, gap: int = GAP) -> None:
    path = ROOT / "docs" / "images" / f"{name}.jpg"
    save_image(pictures, path, nrow=columns, padding=gap, pad_value=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--train", action="store_true")
    for name, further in MODELS.items() if parser.parse_args().train else ():
        maps = {one: EXEMPLARS / f"{name}_{one}.png" for one in further}
        texture = fastgen.train(EXEMPLARS / f"{name}.png", maps=maps)
        texture.save(ROOT / "checkpoints" / f"{name}.safetensors")
    paving, tiles = fastgen.load("paving"), fastgen.load("green_tiles")
    save("gallery", [beside_exemplar(name) for name in list(MODELS)[:4]], 2, 3 * GAP)
    save("regular", [beside_exemplar("solar_panel")], 1)
    save("failure", [beside_exemplar("rock")], 1)
    save("material", material("green_tiles"), 3)
    save("plane", [paving.sample(384, 256, origin=(x, 0)) for x in (0, 384)], 2, 2)
    save("tiles", [one.sample(213, 170, tile=True)[:3].tile(2, 2) for one in (paving, tiles)], 2)


if __name__ == "__main__":
    main()
