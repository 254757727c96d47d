"""What `train` and `prepare` share: from their arguments to an exemplar."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from fastgen.core.file_set import FileSet
from fastgen.core.files import as_text, paths_among
from fastgen.errors import FileError, SettingsError
from fastgen.images.archive import is_archive
from fastgen.images.maps import COLOUR
from fastgen.images.read import ImageSource, describe
from fastgen.learn.exemplar.exemplar import Exemplar, read_exemplar
from fastgen.learn.exemplar.material import find_material
from fastgen.learn.exemplar.settings import Resolution
from fastgen.learn.runs.recipe import Recipe

Corners = str | Sequence[float] | Sequence[Sequence[float]]


@dataclass(frozen=True)
class Inputs:
    """A picture with its `maps`, an archive, or with `material` a folder; and how to prepare it."""

    source: ImageSource
    maps: Mapping[str, ImageSource] | None
    material: bool
    resolution: Resolution | None = None
    corners: Corners | None = None
    even_light: bool | None = None
    ignore: ImageSource | None = None

    def added_to(self, recipe: Recipe) -> Recipe:
        """A mask in memory cannot go into a recipe, so `read` passes it on itself."""
        given = {name: getattr(self, name) for name in ("resolution", "corners", "even_light")}
        if isinstance(self.ignore, str | os.PathLike):
            given["ignore"] = os.fspath(self.ignore)
        if recipe.model == "mosaic" and self.resolution is None:
            given["resolution"] = recipe.exemplar.resolution or "full"
        return recipe.given(**{f"exemplar.{name}": value for name, value in given.items()})

    def recipe(
        self,
        base: Recipe,
        settings: Mapping[str, Any] | None,
        model: str | None,
        seed: int | None,
        steps: int | None,
        trim: str | None,
    ) -> Recipe:
        """`base`, with these of `train`'s arguments laid over it."""
        recipe = self.added_to(base.changed(settings or {}).given(model=model, seed=seed))
        return recipe.lasting(steps).given(**{"mosaic.trim": trim})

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
        return exemplar
