"""Sums over squares, which a high pass and a mosaic's blurs share."""

from typing import Any

from numpy.typing import NDArray


def box_sums(maps: NDArray[Any], radius: int) -> NDArray[Any]:
    """Over squares within `radius`, from (H + 2 radius, W + 2 radius, ...) to (H, W, ...)."""
    down = _run_sums(maps, 2 * radius + 1)
    return _run_sums(down.swapaxes(0, 1), 2 * radius + 1).swapaxes(0, 1)


def _run_sums(rows: NDArray[Any], length: int) -> NDArray[Any]:
    """Of each `length` rows in a run, by doubling, which is far quicker than cumsum."""
    if length == 1:
        return rows
    half = length // 2
    halves = _run_sums(rows[: len(rows) - length % 2], half)
    sums: NDArray[Any] = halves[:-half] + halves[half:]
    if length % 2:
        sums += rows[length - 1 :]
    return sums
