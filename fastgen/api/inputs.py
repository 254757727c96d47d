"""What the verbs that take a photograph share: from their arguments to an exemplar."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Self, TypedDict

from fastgen.core.file_set import FileSet
from fastgen.core.files import PathLike, as_text, paths_among
from fastgen.errors import FileError, SettingsError
from fastgen.images.archive import is_archive
from fastgen.images.maps import COLOUR
from fastgen.images.read import ImageSource, describe
from fastgen.learn.exemplar.exemplar import Exemplar, point_out_uneven_light, read_exemplar
from fastgen.learn.exemplar.material import find_material
from fastgen.learn.exemplar.settings import Resolution
from fastgen.learn.maps.derive import completed
from fastgen.learn.runs.recipe import Recipe
from fastgen.learn.runs.recipe_files import load_recipe

Corners = str | Sequence[float] | Sequence[Sequence[float]]
SETTINGS = "resolution", "corners", "even_light", "derive_maps", "relief"


class Reading(TypedDict, total=False):
    """The arguments of every verb that takes a photograph. `train` says what each means."""

    maps: Mapping[str, ImageSource] | None
    material: bool
    resolution: Resolution | None
    corners: Corners | None
    even_light: bool | None
    ignore: ImageSource | None
    derive_maps: bool | None
    relief: float | None


@dataclass(frozen=True)
class Inputs:
    """A picture with its `maps`, an archive, or with `material` a folder; and how to prepare it."""

    source: ImageSource
    maps: Mapping[str, ImageSource] | None = None
    material: bool = False
    resolution: Resolution | None = None
    corners: Corners | None = None
    even_light: bool | None = None
    ignore: ImageSource | None = None
    derive_maps: bool | None = None
    relief: float | None = None

    @classmethod
    def among(cls, source: ImageSource, options: Any) -> Self:
        """Takes its own arguments out of a verb's `options`."""
        return cls(source, **{k: options.pop(k) for k in Reading.__annotations__ if k in options})

    def recipe(
        self,
        config: PathLike | None = None,
        settings: Mapping[str, Any] | None = None,
        trim: str | None = None,
        **arguments: Any,
    ) -> Recipe:
        """As `load_recipe`. A mask in memory cannot go into one, so `read` passes it on itself."""
        given = {name: getattr(self, name) for name in SETTINGS}
        given["ignore"] = next(map(str, paths_among(self.ignore)), None)
        arguments |= {f"exemplar.{name}": value for name, value in given.items()}
        arguments["mosaic.trim"] = trim
        return load_recipe(config, settings, **arguments)

    def read(
        self, recipe: Recipe, output: Path | None, as_stored: bool = False, for_mosaic: bool = False
    ) -> Exemplar:
        """Refuses an `output` that is one of the files read."""
        source = self.source
        read = partial(
            read_exemplar, ignore=self.ignore, as_stored=as_stored, for_mosaic=for_mosaic
        )
        path = Path(source) if isinstance(source, str | os.PathLike) else None
        if path and (is_archive(path) or (self.material and path.is_dir())):
            found = find_material(path, self.maps or {})
            others = {name: one for name, one in found.maps.items() if name != COLOUR}
            exemplar = read(found.maps[COLOUR], recipe.exemplar, others, grey_as_one=True)
            exemplar = replace(exemplar, name=as_text(found.name))
            found.report()
        elif self.material and (not path or path.exists()):
            raise SettingsError(
                f"a material is a folder or a zip archive, and {describe(source)} is not"
            )
        elif path and path.is_dir():
            raise FileError(f"{path} is a folder; pass --material if it holds one material's maps")
        else:
            exemplar = read(source, recipe.exemplar, self.maps)
        if output:
            FileSet([*exemplar.sources, *paths_among(source)]).check(output)
        if not (as_stored or recipe.exemplar.even_light):
            point_out_uneven_light(exemplar)
        return completed(exemplar, recipe.exemplar)
