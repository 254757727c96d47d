"""Make the full-resolution models that come with fastgen, if they are missing.

python scripts/bundled_models.py [NAME...]

A released name keeps its pictures, so none is ever made again.
"""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from timing import EXEMPLARS

import fastgen
from fastgen.core.allocator import keep_freed_memory

FOLDER = Path(__file__).parent.parent / "checkpoints"


class Bundled(NamedTuple):
    file: str
    model: str = "ulyanov"
    further_maps: tuple[str, ...] = ()
    settings: Mapping[str, float] | None = None

    @property
    def photograph(self) -> Path:
        return EXEMPLARS / "large" / self.file


BUNDLED = {
    "chippings": Bundled("ballast.png", "flow", settings={"flow.steps": 700, "flow.tuning": 0.14}),
    "soil": Bundled("soil.png", "flow"),
    "gravel": Bundled("ballast.png"),
    "solar_cells": Bundled("solar_panel.jpg"),
    "cliff": Bundled("rock.png"),
    "plants": Bundled("plants.png", "mosaic"),
    "planks": Bundled("planks.png", "mosaic"),
    "slate": Bundled("slate.png", "mosaic", ("normal",)),
}


def main() -> None:
    keep_freed_memory()
    for name in sys.argv[1:] or BUNDLED:
        one, path = BUNDLED[name], FOLDER / f"{name}.safetensors"
        if not path.exists():
            maps = {
                m: one.photograph.with_stem(f"{one.photograph.stem}_{m}") for m in one.further_maps
            }
            fastgen.train(one.photograph, model=one.model, maps=maps, settings=one.settings).save(
                path
            )


if __name__ == "__main__":
    main()
