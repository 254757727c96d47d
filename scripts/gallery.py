"""Build the manual's pictures of models. Default networks are trained once, into out/gallery."""

from collections.abc import Callable
from pathlib import Path

import torch
import torch.nn.functional as F
from bundled_models import BUNDLED
from timing import EXEMPLARS
from torch import Tensor
from torchvision.utils import save_image

import fastgen
from fastgen.learn.exemplar.pictures import as_rgb, read_picture

IMAGES = Path(__file__).parent.parent / "docs" / "images"
GAP = 6


def picture(path: Path) -> Tensor:
    return as_rgb(read_picture(path))


def row(*pictures: Tensor) -> Tensor:
    gap = torch.ones(3, pictures[0].shape[1], GAP)
    return torch.cat([part for picture in pictures for part in (gap, picture)][1:], 2)


def usual(name: str) -> fastgen.Texture:
    """What the plain command makes of a bundled model's photograph."""
    photograph = BUNDLED[name].photograph
    model = Path("out/gallery", f"{photograph.stem}.safetensors")
    return fastgen.load(model) if model.exists() else fastgen.train(photograph, model, resume=True)


def beside_photograph(
    name: str, width: int, height: int, model: Callable[[str], fastgen.Texture] = usual
) -> Tensor:
    """Both at 100%."""
    photograph = picture(BUNDLED[name].photograph)[:, :height, :width]
    return row(photograph, model(name).sample(width, height, seed=1)[:3])


def material(name: str) -> list[Tensor]:
    texture = fastgen.load(name)
    sample = texture.sample(256, seed=1)
    files = [name, *(f"{name}_{one}" for one in list(texture.maps)[1:])]
    maps = [picture(EXEMPLARS / f"{file}.png") for file in files]
    return [*maps, *(as_rgb(sample[part]) for part in texture.maps.values())]


def near_and_far(name: str, side: int = 288, reduction: int = 10) -> list[Tensor]:
    """The photograph laid side by side, the network and a mosaic: at 100%, then reduced."""
    path, whole = BUNDLED[name].photograph, side * reduction
    textures = usual(name), fastgen.train(path, model="mosaic")
    pictures = [picture(path).tile(3, 3)[:, :whole, :whole]]
    pictures += [texture.sample(whole, seed=1) for texture in textures]
    near = [one[:, side : 2 * side, side : 2 * side] for one in pictures]
    return near + [F.avg_pool2d(one, reduction) for one in pictures]


def save(name: str, pictures: list[Tensor], columns: int, gap: int = GAP) -> None:
    save_image(pictures, IMAGES / f"{name}.jpg", nrow=columns, padding=gap, pad_value=1)


def main() -> None:
    first = [
        beside_photograph(one, 204, 180) for one in ("chippings", "soil", "solar_cells", "plants")
    ]
    save("gallery", first, 2, 2 * GAP)
    save(
        "bundled", [beside_photograph(name, 204, 204, fastgen.load) for name in BUNDLED], 2, 2 * GAP
    )
    flow = usual("gravel").sample(280, seed=1)
    save("flow", [row(beside_photograph("gravel", 280, 280, fastgen.load), flow)], 1)
    save("regular", [beside_photograph("solar_cells", 420, 300)], 1)
    save("failure", [F.avg_pool2d(beside_photograph("cliff", 840, 600), 2)], 1)
    save("large", near_and_far("cliff"), 3)
    save("material", material("green_tiles"), 3)
    paving, tiles = fastgen.load("paving"), fastgen.load("green_tiles")
    save("plane", [paving.sample(384, 256, origin=(x, 0)) for x in (0, 384)], 2, 2)
    save("tiles", [one.sample(213, 170, tile=True)[:3].tile(2, 2) for one in (paving, tiles)], 2)


if __name__ == "__main__":
    main()
