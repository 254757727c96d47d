"""What `tile`, `fill` and `paint` copy from, a photograph, a material or a model; and writing
what they make of it."""

import os
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, Unpack, cast

import numpy as np
import torch

from fastgen.api.inputs import Inputs, Reading
from fastgen.core.files import PathLike, bundled
from fastgen.core.settings import MAX_SEED
from fastgen.draw.canvas.atlas import Picture
from fastgen.draw.canvas.layers import Layers
from fastgen.draw.canvas.renderer import CanvasRenderer
from fastgen.errors import SettingsError
from fastgen.export.pictures import PictureWriter, WriteOptions
from fastgen.images.colour import from_profile
from fastgen.images.conform import conformed, quantity
from fastgen.images.maps import UNTAGGED, Map, Pixels, Tags
from fastgen.images.names import HEIGHT
from fastgen.images.painted import FAINT, reaching
from fastgen.images.read import ImageSource
from fastgen.images.sizes import whole_number
from fastgen.images.write import FORMATS, whole_numbers
from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.exemplar.ignored import fill_ignored, lookalikes
from fastgen.learn.exemplar.tiling import meeting_edges, rim_of
from fastgen.learn.maps.derive import KINDS, kinds_held, with_derived_maps
from fastgen.learn.mosaic.survey import Survey
from fastgen.learn.runs.recipe import MosaicRecipe
from fastgen.model.mosaic.mosaic import Mosaic
from fastgen.model.mosaic.spec import Tiles
from fastgen.model.windows import Indices, Plane, Window
from fastgen.texture import Texture, load

Source = ImageSource | Texture


class CanvasOptions(WriteOptions, total=False):
    seed: int
    progress: bool


class Read(NamedTuple):
    """`sources` are the files that the picture is made from."""

    picture: Picture
    sources: tuple[Path | str, ...]
    tags: Tags = UNTAGGED

    def in_profile(self, profile: bytes | None) -> "Read":
        own, dpi = self.tags
        if profile == own:
            return self
        colours, rest = np.split(self.picture.pixels, [self.picture.maps[0].channels], 2)
        pixels = np.dstack([from_profile(colours, own, profile), rest])
        return Read(self.picture._replace(pixels=pixels), self.sources, Tags(profile, dpi))

    def fit_for(self, output: PathLike, engine: str | None) -> "Read":
        """In its own profile, if that can be written. Engines take all colours for sRGB."""
        kind, profile = FORMATS.get(Path(output).suffix.lower()), self.tags.profile
        held = kind and profile and profile[16:20] in kind.profiles and not engine
        return self if held else self.in_profile(None)

    def with_maps(self, maps: tuple[Map, ...]) -> "Read":
        own = self.picture.maps
        return self if own == maps else self.remade(lambda one: conformed(one, own, maps), maps)

    def derived(self, kinds: Collection[str], relief: float = 1) -> "Read":
        """With those `kinds` of map too."""
        if {*kinds} <= kinds_held((picture := self.picture).maps):
            return self
        levels, ignored = torch.tensor(picture.pixels).permute(2, 0, 1), torch.tensor(picture.mask)
        whole = with_derived_maps(Exemplar(levels, picture.maps, ignored=ignored), relief, kinds)
        pixels = whole.pixels.permute(1, 2, 0).numpy()
        return self._replace(picture=picture._replace(pixels=pixels, maps=whole.maps))

    def heights(self) -> Pixels:
        """It must have some."""
        return cast(Pixels, quantity(HEIGHT, self.picture.floats(), self.picture.maps))

    def remade(self, change: Callable[[Pixels], Pixels], maps: tuple[Map, ...]) -> "Read":
        floats = change(self.picture.floats())
        picture = self.picture._replace(pixels=whole_numbers(floats, maps), maps=maps)
        return self._replace(picture=picture)

    def write(
        self,
        path: PathLike,
        made: Callable[[int, bool], CanvasRenderer | Layers | Picture],
        size: Indices,
        /,
        seed: int = 0,
        progress: bool = True,
        **options: Unpack[WriteOptions],
    ) -> list[Path]:
        """With its maps and tags, and over none of its sources. `made` takes the seed and
        `progress`. It is slow, so all checks come before it."""
        window, seed = Window.at(0, 0, *size.tolist()), whole_number("seed", seed, 0, MAX_SEED)
        picture, sources, tags = self
        writer = PictureWriter(Path(path), window, picture.maps, sources, True, tags, **options)
        return writer.write(partial(made(seed, progress).draw, plane=Plane((seed,))), progress)


def read_photograph(inputs: Inputs, output: PathLike, repeated: bool = False) -> Exemplar:
    """As it is stored. A tiny one may be `repeated`, so that its lattice can be found."""
    exemplar = inputs.read(inputs.recipe(model="mosaic"), Path(output), as_stored=True)
    if repeated or not exemplar.period:
        return exemplar
    own = np.s_[..., : exemplar.period[1], : exemplar.period[0]]
    ignored = None if exemplar.ignored is None else exemplar.ignored[own]
    return replace(exemplar, pixels=exemplar.pixels[own], ignored=ignored, period=None)


def with_erased(exemplar: Exemplar, always: bool = False) -> Exemplar:
    """Transparency is a hole if it lies mostly in the mask, or `always`. Otherwise it belongs to
    the texture, as between leaves."""
    first, ignored = exemplar.maps[0], exemplar.ignored
    if not first.has_alpha or (ignored is None and not always):
        return exemplar
    erased = 1 - exemplar.colour[-1]
    clear = erased > FAINT
    ignored = clear if ignored is None else ignored
    if not clear.any() or 2 * erased[ignored].sum() < erased[clear].sum():
        return exemplar
    ignored = ignored | torch.from_numpy(reaching(clear.numpy(), ignored.numpy()))
    if (clear & ~ignored).any():
        return replace(exemplar, ignored=ignored)
    maps = first.model_copy(update={"channels": first.channels - 1}), *exemplar.maps[1:]
    pixels = torch.cat([exemplar.colour[:-1], exemplar.pixels[first.channels :]])
    return replace(exemplar, pixels=pixels, maps=maps, ignored=ignored)


def shown(exemplar: Exemplar) -> Read:
    """As a picture that can be shown, but not copied from."""
    pixels = whole_numbers(exemplar.pixels.numpy(), exemplar.maps)
    ignored = None if exemplar.ignored is None else exemplar.ignored.numpy()
    picture = Picture(pixels, exemplar.maps, 0, meeting_edges(exemplar, 0), ignored=ignored)
    return Read(picture, exemplar.sources, exemplar.tags)


def surveyed(exemplar: Exemplar, joined: Tiles) -> Read:
    """As a picture to copy from. It ignores any rim along the edges that are to be `joined`."""
    avoided = None
    if exemplar.ignored is not None:
        avoided = lookalikes(exemplar.colour, exemplar.ignored)
        fill_ignored(exemplar.pixels, exemplar.ignored)  # or a stain would count among its colours
    picture = Survey.of(exemplar, MosaicRecipe()).picture()
    ignored = picture.mask | rim_of(exemplar, joined).numpy()
    picture = picture._replace(ignored=ignored, avoided=avoided)
    return Read(picture, exemplar.sources, exemplar.tags)


def read_source(source: Source, output: PathLike, **reading: Unpack[Reading]) -> Read:
    """A photograph, a material's folder or archive, or a model. Of a network it is a sample."""
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    if path and not path.exists():
        path = bundled("checkpoints", ".safetensors").get(str(source), path)
    source = load(path) if path and path.suffix.lower() == ".safetensors" else source
    inputs = Inputs(cast(ImageSource, source), **reading)
    if not isinstance(source, Texture):
        inputs = replace(inputs, material=bool(path and path.is_dir()))
        return surveyed(read_photograph(inputs, output, repeated=True), (True, True))
    if inputs.maps:
        raise SettingsError(f"{path or source} has its own maps; leave the others out")
    maps, settings = source._stated_maps(), inputs.recipe(model="mosaic").exemplar
    if isinstance(source._source, Mosaic):
        read = Read(Picture.of(source._source, maps), ())
    else:
        read = surveyed(Exemplar(source.sample().cpu(), maps), (True, True))
    read = read._replace(sources=tuple(source._inputs))
    return read.derived(KINDS, settings.relief) if settings.derive_maps else read
