"""What `tile`, `fill` and `paint` share: writing a canvas."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Protocol

import numpy as np

from fastgen.core.file_set import FileSet
from fastgen.core.files import PathLike
from fastgen.core.settings import MAX_SEED
from fastgen.export.engines.engines import EngineName
from fastgen.export.pictures import PictureWriter
from fastgen.images.maps import UNTAGGED, Convention, Map, Pixels, Tags
from fastgen.images.sizes import check_size, whole_number
from fastgen.images.write import FORMATS, Destination
from fastgen.model.windows import Indices, Plane, Window

Size = int | tuple[int, int]


class Drawing(Protocol):
    def draw(self, window: Window, plane: Plane) -> Pixels: ...


@dataclass(frozen=True)
class Output:
    """As for `Texture.write`."""

    path: PathLike
    seed: int
    depth: int | None
    normals: Convention | None
    engine: EngineName | None
    force: bool
    progress: bool

    def __post_init__(self) -> None:
        whole_number("seed", self.seed, 0, MAX_SEED)

    def held(self, profile: bytes | None) -> bytes | None:
        """The profile, if it can be written. Engines take all colours for sRGB."""
        kind = FORMATS.get(Path(self.path).suffix.lower())
        return (
            profile
            if kind and profile and profile[16:20] in kind.profiles and not self.engine
            else None
        )

    def write(
        self,
        made: Callable[[int, bool], Drawing],
        size: Indices,
        maps: tuple[Map, ...],
        sources: Sequence[str],
        tags: Tags = UNTAGGED,
    ) -> list[Path]:
        """`made` takes the seed and `progress`. It is slow, so all checks come before it."""
        width, height = size.tolist()
        files = FileSet(sources, self.force)
        to = Destination(Path(self.path), width, height, self.depth, files, tags=tags)
        writer = PictureWriter(to, maps, self.engine, self.normals)
        draw = partial(made(self.seed, self.progress).draw, plane=Plane((self.seed,)))
        return writer.write(draw, Window.at(0, 0, width, height), self.progress)


def size_of(size: Size | None, otherwise: Sequence[int]) -> Indices:
    sides = otherwise if size is None else size if isinstance(size, tuple | list) else (size, size)
    return np.array(check_size(*sides))
