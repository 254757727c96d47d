"""A trained texture: the object that `fastgen.train` and `fastgen.load` return."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import torch
from torch import Tensor

from fastgen.devices import choose_device
from fastgen.errors import SettingsError
from fastgen.files import PathLike, bundled, check_not_source
from fastgen.generators.generator import Generator
from fastgen.generators.lattice import NOTICEABLE_BEND
from fastgen.generators.plane import Axis, Plane, Window
from fastgen.images.encoders import STRIP_ROWS
from fastgen.images.maps import Convention, Map, channel_slices
from fastgen.images.names import renamed_for
from fastgen.images.normals import convention_shown, flip_green
from fastgen.images.sizes import check_fits_memory, check_origin, check_size, whole_number
from fastgen.images.write import ImageWriter
from fastgen.progress import progress_bar
from fastgen.sampling.model_file import FORMAT_VERSION, Manifest, read_model, write_model
from fastgen.sampling.renderer import Renderer
from fastgen.settings import MAX_SEED

PUBLIC_PROVENANCE = {"exemplar", "steps", "planned_steps", "seconds", "recipe"}
EXAMINED_WINDOW = Window.at(0, 0, 256, 256)

log = logging.getLogger("fastgen")


class Texture:
    """An endless plane of texture for each seed. Get one from `train` or `load`."""

    def __init__(self, generator: Generator, manifest: Manifest) -> None:
        self._generator, self._manifest = generator, manifest
        self._renderer = Renderer(generator, manifest.maps)

    def __reduce__(self) -> tuple[type["Texture"], tuple[Generator, Manifest]]:
        # Packed weights cannot be copied or sent to a worker, so they are made again.
        return Texture, (self._generator, self._manifest)

    def __repr__(self) -> str:
        return f"<Texture {self._manifest.provenance.exemplar!r}, {self._manifest.model}>"

    @property
    def maps(self) -> dict[str, slice]:
        """The channels of `sample` that hold each map, beginning with "colour"."""
        return {one.name: channels for one, channels in channel_slices(self._manifest.maps)}

    def to(self, device: str | torch.device) -> "Texture":
        """Move to "cpu", "cuda", "mps" or the best of them, "auto". Returns itself."""
        self._generator.to(choose_device(str(device)))
        self._renderer = Renderer(self._generator, self._manifest.maps)
        return self

    def sample(
        self,
        width: int = 512,
        height: int | None = None,
        *,
        seed: int = 0,
        origin: tuple[int, int] = (0, 0),
        tile: bool = False,
        tile_axis: Literal["x", "y"] | None = None,
        normals: Convention | None = None,
    ) -> Tensor:
        """The window whose top left pixel is at `origin` (x, y), as floats (C, H, W) in [0, 1].

        `height` defaults to `width`. With `tile` the picture's opposite edges meet; with
        `tile_axis` only left and right ("x"), or top and bottom ("y"). `normals` is "gl" for green
        up or "dx" for green down; by default it is as in the exemplar.
        """
        window, plane = self._view(width, height, seed, origin, tile, tile_axis)
        check_fits_memory(len(window.columns), len(window.rows))
        maps = self._maps_for(normals)
        pixels = self._renderer.draw(window, plane)
        return flip_green(pixels, maps, normals) if normals else pixels

    def write(
        self,
        path: PathLike,
        width: int = 512,
        height: int | None = None,
        *,
        seed: int = 0,
        origin: tuple[int, int] = (0, 0),
        tile: bool = False,
        tile_axis: Literal["x", "y"] | None = None,
        normals: Convention | None = None,
        depth: int | None = None,
        progress: bool = False,
    ) -> list[Path]:
        """Draw as `sample` does, strip by strip into a file for each map. Returns their paths.

        `depth` is 8 or 16 bits; by default each map has its exemplar's. A file that the model was
        trained from is never replaced.
        """
        window, plane = self._view(width, height, seed, origin, tile, tile_axis)
        (rows, columns), maps = window, self._maps_for(normals)
        strips, named = self._strips(window, plane, progress), maps
        if normals:
            strips = (flip_green(strip, maps, normals) for strip in strips)
            named = _named_for(maps, normals)
        sources = self._manifest.provenance.sources
        writer = ImageWriter(Path(path), len(columns), len(rows), named, depth, sources=sources)
        return writer.write_strips(strips)

    def save(self, path: PathLike) -> None:
        """Write the model file, replacing any that is there."""
        check_not_source(Path(path), self._manifest.provenance.sources)
        write_model(Path(path), self._generator, self._manifest)

    def export(self, path: PathLike) -> None:
        """Write one ONNX file that takes `seed`, `origin` and `size`. Needs the `onnx` extra."""
        try:
            from fastgen.sampling.export import export_onnx
        except ModuleNotFoundError:
            raise SettingsError("export needs the onnx package; run: pip install onnx") from None
        check_not_source(Path(path), self._manifest.provenance.sources)
        export_onnx(Path(path), self._generator, self._manifest.maps)

    def info(self) -> dict[str, Any]:
        """What the model is and how it was trained, as plain data."""
        manifest, lattice = self._manifest, self._manifest.lattice
        return {
            "format": FORMAT_VERSION,
            "model": manifest.model,
            "parameters": sum(p.numel() for p in self._generator.parameters()),
            "multiply_adds": round(self._generator.multiply_adds()),
            "maps": [one.model_dump() for one in manifest.maps],
            "lattice": lattice
            and {"vectors": lattice.vectors.tolist(), "text": lattice.describe()},
            **manifest.provenance.model_dump(include=PUBLIC_PROVENANCE),
        }

    def _maps_for(self, normals: Convention | None) -> tuple[Map, ...]:
        """The maps. If `normals` are asked for, each normal map states its own convention."""
        maps = self._manifest.maps
        if normals is None:
            return maps
        if normals not in ("gl", "dx"):
            raise SettingsError(f"normals must be gl or dx, not {normals!r}")
        if not any(one.unit_vectors for one in maps):
            raise SettingsError(f"normals {normals} needs a normal map, and this model has none")
        return tuple(self._with_convention(*pair) for pair in channel_slices(maps))

    def _with_convention(self, one: Map, channels: slice) -> Map:
        """A model of format 1 does not record it, but its pictures show it."""
        if one.normals or not one.unit_vectors:
            return one
        shown = convention_shown(self._renderer.draw(EXAMINED_WINDOW, Plane((0,)))[channels])
        if not shown:
            log.warning("the model does not say which way its normals point; gl is assumed")
        return one.model_copy(update={"normals": shown or "gl"})

    def _view(
        self,
        width: int,
        height: int | None,
        seed: int,
        origin: tuple[int, int],
        tile: bool,
        tile_axis: str | None,
    ) -> tuple[Window, Plane]:
        width, height = check_size(width, width if height is None else height)
        window = Window.at(*check_origin(origin), width, height)
        seeds = (whole_number("seed", seed, 0, MAX_SEED),)
        if tile_axis not in (None, "x", "y"):
            raise SettingsError(f"tile_axis must be x or y, not {tile_axis!r}")
        if tile_axis == "x":
            return window, Plane(seeds, x=Axis(width))
        if tile_axis == "y":
            return window, Plane(seeds, y=Axis(height))
        if not tile:
            return window, Plane(seeds)
        lattice = self._manifest.lattice
        if lattice and (bend := lattice.bend(width, height)) > NOTICEABLE_BEND:
            sizes = " or ".join(f"{w}x{h}" for w, h in lattice.fitting_sizes(width, height))
            message = "a %dx%d tile bends the lattice by %.0f%%; it fits %s"
            log.warning(message, width, height, 100 * bend, sizes or "only far larger tiles")
        return window, Plane(seeds, Axis(height), Axis(width))

    def _strips(self, window: Window, plane: Plane, progress: bool) -> Iterator[Tensor]:
        rows = window.rows
        with progress_bar("Drawing rows", len(rows), shown=progress, delay=2) as bar:
            for top in range(0, len(rows), STRIP_ROWS):
                strip = rows[top : top + STRIP_ROWS]
                yield self._renderer.draw(Window(strip, window.columns), plane)
                bar.update(len(strip))


def _named_for(maps: tuple[Map, ...], normals: Convention) -> tuple[Map, ...]:
    """So that a file called NormalGL never holds the other convention."""
    names = [renamed_for(one.name, normals) for one in maps]
    if len({name.lower() for name in names}) < len(maps):
        raise SettingsError("this model has a normal map of each convention; leave normals out")
    return tuple(one.model_copy(update={"name": n}) for one, n in zip(maps, names, strict=True))


def load(model: PathLike, device: str | torch.device = "cpu") -> Texture:
    """Open a model file, or one of the models that come with fastgen by its name."""
    path = Path(model)
    if not path.is_file():
        path = bundled("checkpoints", ".safetensors").get(str(model), path)
    generator, manifest = read_model(path)
    return Texture(generator.to(choose_device(str(device))), manifest)
