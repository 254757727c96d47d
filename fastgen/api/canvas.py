"""What `tile`, `fill` and `paint` share: reading pictures to copy from, and writing a canvas."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from fastgen.api.inputs import Inputs
from fastgen.core.file_set import FileSet
from fastgen.core.files import PathLike, bundled
from fastgen.core.settings import MAX_SEED
from fastgen.draw.canvas.atlas import Picture
from fastgen.errors import SettingsError
from fastgen.export.engines.engines import EngineName
from fastgen.export.pictures import PictureWriter
from fastgen.images.conform import conformed
from fastgen.images.maps import Convention, Map, Pixels
from fastgen.images.read import ImageSource
from fastgen.images.sizes import check_size, whole_number
from fastgen.images.write import Destination, whole_numbers
from fastgen.learn.exemplar.ignored import fill_ignored
from fastgen.learn.mosaic.survey import Survey
from fastgen.learn.runs.recipe import MosaicRecipe
from fastgen.model.file import read_model
from fastgen.model.mosaic.mosaic import Mosaic
from fastgen.model.windows import Indices, Plane, Window

Size = int | tuple[int, int]


class Drawing(Protocol):
    def draw(self, window: Window, plane: Plane) -> Pixels: ...


class Read(NamedTuple):
    """`sources` are the identities of the files that the picture is made from."""

    picture: Picture
    sources: tuple[str, ...]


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

    def write(
        self,
        made: Callable[[int, bool], Drawing],
        size: Indices,
        maps: tuple[Map, ...],
        sources: Sequence[str],
    ) -> list[Path]:
        """`made` takes the seed and `progress`. It is slow, so all checks come before it."""
        width, height = size.tolist()
        to = Destination(Path(self.path), width, height, self.depth, FileSet(sources, self.force))
        writer = PictureWriter(to, maps, self.engine, self.normals)
        draw = partial(made(self.seed, self.progress).draw, plane=Plane((self.seed,)))
        return writer.write(draw, Window.at(0, 0, width, height), self.progress)


def size_of(size: Size | None, otherwise: Sequence[int]) -> Indices:
    sides = otherwise if size is None else size if isinstance(size, tuple | list) else (size, size)
    return np.array(check_size(*sides))


def read_photograph(inputs: Inputs, output: PathLike, *, surveyed: bool = True) -> Read:
    """At its own size, with its normals as they are stored. One that is not `surveyed` can be
    shown, but not copied from."""
    recipe = inputs.recipe(model="mosaic")
    assert isinstance(recipe, MosaicRecipe)
    exemplar = inputs.read(recipe, Path(output), as_stored=True)
    if surveyed:
        if exemplar.ignored is not None:  # or a stain would count among its colours
            fill_ignored(exemplar.pixels, exemplar.ignored)
        return Read(Survey.of(exemplar, recipe).picture(), exemplar.sources)
    pixels = whole_numbers(exemplar.pixels.numpy(), exemplar.maps)
    ignored = None if exemplar.ignored is None else exemplar.ignored.numpy()
    return Read(Picture(pixels, exemplar.maps, 0, ignored=ignored), exemplar.sources)


def read_source(
    source: ImageSource, output: PathLike, maps: Mapping[str, ImageSource] | None = None
) -> Read:
    """A photograph, a material's folder or archive, or a mosaic."""
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    if path and not path.exists():
        path = bundled("checkpoints", ".safetensors").get(str(source), path)
    if not path or path.suffix.lower() != ".safetensors":
        return read_photograph(Inputs(source, maps, bool(path and path.is_dir())), output)
    model, manifest = read_model(path)
    if not isinstance(model, Mosaic):
        raise SettingsError(
            f"{source} is a network, with no pixels to copy; give its photograph or a mosaic"
        )
    if maps:
        raise SettingsError(f"{source} has its own maps; leave the others out")
    return Read(Picture.of(model, manifest.maps), manifest.provenance.sources)


def with_maps(picture: Picture, maps: tuple[Map, ...]) -> Picture:
    if picture.maps == maps:
        return picture
    floats = picture.pixels.transpose(2, 0, 1) / np.float32(np.iinfo(picture.pixels.dtype).max)
    return picture._replace(
        pixels=whole_numbers(conformed(floats, picture.maps, maps), maps), maps=maps
    )
