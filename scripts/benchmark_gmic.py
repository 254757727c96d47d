"""Scores of a mosaic beside those of G'MIC's patch synthesis, which must be installed.

python scripts/benchmark_gmic.py [PICTURE...]
"""

import sys
from pathlib import Path

from timing import LARGE, patch_synthesis

import fastgen
from fastgen.learn.evaluation.scores import mean_scores
from fastgen.learn.exemplar.pictures import read_picture

FOLDER, SEEDS = Path("out/gmic"), range(2)


def report(exemplar: Path) -> None:
    _, height, width = read_picture(exemplar).shape
    mosaic = fastgen.train(exemplar, model="mosaic", progress=False)
    files = {
        name: [FOLDER / f"{exemplar.stem}_{name}_{seed}.png" for seed in SEEDS]
        for name in ("mosaic", "gmic")
    }
    for seed in SEEDS:
        mosaic.write(files["mosaic"][seed], width, height, seed=seed)
        patch_synthesis(exemplar, files["gmic"][seed], width, height, seed)
    for name, samples in files.items():
        scores = mean_scores(fastgen.evaluate(exemplar, samples, resolution="full"))
        print(f"{exemplar.stem}, {name}", *(f"{k} {v:.4f}" for k, v in scores.items()), sep=", ")


if __name__ == "__main__":
    for path in sys.argv[1:] or [str(LARGE)]:
        report(Path(path))
