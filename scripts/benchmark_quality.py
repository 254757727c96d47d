"""Score each method on each picture, at full resolution, and print a table.

python scripts/benchmark_quality.py [PICTURE_OR_FOLDER...] [--methods NAME...] [-- TRAIN'S FLAGS]

It needs the `realism` extra, and G'MIC for `gmic`. What the folder already holds is not made again,
so a run can be stopped, or shared among processes. Each set of flags gets a folder inside it.
"""

import argparse
import json
import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from timing import LARGE, fastgen_command, patch_synthesis

import fastgen
from fastgen.evaluation import GramDistance, Realism
from fastgen.images.read import pictures_in
from fastgen.learn.exemplar.pictures import as_rgb, read_picture

METHODS = "flow", "ulyanov", "mosaic", "mended", "gmic"
SCORES = {"far": ".2f", "near": ".2f", "gram": ".3f"}
SIDE, SEED = 2048, 1


def draw(picture: Path, method: str, sample: Path, flags: Sequence[str]) -> None:
    if method == "gmic":
        patch_synthesis(picture, sample, SIDE, SIDE, SEED)
        return
    kind = method.replace("mended", "mosaic")
    if not (model := sample.with_name(f"{picture.stem}-{kind}.safetensors")).exists():
        words = "train", picture, "-o", model, "--model", kind, *flags
        subprocess.run(fastgen_command(*words, "--resume"), check=True, stdout=sys.stderr)
    fastgen.load(model).write(sample, SIDE, seed=SEED, mend=method == "mended")


def scored(
    picture: Path, methods: Sequence[str], folder: Path, flags: Sequence[str]
) -> list[dict[str, float]]:
    records = {method: folder / f"{picture.stem}-{method}.json" for method in methods}
    if missing := {method: path for method, path in records.items() if not path.exists()}:
        exemplar = as_rgb(read_picture(picture))
        realism, gram = Realism(exemplar), GramDistance(exemplar)
        for method, record in missing.items():
            draw(picture, method, record.with_suffix(".png"), flags)
            sample = as_rgb(read_picture(record.with_suffix(".png")))[None]
            found = realism(sample) | {"gram": gram(sample)}
            record.write_text(json.dumps({name: score.item() for name, score in found.items()}))
    return [json.loads(record.read_text()) for record in records.values()]


def cell(rows: Sequence[dict[str, float]]) -> str:
    """A picture of 256 px has no `near`."""
    known = (name for name in SCORES if all(name in row for row in rows))
    return " / ".join(format(fmean(row[name] for row in rows), SCORES[name]) for name in known)


def main() -> None:
    words = sys.argv[1:]
    split = words.index("--") if "--" in words else len(words)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pictures", nargs="*", type=Path, default=[LARGE])
    parser.add_argument("--methods", nargs="+", default=METHODS, help="any --model, or these")
    parser.add_argument("--out", type=Path, default=Path("out/quality"))
    arguments, flags = parser.parse_args(words[:split]), words[split + 1 :]
    methods, given = arguments.methods, arguments.pictures
    folder = arguments.out / "-".join(re.findall(r"[\w.]+|(?<!-)-\d[\w.]*", " ".join(flags)))
    folder.mkdir(parents=True, exist_ok=True)
    pictures = [one for path in given for one in (pictures_in(path) if path.is_dir() else [path])]
    table = [scored(picture, methods, folder, flags) for picture in pictures]
    print("| |", *(f"{method} |" for method in methods), "\n|" + " --- |" * (len(methods) + 1))
    for picture, row in zip(pictures, table, strict=True):
        print(f"| {picture.stem} |", *(f"{cell([one])} |" for one in row))
    print("| mean |", *(f"{cell(column)} |" for column in zip(*table, strict=True)))


if __name__ == "__main__":
    main()
