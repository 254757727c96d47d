"""A material as the picture files that one engine asks for."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from fastgen.errors import SettingsError
from fastgen.export.engines.engines import COLOUR_SLOTS, Engine
from fastgen.export.engines.packing import Packed, packed_for
from fastgen.images.maps import Map, Pixels
from fastgen.images.write import FORMATS, Destination, ImageWriter


class BakedWriter:
    """As an `ImageWriter`. The path gives the files their folder, their stem and their format."""

    def __init__(self, to: Destination, maps: Sequence[Map], engine: Engine) -> None:
        self.files = packed_for(engine, maps)
        self.paths = list(_paths(to.path, engine, self.files))
        kind, described = FORMATS[to.path.suffix.lower()], [file.map for file in self.files]
        if not kind.alpha and any(f.slot == "surface" and f.map.has_alpha for f in self.files):
            raise SettingsError(
                f"{engine.title} keeps smoothness in alpha, which {kind.name} lacks; use PNG"
            )
        colours = [i for i, file in enumerate(self.files) if file.slot in COLOUR_SLOTS]
        self.writer = ImageWriter(to, described, paths=self.paths, colours=colours)

    def write_strips(self, strips: Iterable[Pixels]) -> list[Path]:
        return self.writer.write_strips(
            np.concatenate([file.of(strip) for file in self.files]) for strip in strips
        )


def _paths(path: Path, engine: Engine, files: Sequence[Packed]) -> Iterator[Path]:
    stem, taken = engine.prefix + path.stem.removeprefix(engine.prefix), set()
    for file in files:
        name = file.map.name
        while name.lower() in taken:  # a spare map that is named like one of the engine's
            name += "_"
        taken.add(name.lower())
        yield path.with_stem(f"{stem}_{name}")
