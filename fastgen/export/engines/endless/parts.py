"""What each engine's wrapper is made from."""

from pathlib import Path
from typing import NamedTuple

from fastgen.export.engines.engines import Slot

Texts = dict[str, str]  # by the name of the file
NOTES = "README.md"


class Parts(NamedTuple):
    """`name` begins the files' and the functions' names. `maps` and `offsets` are file names.
    `digest` is that of the pictures."""

    folder: Path
    name: str
    maps: dict[Slot, str]
    offsets: str
    has_alpha: bool
    lookup: str = ""
    digest: str = ""

    def pictures(self, but: str = "") -> dict[str, str]:
        """The maps and the offsets."""
        every = [*self.maps.items(), ("offsets", self.offsets)]
        return {key: file for key, file in every if key != but}
