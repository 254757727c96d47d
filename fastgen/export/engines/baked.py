"""A material as the picture files that one engine asks for."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path

import torch
from torch import Tensor

from fastgen.errors import SettingsError
from fastgen.export.engines.engines import COLOUR_SLOTS, Engine
from fastgen.export.engines.packing import Packed, packed_for
from fastgen.images.maps import Map
from fastgen.images.write import FORMATS, ImageWriter


class BakedWriter:
    """As an `ImageWriter`. `path` gives the files their folder, their stem and their format."""

    def __init__(
        self,
        path: Path,
        width: int,
        height: int,
        maps: Sequence[Map],
        depth: int | None,
        sources: Collection[str],
        engine: Engine,
    ) -> None:
        self.files = packed_for(engine, maps)
        self.paths = list(_paths(path, engine, self.files))
        kind, described = FORMATS[path.suffix.lower()], [file.map for file in self.files]
        if not kind.alpha and any(f.slot == "surface" and f.map.has_alpha for f in self.files):
            raise SettingsError(
                f"{engine.title} keeps smoothness in alpha, which {kind.name} lacks; use PNG"
            )
        colours = [i for i, file in enumerate(self.files) if file.slot in COLOUR_SLOTS]
        self.writer = ImageWriter(
            path,
            width,
            height,
            described,
            depth,
            sources=sources,
            paths=self.paths,
            colours=colours,
        )

    def write_strips(self, strips: Iterable[Tensor]) -> list[Path]:
        return self.writer.write_strips(
            torch.cat([file.of(strip) for file in self.files]) for strip in strips
        )


def _paths(path: Path, engine: Engine, files: Sequence[Packed]) -> Iterator[Path]:
    stem, taken = engine.prefix + path.stem.removeprefix(engine.prefix), set()
    for file in files:
        name = file.map.name
        while name.lower() in taken:  # a spare map that is named like one of the engine's
            name += "_"
        taken.add(name.lower())
        yield path.with_stem(f"{stem}_{name}")
