"""From a finished generator to a `Texture` that says how it came about."""

from typing import Any, get_args

from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.layers.generator import Generator
from fastgen.learn.runs.recipe import Recipe
from fastgen.model.file import Manifest, ModelKind, Provenance
from fastgen.model.mosaic.mosaic import Mosaic
from fastgen.texture import Texture


def texture_of(
    generator: Generator | Mosaic,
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
        steps=steps[0],
        planned_steps=steps[1],
        seconds=round(seconds, 1),
        recipe=recipe.model_dump(mode="json"),
    )
    fields: dict[str, Any]
    if isinstance(generator, Mosaic):
        fields = {"mosaic": generator.tables.spec, "lattice": generator.lattice}
    else:
        lattice = generator.guide.lattice if generator.guide else None
        fields = {"layers": generator.blueprint, "lattice": lattice}
    fields["model"] = recipe.model if recipe.model in get_args(ModelKind) else "custom"
    return Texture(generator, Manifest(maps=exemplar.maps, provenance=provenance, **fields))
