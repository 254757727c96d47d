"""The maps that a material lacks. They are found at one size, so that a photograph gets the same
shapes at any resolution. Finer detail follows its brightness, as far as the finest found does."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import torch
from scipy import ndimage

from fastgen.errors import FileError
from fastgen.images.conform import OPPOSITES, holders, quantity
from fastgen.images.maps import Map, Pixels, channel_slices
from fastgen.images.names import HEIGHT, NORMAL
from fastgen.images.resample import FAINT, REACH, reduced_size, resized_channel
from fastgen.learn.exemplar.compact import as_floats, compacted, joined
from fastgen.learn.exemplar.exemplar import Exemplar, ExemplarSettings
from fastgen.learn.exemplar.ignored import fill_ignored
from fastgen.learn.exemplar.pictures import as_rgb
from fastgen.learn.exemplar.read_maps import check_names
from fastgen.learn.exemplar.tiling import meeting_edges
from fastgen.learn.maps import relief
from fastgen.learn.maps.network import BLACK, CELL, USUAL_ROUGHNESS, WEIGHTS, MapsNetwork

SIDE, MARGIN = 512, 48  # the shorter side, and what is added along an edge that does not tile
# The network gives the mean of all likely slopes, which is gentler than any of them.
BOLDNESS = 2.0
SHADING, UNSURE = 0.7, 0.06
TRUST = 0.4  # in its roughness, which it has partly learned by heart
SHALLOWEST = 0.004  # what the height map spans at least, as a share of the shorter side
MAPS = (
    Map(name=NORMAL, channels=3, depth=8, unit_vectors=True, normals="gl"),
    Map(name=HEIGHT, channels=1, depth=16),
    *(Map(name=name, channels=1, depth=8) for name in ("roughness", "ao")),
)
KINDS = tuple(one.name for one in MAPS)

log = logging.getLogger("fastgen")


class _Torus:
    """The exemplar at the network's size. Where its edges do not meet, it has a mirrored margin."""

    def __init__(self, exemplar: Exemplar) -> None:
        self.whole = exemplar.pixels.shape[2], exemplar.pixels.shape[1]
        width, height = (max(round(n / CELL), 1) * CELL for n in reduced_size(*self.whole, SIDE))
        meeting = meeting_edges(exemplar, max(min(self.whole) // 256, 1).bit_length() - 1)
        x, y = (0 if meets or exemplar.period else MARGIN for meets in meeting)
        self.size, self.margins = (width, height), ((y, y), (x, x))
        self.zoom = min(self.whole) / min(self.size)
        colours = _visible(exemplar).numpy()
        self.colours = torch.from_numpy(np.stack([self.reduced(one).clip(0, 1) for one in colours]))
        self.fine = np.log(np.mean(colours, 0) + BLACK)
        self.grey = self.reduced(self.fine)
        self.fine -= self.enlarged(self.grey)

    def reduced(self, plane: Pixels) -> Pixels:
        return np.pad(resized_channel(plane, self.size), self.margins, "symmetric")

    def enlarged(self, plane: Pixels) -> Pixels:
        (y, _), (x, _) = np.add(self.margins, REACH).tolist()
        inside = x, y, x + self.size[0], y + self.size[1]
        return resized_channel(np.pad(plane, REACH, "wrap"), self.whole, inside)

    def inside(self, maps: Pixels) -> Pixels:
        return np.asarray(maps[..., *(slice(n, -n or None) for n, _ in self.margins)])

    def shading(self, slopes: Pixels) -> Pixels:
        """Slopes that sink fine dark lines, wherever the network's `slopes` show little."""
        blurred = partial(ndimage.gaussian_filter, mode="wrap")
        doubt = 1 / (1 + blurred((slopes * slopes).mean(0), 6) / UNSURE**2)
        lines = blurred(self.grey, 0.8) - blurred(self.grey, 8)
        grooves = relief.slopes_of(np.pad(lines, 1, "wrap"))[:, 1:-1, 1:-1]
        return np.asarray(SHADING * doubt * grooves)

    def detail(self, plane: Pixels) -> Pixels:
        """The fine part of the brightness, as strong as its coarser part is in the `plane`."""
        own, grey = (one - ndimage.gaussian_filter(one, 1.5) for one in (plane, self.grey))
        return np.asarray(self.fine * (own * grey).mean() / ((grey * grey).mean() + 1e-8))


def kinds_held(maps: Sequence[Map]) -> set[str]:
    held = {*holders(maps[1:]), *(NORMAL for one in maps if one.unit_vectors)}
    return held | {OPPOSITES[one] for one in held & OPPOSITES.keys()}


def completed(exemplar: Exemplar, settings: ExemplarSettings) -> Exemplar:
    return with_derived_maps(exemplar, settings.relief) if settings.derive_maps else exemplar


def with_derived_maps(
    exemplar: Exemplar, scale: float = 1, kinds: Collection[str] = KINDS, weights: Path = WEIGHTS
) -> Exemplar:
    """With those of the `kinds` that it lacks. They agree with any normals or heights that it has;
    other slopes are multiplied by `scale`."""
    own = {one: exemplar.pixels[channels] for one, channels in channel_slices(exemplar.maps)}
    normal = next((one for one in own if one.unit_vectors), None)
    if not (lacking := [one for one in MAPS if one.name in {*kinds} - kinds_held(exemplar.maps)]):
        return exemplar
    check_names(one.name for one in (*exemplar.maps[1:], *lacking))
    torus = _Torus(exemplar)
    seen = cache(lambda: MapsNetwork.read(weights).symmetric(torus.colours).numpy())
    if normal:
        given = relief.slopes_in(as_floats(own[normal]).numpy(), normal.normals)
        slopes = np.stack([torus.reduced(one - one.mean()) for one in given])
    else:
        slopes = (seen()[:2] + torus.shading(seen()[:2])) * (BOLDNESS * scale)
    heights, slopes = relief.integrated(slopes, side := min(torus.size))
    detail = torus.detail(heights) * torus.zoom**0.5
    if (known := quantity(HEIGHT, exemplar.pixels.numpy(), exemplar.maps)) is not None:
        heights = torus.reduced(detail := known.astype(np.float32))  # of any scale
        gain = torus.inside(slopes).std() / (torus.inside(relief.slopes_of(heights)).std() + 1e-6)
        heights, detail, slopes = gain * heights, gain * torus.zoom * detail, 0 * slopes

    def made(kind: str) -> Pixels:
        if kind == NORMAL:
            whole = relief.slopes_of(detail)
            for part, coarse in zip(whole, slopes, strict=True):
                part += torus.enlarged(coarse)
            return relief.normals_of(whole)
        if kind == HEIGHT:
            low, high = np.quantile(torus.inside(heights), (0, 1)).tolist()
            span = max(1.1 * (high - low), SHALLOWEST * side)
            log.debug("The height map spans %.1f%% of the shorter side.", 100 * span / side)
            whole = torus.enlarged(heights - (low + high) / 2) + detail / torus.zoom
            return np.asarray(whole / span + 0.5)
        if kind == "ao":
            return torus.enlarged(relief.occlusion_of(heights))
        roughness = USUAL_ROUGHNESS + TRUST * (seen()[2] - USUAL_ROUGHNESS)
        return torus.enlarged(roughness) + torus.detail(roughness)

    maps = (*exemplar.maps, *lacking)
    arrays = (np.require(made(one.name), requirements=["C", "W"]) for one in lacking)
    planes = (torch.from_numpy(one).clamp_(0, 1).view(-1, *detail.shape) for one in arrays)
    if exemplar.pixels.is_floating_point():
        return replace(exemplar, pixels=torch.cat([exemplar.pixels, *planes]), maps=maps)
    parts = [*map(compacted, map(as_floats, own.values()), own), *map(compacted, planes, lacking)]
    return replace(exemplar, pixels=joined(parts, maps), maps=maps)


def _visible(exemplar: Exemplar) -> torch.Tensor:
    """The colours, with pieces of the rest where they are transparent or ignored."""
    colours, hidden = as_rgb(as_floats(exemplar.colour)), exemplar.ignored
    if exemplar.opacity_channel is not None:
        clear = as_floats(exemplar.pixels[exemplar.opacity_channel]) < FAINT
        hidden = clear if hidden is None else clear | hidden
    if hidden is not None and hidden.any():
        if hidden.numpy().mean() > 0.99:
            raise FileError(f"{exemplar.name} is nearly all transparent, so it shows no surface")
        fill_ignored(colours := colours.clone(), hidden)
    return colours
