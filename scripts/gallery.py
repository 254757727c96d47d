"""Build the README's picture from the bundled models; with --train, train them first."""

import argparse
from pathlib import Path

import torch
from timing import EXEMPLARS
from torchvision.utils import save_image

import fastgen
from fastgen.images.read import read_picture

ROOT = Path(__file__).parent.parent
MODELS = {
    "rock": (),
    "solar_panel": (),
    "paving": (),
    "green_tiles": ("normal", "specular"),
    "ballast": (),
}
SHOWN, GAP = 4, 6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--train", action="store_true")
    train, pairs = parser.parse_args().train, []
    for name, further in MODELS.items():
        exemplar = EXEMPLARS / f"{name}.png"
        if train:
            maps = {one: EXEMPLARS / f"{name}_{one}.png" for one in further}
            fastgen.train(exemplar, maps=maps).save(ROOT / "checkpoints" / f"{name}.safetensors")
        sample = fastgen.load(name).sample(448, 256, seed=1)[:3]
        pairs.append(torch.cat([read_picture(exemplar).pixels, torch.ones(3, 256, GAP), sample], 2))
    picture = ROOT / "docs" / "images" / "gallery.jpg"
    save_image(pairs[:SHOWN], picture, nrow=2, padding=3 * GAP, pad_value=1)


if __name__ == "__main__":
    main()
