"""Which generator to build."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from fastgen.common.settings import Settings
from fastgen.generators.johnson import JohnsonSettings
from fastgen.generators.sgan import SganSettings
from fastgen.generators.ulyanov import UlyanovSettings
from fastgen.lattice.lattice import LatticeMode

ModelName = Literal["ulyanov", "johnson", "sgan", "mosaic"]


def _switch(value: object) -> object:
    """YAML reads a bare `on` or `off` as a boolean."""
    return ("off", "on")[value] if isinstance(value, bool) else value


class GeneratorSettings(Settings):
    lattice: Annotated[LatticeMode, BeforeValidator(_switch)] = Field(
        default="auto",
        description="Guide a regular texture by its lattice. `on` takes the best candidate.",
    )
    variation: bool = Field(
        default=True,
        description="Give a network the exemplar's light and dark patches that are wider than a "
        "training window.",
    )
    ulyanov: UlyanovSettings = UlyanovSettings()
    johnson: JohnsonSettings = JohnsonSettings()
    sgan: SganSettings = SganSettings()
