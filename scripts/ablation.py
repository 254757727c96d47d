"""What each term of the joint distance contributes: train without it, and score.

python scripts/ablation.py [PICTURE] [--steps N] [--sheet FILE.png]
"""

import argparse
from pathlib import Path

from timing import EXEMPLARS
from torchvision.utils import save_image

import fastgen
from fastgen.evaluation.scores import mean_scores
from fastgen.images.maps import as_rgb
from fastgen.losses.settings import LossSettings

COLUMNS = ("gram", "patches", "layout")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", nargs="?", type=Path, default=EXEMPLARS / "paving.png")
    parser.add_argument("--steps", type=int)
    parser.add_argument("--window", type=int, default=128)
    parser.add_argument("--sheet", type=Path, help="one sample of each row, in reading order")
    arguments = parser.parse_args()
    variants: dict[str, dict[str, float]] = {"all terms": {}, "another seed": {"seed": 1}}
    for term in LossSettings().weights:
        if term != "content":
            variants[f"no {term}"] = {f"loss.{term}.weight": 0}
    variants["no adversary"] = {"training.adversary_weight": 0}
    variants["with sliced_wasserstein"] = {"loss.sliced_wasserstein.weight": 0.1}
    print("| |", *(f"{column} |" for column in COLUMNS), "\n|" + " --- |" * (len(COLUMNS) + 1))
    shown = []
    for name, settings in variants.items():
        settings = {**settings, "training.window": arguments.window}
        texture = fastgen.train(arguments.picture, steps=arguments.steps, settings=settings)
        samples = [texture.sample(256, seed=seed) for seed in range(4)]
        scores = mean_scores(fastgen.evaluate(arguments.picture, samples))
        print(f"| {name} |", *(f"{scores[column]:.3f} |" for column in COLUMNS), flush=True)
        shown.append(as_rgb(samples[0]))
    if arguments.sheet:
        save_image(shown, arguments.sheet, nrow=5, pad_value=1)


if __name__ == "__main__":
    main()
