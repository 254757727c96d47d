"""A trained texture: the object that `fastgen.train` and `fastgen.load` return."""

import logging
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import NDArray

from fastgen.core.file_set import FileSet
from fastgen.core.files import PathLike, bundled
from fastgen.draw.mosaic.renderer import MosaicRenderer
from fastgen.draw.network.renderer import Renderer, cpu_back_end
from fastgen.errors import SettingsError
from fastgen.export.engines.engines import EngineName, Host, is_glb
from fastgen.export.model import ExportedModel
from fastgen.export.pictures import PictureWriter, WriteOptions, drawn_strips, positions_as_pixels
from fastgen.export.view import View, ViewOptions, exemplar_size, view_of
from fastgen.images.maps import Convention, Map, channel_slices
from fastgen.images.normals import check_convention, convention_shown, flip_green
from fastgen.images.sizes import check_fits_memory
from fastgen.model.file import Manifest, read_model, write_model
from fastgen.model.mosaic.mosaic import Mosaic
from fastgen.model.network import Network
from fastgen.model.program import multiply_adds
from fastgen.model.windows import Plane, Window

if TYPE_CHECKING:
    import torch
    from torch import Tensor

    from fastgen.draw.canvas.samples import Samples

PUBLIC_PROVENANCE = {"exemplar", "steps", "planned_steps", "seconds", "recipe"}
EXAMINED_WINDOW = Window.at(0, 0, 256, 256)

log = logging.getLogger("fastgen")


class Texture:
    """An endless plane of texture for each seed. Get one from `train` or `load`."""

    def __init__(
        self, source: Network | Mosaic, manifest: Manifest, device: "str | torch.device" = "cpu"
    ) -> None:
        self._source, self._manifest = source, manifest
        self._inputs: list[Path | str] = [*manifest.provenance.sources]
        self.to(device)

    def __reduce__(self) -> tuple[type["Texture"], tuple[Any, ...]]:
        # Compiled kernels cannot be copied or sent to a worker, so they are made again.
        return Texture, (self._source, self._manifest, self._device)

    def __repr__(self) -> str:
        return f"<Texture {self._manifest.provenance.exemplar!r}, {self._manifest.model}>"

    @property
    def maps(self) -> dict[str, slice]:
        """The channels of `sample` that hold each map, beginning with "colour"."""
        return {one.name: channels for one, channels in channel_slices(self._manifest.maps)}

    def to(self, device: "str | torch.device") -> "Texture":
        """Move to "cpu", "cuda", "mps" or the best of them, "auto". Returns itself."""
        self._device = "cpu"
        if str(device) != "cpu":
            from fastgen.draw.tensors.devices import choose_device

            self._device = str(choose_device(str(device)))
        vars(self).pop("_renderer", None)
        return self

    @cached_property
    def _renderer(self) -> Renderer | MosaicRenderer:
        """A mosaic always draws on the CPU."""
        if isinstance(self._source, Mosaic):
            return MosaicRenderer(self._source, self._manifest.maps)
        program = self._source.lowered(self._manifest.maps)
        if self._device == "cpu":
            return Renderer(program, cpu_back_end())
        from fastgen.draw.tensors.back_end import TorchBackEnd

        return Renderer(program, TorchBackEnd(self._device))

    def sample(
        self,
        width: int | None = None,
        height: int | None = None,
        *,
        normals: Convention | None = None,
        **options: Unpack[ViewOptions],
    ) -> "Tensor":
        """The window on `seed`'s plane whose top left pixel is at `origin` (x, y), as floats
        (C, H, W) in [0, 1].

        `height` defaults to `width`, and both to the exemplar's. With `tile` the picture's opposite
        edges meet; with `tile_axis` only left and right ("x"), or top and bottom ("y"). `normals`
        is "gl" for green up or "dx" for green down; by default it is as in the exemplar.

        With `mend`, a mosaic moves the window's seams off its stones, so that it is no longer a
        part of the plane. With `joining` it draws a mended tile that meets those of other seeds.
        """
        view = view_of(self._manifest, width, height, **options)
        return self._as_tensor(self._whole(view, normals))

    def array(
        self,
        width: int | None = None,
        height: int | None = None,
        *,
        normals: Convention | None = None,
        **options: Unpack[ViewOptions],
    ) -> NDArray[np.float32]:
        """As `sample`, but a NumPy array (H, W, C) of float32, for which no torch is needed."""
        pixels = self._whole(view_of(self._manifest, width, height, **options), normals)
        return np.stack(list(_as_array(pixels)), 2)

    def positions(
        self, width: int | None = None, height: int | None = None, **options: Unpack[ViewOptions]
    ) -> "Tensor":
        """Where in its exemplar a mosaic reads each pixel of `sample`: int32 (2, H, W), x and y."""
        self._check_mosaic("positions")
        view = view_of(self._manifest, width, height, **options)
        check_fits_memory(*view.window.size)
        return self._as_tensor(self._drawing(view).positions(view.window, view.plane))

    def write(
        self,
        path: PathLike,
        width: int | None = None,
        height: int | None = None,
        *,
        normals: Convention | None = None,
        depth: int | None = None,
        positions: PathLike | None = None,
        engine: EngineName | None = None,
        force: bool = False,
        progress: bool = False,
        **options: Unpack[ViewOptions],
    ) -> list[Path]:
        """Draw as `sample` does, strip by strip into a file for each map. Returns their paths.

        `depth` is 8 or 16 bits; by default each map has its exemplar's. `positions` names a file
        for a mosaic's positions. `engine` names and packs the maps for "gltf", "godot", "unity" or
        "unreal". A path that ends in .glb gets one tile of the material, laid on a wall. Only with
        `force` does a further map replace a file that is not as fastgen left it.

        Unlike `sample`, it mends a mosaic's picture, unless `origin` is given or `mend` is False.
        """
        view = view_of(self._manifest, width, height, Path(path), **options)
        return self._writing(
            Path(path), view, positions, depth=depth, normals=normals, engine=engine, force=force
        )(progress)

    def save(self, path: PathLike) -> None:
        """Write the model file, replacing any that is there."""
        files = FileSet(self._manifest.provenance.sources)
        write_model(Path(path), self._source, self._manifest, files)

    def export(
        self,
        path: PathLike,
        *,
        portable: bool = False,
        engine: Host | None = None,
        force: bool = False,
        progress: bool = False,
    ) -> None:
        """Write a live page (.html), an ES module for WebGL2 (.mjs), or else one ONNX file.

        The ONNX file takes `seed`, `origin` and `size`, and needs the `onnx` extra. A `portable`
        one keeps to 32-bit types and to operators that engines have, and tiles by its `period`.

        With an `engine`, `path` is a folder, and a mosaic becomes an endless material there. Only
        with `force` does it replace a file that is not as fastgen left it.
        """
        from fastgen.export.write import export, export_for

        files = FileSet(self._inputs, force)
        if engine is None:
            export(Path(path), self._exported(), files, portable)
        elif portable and (engine != "unity" or isinstance(self._source, Mosaic)):
            raise SettingsError(f"only ONNX has a portable form; leave it out for {engine}")
        else:
            export_for(engine, Path(path), self._exported(), files, progress)

    def info(self) -> dict[str, Any]:
        """What the model is and how it was trained, as plain data."""
        manifest, lattice = self._manifest, self._manifest.lattice
        network = None if isinstance(self._source, Mosaic) else self._source
        return {
            "format": manifest.format,
            "model": manifest.model,
            "parameters": network.parameters if network else 0,
            "multiply_adds": round(multiply_adds(network.lowered(manifest.maps))) if network else 0,
            "contains_exemplar": manifest.mosaic and list(exemplar_size(self._manifest)),
            "maps": [one.model_dump() for one in manifest.maps],
            "lattice": lattice
            and {"vectors": lattice.vectors.tolist(), "text": lattice.describe()},
            **manifest.provenance.model_dump(include=PUBLIC_PROVENANCE),
        }

    def _writing(
        self,
        path: Path,
        view: View,
        positions: PathLike | None,
        named: bool = True,
        **options: Unpack[WriteOptions],
    ) -> Callable[[bool], list[Path]]:
        """Refuses at once what cannot be written. The result takes `progress`, and writes."""
        origin = self._manifest.provenance
        # Format 1 did not record the photograph, so any picture of the user's may be it.
        unknown = not origin.sources and 1 in (self._manifest.format, origin.recipe.get("format"))
        converted = options.get("normals") or options.get("engine") or is_glb(path)
        maps = self._stated_maps() if converted else self._manifest.maps
        named = named and not unknown
        pictures = PictureWriter(path, view.window, maps, self._inputs, named, **options)
        if positions:
            self._check_mosaic("positions")
            second = pictures.for_positions(Path(positions))

        def write(progress: bool) -> list[Path]:
            drawing = self._drawing(view, progress)
            with pictures.to.files:
                paths = pictures.write(lambda at: _as_array(drawing.draw(at, view.plane)), progress)
                if not positions:
                    return paths
                read = partial(drawing.positions, plane=view.plane)
                strips = drawn_strips(read, view.window, progress)
                return paths + second.write_strips(map(positions_as_pixels, strips))

        return write

    def _whole(self, view: View, normals: Convention | None) -> Any:
        """Pixels (C, H, W), as an array or a tensor."""
        check_fits_memory(*view.window.size)
        check_convention(normals, self._manifest.maps)
        pixels = self._drawing(view).draw(view.window, view.plane)
        return flip_green(pixels, self._stated_maps(), normals) if normals else pixels

    def _drawing(self, view: View, progress: bool = False) -> Any:
        """The plane's renderer, or that of a canvas mended for this view."""
        if not (view.mend or view.joining):
            return self._renderer
        self._check_mosaic("joining" if view.joining else "mend")
        mended = self._samples.joining if view.joining else self._samples.mended
        return mended(view.window, view.plane, progress)

    @cached_property
    def _samples(self) -> "Samples":
        from fastgen.draw.canvas.samples import Samples  # SciPy is slow to import

        assert isinstance(self._source, Mosaic) and isinstance(self._renderer, MosaicRenderer)
        return Samples(self._source, self._renderer)

    def _as_tensor(self, values: Any) -> "Tensor":
        import torch

        return torch.as_tensor(values, device=self._device)

    def _exported(self) -> ExportedModel:
        manifest, source = self._manifest, self._source
        return ExportedModel(
            name=manifest.provenance.exemplar,
            kind=manifest.model,
            maps=self._stated_maps(),
            source=source if isinstance(source, Mosaic) else source.lowered(manifest.maps),
            lattice=manifest.lattice,
        )

    def _check_mosaic(self, what: str) -> None:
        if not isinstance(self._source, Mosaic):
            raise SettingsError(
                f"{what} needs a mosaic, and this network invents its pixels; "
                "train with --model mosaic"
            )

    def _stated_maps(self) -> tuple[Map, ...]:
        """The maps, each normal map stating its own convention. A model of format 1 does not
        record it, but its pictures show it."""
        maps = []
        for one, channels in channel_slices(self._manifest.maps):
            if one.unit_vectors and not one.normals:
                drawn = _as_array(self._renderer.draw(EXAMINED_WINDOW, Plane((0,))))
                if not (shown := convention_shown(drawn[channels])):
                    log.warning("the model does not say which way its normals point; gl is assumed")
                one = one.model_copy(update={"normals": shown or "gl"})
            maps.append(one)
        return tuple(maps)


def _as_array(pixels: Any) -> NDArray[np.float32]:
    return np.asarray(pixels if isinstance(pixels, np.ndarray) else pixels.cpu())


def load(model: PathLike, device: "str | torch.device" = "cpu") -> Texture:
    """Open a model file, or one of the models that come with fastgen by its name."""
    path, shipped = Path(model), bundled("checkpoints", ".safetensors")
    if str(model) in shipped and not path.is_file():
        path = shipped[str(model)]
    texture = Texture(*read_model(path), device)
    texture._inputs.append(path.absolute())
    return texture
