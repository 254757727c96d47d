"""Train on each picture as a user would, then print the cost and the scores of four samples.

python scripts/benchmark_quality.py [PICTURE_OR_FOLDER...] [-- FLAGS FOR fastgen train]
"""

import argparse
import sys
from pathlib import Path

from timing import EXEMPLARS, timed_training

import fastgen
from fastgen.evaluation import Realism
from fastgen.images.read import pictures_in
from fastgen.learn.evaluation.scores import mean_scores
from fastgen.learn.exemplar.exemplar import read_exemplar
from fastgen.learn.runs.recipe import Recipe

DEFAULTS = ("ballast", "paving", "rock", "green_tiles", "solar_panel")


def main() -> None:
    words = sys.argv[1:]
    split = words.index("--") if "--" in words else len(words)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pictures", nargs="*", type=Path)
    parser.add_argument("--models", type=Path, default=Path("out/quality"), help="where they go")
    parser.add_argument("--realism", action="store_true", help="of a sample twice as wide")
    arguments = parser.parse_args(words[:split])
    given = arguments.pictures or [EXEMPLARS / f"{name}.png" for name in DEFAULTS]
    for exemplar in (p for path in given for p in (pictures_in(path) if path.is_dir() else [path])):
        model = arguments.models / f"{exemplar.stem}.safetensors"
        _, cost = timed_training(exemplar, model, *words[split + 1 :])
        texture = fastgen.load(model)
        settings = Recipe.stored(texture.info()["recipe"]).exemplar
        _, height, width = read_exemplar(exemplar, settings).pixels.shape
        colour = texture.maps["colour"]
        samples = [texture.sample(width, height, seed=seed)[colour] for seed in range(4)]
        for seed in range(4):
            texture.write(model.with_name(f"{model.stem}_{seed}.png"), width, height, seed=seed)
        size, resolution = settings.size, settings.resolution
        scores = mean_scores(
            fastgen.evaluate(exemplar, samples, exemplar_size=size, resolution=resolution)
        )
        if arguments.realism:
            large = texture.sample(2 * width, 2 * height, seed=1)[colour]
            found = Realism(read_exemplar(exemplar, settings).colour)(large[None])
            scores |= {name: score.item() for name, score in found.items()}
        print(f"{exemplar.stem}: {cost}", *(f"{k} {v:.4f}" for k, v in scores.items()), sep=", ")


if __name__ == "__main__":
    main()
