"""Which picture of a model is asked for."""

import logging
from pathlib import Path
from typing import Literal, NamedTuple, Never, TypedDict

from fastgen.core.settings import MAX_SEED
from fastgen.draw.canvas import MOST_CELLS, SLOW_CELLS
from fastgen.errors import SettingsError
from fastgen.export.engines.engines import is_glb
from fastgen.images.sizes import check_origin, check_size, check_tile_axis, whole_number
from fastgen.model.file import Manifest
from fastgen.model.lattice import NOTICEABLE_BEND, Lattice
from fastgen.model.windows import Axis, Plane, Window

ENDLESS = 2**24
USUAL_SIZE = 512, 512  # for a network that does not record its exemplar's

log = logging.getLogger("fastgen")


class ViewOptions(TypedDict, total=False):
    """Which picture to draw. `Texture.sample` says what each means."""

    seed: int
    origin: tuple[int, int]
    tile: bool
    tile_axis: Literal["x", "y"] | None
    mend: bool
    joining: bool


class View(NamedTuple):
    """What is asked for, once it is checked."""

    window: Window
    plane: Plane
    mend: bool
    joining: bool


def exemplar_size(manifest: Manifest) -> tuple[int, int]:
    """Its own, though a mosaic holds a tiny one repeated."""
    return manifest.provenance.size or (manifest.mosaic.size if manifest.mosaic else USUAL_SIZE)


def view_of(
    manifest: Manifest,
    width: int | None,
    height: int | None,
    written: Path | None = None,
    /,
    *,
    seed: int = 0,
    origin: tuple[int, int] | None = None,
    tile: bool = False,
    tile_axis: str | None = None,
    mend: bool | None = None,
    joining: bool = False,
    **unknown: Never,
) -> View:
    """Of a picture that is `written` to that path, if it is. A .glb always tiles."""
    if unknown:
        choices = ", ".join(["width", "height", *ViewOptions.__annotations__])
        raise SettingsError(f"unknown argument {min(unknown)!r}; a picture is chosen by {choices}")
    on_wall = bool(written and is_glb(written))
    if on_wall and tile_axis:
        raise SettingsError("a .glb tiles both ways; leave tile_axis out")
    usual, tile = exemplar_size(manifest) if width is None else (width, width), tile or on_wall
    width, height = check_size(usual[0], usual[1] if height is None else height)
    window = Window.at(*check_origin((0, 0) if origin is None else origin), width, height)
    seeds = (whole_number("seed", seed, 0, MAX_SEED),)
    if tile and tile_axis:
        raise SettingsError("tile joins all edges and tile_axis only two; choose one")
    if joining and (window.rows.start or window.columns.start):
        raise SettingsError("joining tiles have no place on the plane; leave the origin out")
    across, down = check_tile_axis(tile_axis) if tile or tile_axis or joining else (False, False)
    x, y = width if across else None, height if down else None
    if manifest.lattice and (x or y):
        _warn_of_bending(manifest.lattice, x, y)
    spec = manifest.mosaic
    if spec and (fixed := spec.fixed_axis) is not None and window.size[fixed] != spec.size[fixed]:
        message = "This trim is %d px %s, so the picture cuts it off or shows it again."
        log.info(message, spec.size[fixed], ("wide", "high")[fixed])
    if spec and written and mend is None and origin is None and not joining:
        mend = _mends(width, height, spec.working_level)
    return View(window, Plane(seeds, Axis(y), Axis(x)), bool(mend), joining)


def _mends(width: int, height: int, level: int) -> bool:
    """Whether a mosaic's picture of that size can be mended. It says so if that will be slow."""
    if (cells := width * height >> 2 * level) > MOST_CELLS**2:
        log.warning("%dx%d is too large to mend, so it shows the plane", width, height)
    elif cells > SLOW_CELLS**2:
        log.info("Mending a picture this large takes a while; --no-mend draws the plane at once.")
    return cells <= MOST_CELLS**2


def _warn_of_bending(lattice: Lattice, width: int | None, height: int | None) -> None:
    """A side that does not tile is None."""

    def in_words(size: tuple[int, int]) -> str:
        return "x".join(
            str(side) for side, tiles in zip(size, (width, height), strict=True) if tiles
        )

    size = width or ENDLESS, height or ENDLESS
    if (bend := lattice.bend(*size)) > NOTICEABLE_BEND:
        fitting = " or ".join(map(in_words, lattice.fitting_sizes(*size)))
        message = "a %s tile bends the lattice by %.0f%%; it fits %s"
        log.warning(message, in_words(size), 100 * bend, fitting or "only far larger tiles")
