"""What each engine's wrapper is made from."""

from pathlib import Path
from typing import NamedTuple

Texts = dict[str, str]  # by the name of the file
NOTES = "README.md"
NUMBERS = "1234"


class Parts(NamedTuple):
    """`name` begins the files' and the functions' names. The keys of the `pictures`' files are
    kinds of map, with a number for each of the so many layers of a `terrain`. With `v_is_up`, the
    engine counts a picture's rows from the bottom. `digest` is that of the pictures."""

    folder: Path
    name: str
    pictures: dict[str, str]
    v_is_up: bool
    terrain: int = 0
    has_alpha: bool = False
    lookup: str = ""
    digest: str = ""

    @property
    def numbers(self) -> list[str]:
        return list(NUMBERS[: self.terrain]) or [""]

    @property
    def kinds(self) -> list[str]:
        """Of each layer's maps."""
        every = dict.fromkeys(map(unnumbered, self.pictures))
        return [kind for kind in every if kind not in ("offsets", "splat")]

    def without_height(self) -> "Parts":
        return self._replace(pictures={k: v for k, v in self.pictures.items() if k != "height"})


def unnumbered(key: str) -> str:
    """The kind of map, without the number of its layer."""
    return key.rstrip(NUMBERS)
