"""A lattice as exact plane coordinates, and how it bends to fit a tile."""

import re
from fractions import Fraction
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from fastgen.core.settings import Settings
from fastgen.model.windows import Indices, Points

Floats = NDArray[np.floating]

# Phases are fixed-point numbers, so the pattern is as exact a billion pixels out as at zero.
PHASE_BITS = 32
CYCLE = 2**PHASE_BITS
NOTICEABLE_BEND = 0.03
VECTOR_BITS = 12

_Step = Annotated[int, Field(ge=-CYCLE // 2, le=CYCLE // 2)]


def stated_repeats(mode: str) -> tuple[float, float] | None:
    """Across and down, of a mode such as `4x4`."""
    found = re.fullmatch(r"([1-9]\d{0,3}(?:\.\d+)?)[xX]([1-9]\d{0,3}(?:\.\d+)?)", mode)
    return (float(found[1]), float(found[2])) if found else None


def _checked_mode(mode: object) -> object:
    if mode not in ("auto", "on", "off") and max(stated_repeats(str(mode)) or (1,)) == 1:
        raise ValueError(
            "should be auto, on, off, or the repeats across and down, such as 4x4 or 1x12, "
            f"not {mode!r:.60}"
        )
    return mode


LatticeMode = Annotated[str, BeforeValidator(_checked_mode)]


class Lattice(Settings):
    """Pixel (x, y) lies `steps[k] . (x, y) / CYCLE` cells along direction k. Stripes have one."""

    steps: tuple[tuple[_Step, _Step], ...] = Field(min_length=1, max_length=2)

    @model_validator(mode="after")
    def _independent(self) -> Self:
        if np.linalg.matrix_rank(self.frequencies) < len(self.steps):
            raise ValueError("a lattice needs independent directions")
        return self

    @classmethod
    def from_frequencies(cls, frequencies: Floats) -> "Lattice":
        return cls(steps=tuple((round(x * CYCLE), round(y * CYCLE)) for x, y in frequencies))

    @property
    def frequencies(self) -> Floats:
        """Cells per pixel, one row (x, y) for each direction."""
        return np.array(self.steps, np.float64) / np.float64(CYCLE)

    @property
    def vectors(self) -> Floats:
        """The shifts (x, y) in pixels under which the pattern repeats, one row each."""
        return np.linalg.pinv(self.frequencies).T

    @property
    def shortest(self) -> float:
        return float(np.hypot(*self.vectors.T).min())

    def doubled(self, times: int) -> "Lattice":
        """In the pixels of a picture that is 2**times as wide."""
        return Lattice.from_frequencies(self.frequencies / 2**times)

    def describe(self) -> str:
        if len(self.steps) == 1:
            x, y = self.vectors[0]
            tilt = round(float(np.degrees(np.arctan2(y, x))), 1)
            tilt = abs((tilt + 90) % 180 - 90)
            return f"stripes every {np.hypot(x, y):.2f} px, {tilt:.1f} degrees from vertical"
        first, second = (f"({x:z.2f}, {y:z.2f})" for x, y in self.vectors)
        return f"repeats in two directions, by {first} and {second} px"

    def whole_cells(self, width: int, height: int) -> NDArray[np.int64]:
        """The nearest whole numbers of cells crossed along a tile's width and its height."""
        return np.array(np.rint(self.frequencies * (width, height)), np.int64)

    def _strain(self, width: int, height: int) -> Floats:
        bent = self.whole_cells(width, height) / (width, height)
        return self.vectors.T @ (bent - self.frequencies)

    def bend(self, width: int, height: int) -> float:
        """The largest stretch or shear, as a fraction, that fitting such a tile takes."""
        return float(np.linalg.norm(self._strain(width, height), 2))

    def fitting_sizes(self, width: int, height: int) -> list[tuple[int, int]]:
        """The nearest smaller and larger tiles that bend the lattice by well under 3%."""
        sizes = (
            (self._fitting_side(width, 0, direction), self._fitting_side(height, 1, direction))
            for direction in (-1, 1)
        )
        return [(x, y) for x, y in sizes if x and y]

    def _fitting_side(self, side: int, axis: int, direction: int) -> int | None:
        for length in range(side, 0 if direction < 0 else side + 8192, direction):
            if np.linalg.norm(self._strain(length, length)[:, axis]) <= NOTICEABLE_BEND / 2:
                return length
        return None


class Phases:
    """A lattice in integers: `vectors` are its shifts, in units of 2**-VECTOR_BITS pixels."""

    def __init__(self, lattice: Lattice) -> None:
        (a, b), *second = lattice.steps
        c, d = second[0] if second else (-b, a)  # stripes are free along their length
        unit = Fraction(CYCLE << VECTOR_BITS, a * d - b * c)
        vectors = [[round(unit * n) for n in row] for row in ((d, -c), (-b, a))]
        if max(abs(n) for row in vectors for n in row) >= 2**30:
            raise ValueError("its lattice is far larger than any picture")
        self.steps, self.vectors = np.array(lattice.steps), np.array(vectors[: len(lattice.steps)])

    def snap(self, shifts: Indices | Points) -> Indices:
        """The lattice vectors nearest to `shifts` (..., 2), in whole pixels."""
        phases = (shifts.astype(np.int64) @ self.steps.T).astype(np.int32).astype(np.int64)
        return shifts - self.in_pixels(phases)

    def in_pixels(self, phases: Indices) -> Indices:
        """The shifts (..., 2) that cross a few cells (..., directions), rounded."""
        shifts: Indices = ((phases >> 8) @ self.vectors >> 23 + VECTOR_BITS) + 1 >> 1
        return shifts
