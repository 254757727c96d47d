"""What each engine's wrapper is made from."""

from typing import NamedTuple

from fastgen.export.engines.engines import Slot

Texts = dict[str, str]  # by the name of the file
NOTES = "README.md"


class Parts(NamedTuple):
    """`name` begins the files' and the functions' names. `maps` and `offsets` are file names."""

    name: str
    lookup: str
    maps: dict[Slot, str]
    offsets: str
    has_alpha: bool

    def pictures(self, but: str = "") -> dict[str, str]:
        """The maps and the offsets."""
        every = [*self.maps.items(), ("offsets", self.offsets)]
        return {key: file for key, file in every if key != but}


def indented(lines: list[str] | str, spaces: int = 4) -> str:
    each = lines.splitlines() if isinstance(lines, str) else lines
    return "\n".join((" " * spaces + line).rstrip() for line in each)
