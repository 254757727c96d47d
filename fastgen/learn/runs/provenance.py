"""From a finished generator to a `Texture` that says how it came about."""

from typing import Any, get_args

from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.runs.recipe import Recipe
from fastgen.model.file import Manifest, ModelKind, Provenance
from fastgen.model.mosaic.mosaic import Mosaic
from fastgen.model.network import Network
from fastgen.texture import Texture


def texture_of(
    source: Network | Mosaic,
    exemplar: Exemplar,
    recipe: Recipe,
    steps: tuple[int, int],
    seconds: float,
    digest: str | None = None,
) -> Texture:
    """`steps` are those done and those planned. A resumed run keeps its first `digest`."""
    provenance = Provenance(
        exemplar=exemplar.name,
        exemplar_digest=digest or exemplar.digest(),
        sources=exemplar.sources,
        size=exemplar.period or (exemplar.pixels.shape[2], exemplar.pixels.shape[1]),
        steps=steps[0],
        planned_steps=steps[1],
        seconds=round(seconds, 1),
        recipe=recipe.values(),
    )
    fields: dict[str, Any] = {"lattice": source.lattice}
    fields |= (
        {"mosaic": source.tables.spec} if isinstance(source, Mosaic) else {"layers": source.layers}
    )
    fields["model"] = recipe.model if recipe.model in get_args(ModelKind) else "custom"
    return Texture(source, Manifest(maps=exemplar.maps, provenance=provenance, **fields))
