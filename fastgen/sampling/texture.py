"""A trained texture: the object that `fastgen.train` and `fastgen.load` return."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from fastgen.devices import choose_device
from fastgen.errors import SettingsError
from fastgen.files import PathLike, bundled
from fastgen.generators.generator import Generator
from fastgen.generators.lattice import NOTICEABLE_BEND
from fastgen.generators.plane import Axis, Plane, Window
from fastgen.images.encoders import STRIP_ROWS
from fastgen.images.maps import channel_slices
from fastgen.images.sizes import check_fits_memory, check_origin, check_size, whole_number
from fastgen.images.write import ImageWriter
from fastgen.progress import progress_bar
from fastgen.sampling.model_file import FORMAT_VERSION, Manifest, read_model, write_model
from fastgen.sampling.renderer import Renderer
from fastgen.settings import MAX_SEED

PUBLIC_PROVENANCE = {"exemplar", "steps", "planned_steps", "seconds", "recipe"}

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
    ) -> Tensor:
        """The window whose top left pixel is at `origin` (x, y), as floats (C, H, W) in [0, 1].

        `height` defaults to `width`. With `tile` the picture's opposite edges meet.
        """
        window, plane = self._view(width, height, seed, origin, tile)
        check_fits_memory(len(window.columns), len(window.rows))
        return self._renderer.draw(window, plane)

    def write(
        self,
        path: PathLike,
        width: int = 512,
        height: int | None = None,
        *,
        seed: int = 0,
        origin: tuple[int, int] = (0, 0),
        tile: bool = False,
        depth: int | None = None,
        progress: bool = False,
    ) -> list[Path]:
        """Draw as `sample` does, strip by strip into a file for each map. Returns their paths.

        `depth` is 8 or 16 bits; by default each map has its exemplar's.
        """
        window, plane = self._view(width, height, seed, origin, tile)
        rows, columns = window
        writer = ImageWriter(Path(path), len(columns), len(rows), self._manifest.maps, depth)
        return writer.write_strips(self._strips(window, plane, progress))

    def save(self, path: PathLike) -> None:
        """Write the model file, replacing any that is there."""
        write_model(Path(path), self._generator, self._manifest)

    def export(self, path: PathLike) -> None:
        """Write one ONNX file that takes `seed`, `origin` and `size`. Needs the `onnx` extra."""
        try:
            from fastgen.sampling.export import export_onnx
        except ModuleNotFoundError:
            raise SettingsError("export needs the onnx package; run: pip install onnx") from None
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

    def _view(
        self, width: int, height: int | None, seed: int, origin: tuple[int, int], tile: bool
    ) -> tuple[Window, Plane]:
        width, height = check_size(width, width if height is None else height)
        window = Window.at(*check_origin(origin), width, height)
        seeds = (whole_number("seed", seed, 0, MAX_SEED),)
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


def load(model: PathLike, device: str | torch.device = "cpu") -> Texture:
    """Open a model file, or one of the models that come with fastgen by its name."""
    path = Path(model)
    if not path.is_file():
        path = bundled("checkpoints", ".safetensors").get(str(model), path)
    generator, manifest = read_model(path)
    return Texture(generator.to(choose_device(str(device))), manifest)
