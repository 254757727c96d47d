"""What each part of the default recipe contributes: train without it, and score.

python scripts/ablation.py [PICTURE...] [--seeds 3] [--out FOLDER]

It needs the `realism` extra. Runs are short, on small windows.
Those that are already in the folder are not repeated.
"""

import argparse
import json
from itertools import product
from pathlib import Path
from statistics import fmean, variance

import torch
from timing import EXEMPLARS
from torchvision.utils import save_image

import fastgen
from fastgen.core.allocator import keep_freed_memory
from fastgen.evaluation import GramDistance, PatchDistance, Realism
from fastgen.learn.exemplar.exemplar import ExemplarSettings, read_exemplar
from fastgen.learn.exemplar.pictures import read_picture
from fastgen.learn.losses.settings import LossSettings

SIDE, SAMPLES = 256, 4
SHORT = {"model": "ulyanov", "training.window": 96, "generator.variation": False}
SCORES = "gram", "patches", "far"
VARIANTS: dict[str, dict[str, float]] = {
    "default": {},
    **{
        f"no {term}": {f"loss.{term}.weight": 0}
        for term in LossSettings().weights
        if term != "content"
    },
    "no adversary": {"training.adversary_weight": 0},
}


def scored_run(picture: Path, variant: str, seed: int, steps: int, out: Path) -> dict[str, float]:
    record = out / f"{picture.stem}, {variant}, {seed}.json"
    if not record.exists():
        settings = SHORT | VARIANTS[variant]
        texture = fastgen.train(picture, steps=steps, seed=seed, settings=settings, progress=False)
        samples = torch.stack([texture.sample(SIDE, seed=seed) for seed in range(SAMPLES)])
        colour = read_exemplar(picture, ExemplarSettings(size=SIDE)).colour
        metrics = {"gram": GramDistance(colour), "patches": PatchDistance(colour)}
        texture.write(record.with_suffix(".png"), SIDE)
        found = {name: metric(samples) for name, metric in metrics.items()} | Realism(colour)(
            samples
        )
        record.write_text(json.dumps({name: score.item() for name, score in found.items()}))
    scores: dict[str, float] = json.loads(record.read_text())
    return scores


def mean_and_spread(by_picture: list[list[float]]) -> str:
    """The spread is the standard deviation between seeds, pooled over the pictures."""
    spread = fmean(map(variance, by_picture)) ** 0.5
    return f"{fmean(map(fmean, by_picture)):.4f} ± {spread:.4f}"


def write_sheet(pictures: list[Path], out: Path) -> None:
    """A row for each picture: the exemplar, then a sample for each variant."""
    cells = []
    for picture in pictures:
        cells.append(read_exemplar(picture, ExemplarSettings(size=SIDE)).colour[:, :SIDE, :SIDE])
        cells += [read_picture(out / f"{picture.stem}, {one}, 0.png") for one in VARIANTS]
    save_image(cells, out / "sheet.png", nrow=1 + len(VARIANTS), pad_value=1)


def main() -> None:
    keep_freed_memory()
    parser = argparse.ArgumentParser(description=__doc__)
    usual = [EXEMPLARS / f"{name}.png" for name in ("ballast", "rock", "paving")]
    parser.add_argument("pictures", nargs="*", type=Path, default=usual)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--steps", type=int, default=160)
    parser.add_argument("--out", type=Path, default=Path("out/ablation"))
    arguments = parser.parse_args()
    pictures, seeds, out = arguments.pictures, range(arguments.seeds), arguments.out
    out.mkdir(parents=True, exist_ok=True)
    runs = {
        (variant, picture, seed): scored_run(picture, variant, seed, arguments.steps, out)
        for seed, picture, variant in product(seeds, pictures, VARIANTS)
    }
    print("| |", *(f"{name} |" for name in SCORES), "\n|" + " --- |" * (len(SCORES) + 1))
    for variant in VARIANTS:
        cells = (
            mean_and_spread(
                [[runs[variant, one, seed][name] for seed in seeds] for one in pictures]
            )
            for name in SCORES
        )
        print(f"| {variant} |", *(f"{cell} |" for cell in cells))
    write_sheet(pictures, out)


if __name__ == "__main__":
    main()
