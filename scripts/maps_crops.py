"""Crops of materials for the maps' network to learn from, altered so that it cannot learn them by
heart. A crop (7, H, W) holds the colour, the slopes, the roughness and the occlusion."""

import math
import re
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
import torch.nn.functional as F
from numpy.random import Generator
from torch import Tensor

from fastgen.api.inputs import Inputs
from fastgen.images.maps import channel_slices
from fastgen.images.names import NORMAL, kind_of
from fastgen.learn.exemplar.pictures import as_rgb
from fastgen.learn.maps.relief import integrated

COLOUR, SLOPES, ROUGHNESS, OCCLUSION = slice(3), slice(3, 5), slice(5, 6), slice(6, 7)
HELD_SIDE, CROP = 768, 160
SIDES = 300, 768  # of a whole material, at the least and the greatest scale
HELD_OUT = 6  # one material in so many
LARGEST_HELD_FAMILY = 4  # or one would decide the score
PAVED, HEAPED, DUSTED, SHADOWED, STAINED = 0.15, 0.1, 0.12, 0.5, 0.5


class Material(NamedTuple):
    """`levels` (7, H, W) are bytes. `lean` is the mean of its slopes, and `relief` their rms."""

    name: str
    levels: Tensor
    has_roughness: bool
    lean: Tensor
    relief: float

    def floats(self, levels: Tensor) -> Tensor:
        maps = levels / 255
        maps[SLOPES] = 1 - 2 * maps[SLOPES] - self.lean
        return maps


def read_material(path: Path) -> Material | None:
    """None if it has no normals."""
    inputs = Inputs(path, None, True, HELD_SIDE)
    read = inputs.read(inputs.recipe(model="mosaic"), None, as_stored=True)
    maps = {kind_of(one.name): (one, read.pixels[at]) for one, at in channel_slices(read.maps)}
    if NORMAL not in maps:
        return None
    described, (x, y, *_) = maps[NORMAL]
    normals = torch.stack([x, 1 - y if described.normals == "gl" else y])
    rest = (maps[k][1][:1] if k in maps else torch.ones_like(x)[None] for k in ("roughness", "ao"))
    levels = (255 * torch.cat([as_rgb(read.colour), normals, *rest])).round().byte()
    lean = (slopes := 1 - 2 * normals).mean((1, 2), keepdim=True)
    return Material(path.stem, levels, "roughness" in maps, lean, (slopes - lean).std().item())


def split(materials: list[Material]) -> tuple[list[Material], list[Material]]:
    """Those to learn from, and those held out. Names that differ only in their numbers are of one
    family, which may share shapes."""
    families: dict[str, list[Material]] = {}
    for one in materials:
        families.setdefault(re.sub(r"_?\d.*", "", one.name).lower(), []).append(one)
    learned, held = list[Material](), list[Material]()
    for name in sorted(families, key=lambda name: zlib.crc32(name.encode())):
        room = min(len(materials) / HELD_OUT - len(held), LARGEST_HELD_FAMILY)
        fits = len(families[name]) <= room
        (held if fits else learned).extend(families[name])
    return learned, held


def lit(maps: Tensor, random: Generator) -> Tensor:
    """The colours under a sky, and up to half from a sun 37 degrees from upright."""
    sun, angle = random.uniform(0, 0.5), random.uniform(0, 2 * math.pi)
    x, y = -maps[SLOPES]
    z = (1 - x * x - y * y).clamp_min(0).sqrt()
    direct = (0.6 * (math.cos(angle) * x + math.sin(angle) * y) + 0.8 * z).clamp_min(0)
    light = (1 - sun) * maps[OCCLUSION] * (1 + z) / 2 + sun * direct
    shaded: Tensor = maps[COLOUR] * light.clamp_min(1e-4) ** (1 / 2.2)
    return shaded


def exercise(materials: list[Material], random: Generator) -> tuple[Tensor, Tensor, Tensor]:
    """A photograph (3, h, w), its slopes and roughness (3, h, w), and whether that is known."""
    one, other = (materials[index] for index in random.integers(len(materials), size=2))
    maps, relief = _crop(one, random), one.relief
    if (kind := random.random()) < PAVED + HEAPED:
        maps = (_paved if kind < PAVED else _heaped)(maps, _crop(other, random), random)
        relief = maps[SLOPES].std().item()
    elif random.random() < DUSTED:  # joints are light as often as dark
        dust = _tinted(_crop(other, random)[COLOUR], random, 0.4)
        depth = (maps[OCCLUSION].mean() - maps[OCCLUSION]) / (maps[OCCLUSION].std() + 0.02)
        maps[COLOUR] = maps[COLOUR].lerp(dust, (3 * depth - random.uniform(1, 4)).sigmoid())
    elif random.random() < SHADOWED:  # a photograph's hollows are darker than occlusion maps say
        heights = integrated(maps[SLOPES].numpy(), round(np.exp(random.uniform(3.5, 5.7))))[0]
        depth = torch.from_numpy(-heights / (heights.std() + 1e-3)) - random.uniform(-0.5, 1)
        maps[COLOUR] *= (-random.uniform(0, 1.5) * min(6 * relief, 1) * F.softplus(depth, 3)).exp()
    if random.random() < STAINED:
        stains = _crop(other, random, zoom=3)[COLOUR] + 0.03
        maps[COLOUR] *= (stains / stains.mean((1, 2), True)) ** random.uniform(-0.5, 0.8)
    maps[COLOUR] = _tinted(maps[COLOUR], random, 0.2)
    colours = lit(maps, random) if random.random() < 0.85 else maps[COLOUR]
    noise = torch.from_numpy(random.standard_normal((CROP, CROP), np.float32))
    colours = (colours ** random.uniform(0.8, 1.4) + random.uniform(0, 0.006) * noise).clamp(0, 1)
    # How strong a normal map is, is partly its author's taste.
    maps[SLOPES] *= (0.2 / (relief + 0.03)) ** 0.7
    return colours, maps[3:6], torch.tensor(float(one.has_roughness))


def _crop(material: Material, random: Generator, zoom: float = 1) -> Tensor:
    """At any scale, a little stretched, and flipped or turned."""
    whole, side = np.array(material.levels.shape[1:]), np.exp(random.uniform(*np.log(SIDES)))
    size = CROP * whole.min() / (zoom * side) * np.exp(random.uniform(-0.15, 0.15, 2))
    height, width = np.minimum(size.astype(int), whole)
    y, x = random.integers(whole - (height, width) + 1)
    levels = F.pad(material.levels[:, y : y + height, x : x + width], (0, 0, 0, 0, 0, 1))
    fours = levels.unflatten(0, (2, 4))  # torch is quickest on bytes in fours
    fours = F.interpolate(fours, (CROP, CROP), mode="bilinear", antialias=True)
    maps = material.floats(fours.flatten(0, 1)[:7])
    for axis in np.flatnonzero(random.random(2) < 0.5).tolist():
        maps = maps.flip(2 - axis)
        maps[SLOPES][axis] *= -1
    return maps[[0, 1, 2, 4, 3, 5, 6]].mT if random.random() < 0.5 else maps


def _tinted(colours: Tensor, random: Generator, spread: float) -> Tensor:
    colours = colours[random.permutation(3)] if random.random() < 0.3 else colours
    colours = colours.mean(0).lerp(colours, random.uniform(0, 1.3) ** 0.5)
    gains = np.exp(spread * (random.normal() + 0.3 * random.normal(size=(3, 1, 1))))
    return (colours * torch.from_numpy(gains).float()).clamp(0.002, 1)


def _grain(maps: Tensor, random: Generator) -> Tensor:
    """Without shapes of its own."""
    broad = F.interpolate(F.avg_pool2d(maps[None], 8), CROP, mode="bilinear")[0]
    return maps.mean((1, 2), True) + (maps - broad) * random.uniform(0.2, 0.8)


def _heaped(piece: Tensor, ground: Tensor, random: Generator) -> Tensor:
    """Made-up leaves or pebbles that lie on each other, the lower ones in shadow."""
    radius = np.exp(random.uniform(2.6, 3.7))
    count = int(random.uniform(0.5, 1) * (CROP / radius) ** 2) + 4
    own = torch.from_numpy(random.random((7, count, 1, 1), np.float32))
    pixels = torch.arange(CROP)
    y, x = (pixels[:, None] - CROP * own[0]) / radius, (pixels - CROP * own[1]) / radius
    turn = random.uniform(0, math.pi) + random.uniform(0.5, 4) * own[2]
    u, v = x * turn.cos() + y * turn.sin(), (y * turn.cos() - x * turn.sin()) * (1 + own[3])
    reach = torch.hypot(u, v).lerp(u.abs() + v.abs(), random.uniform(0, 1.3))
    tops = 0.3 + own[4] + random.uniform(0.1, 0.7) * (1 - reach**2) + 0.4 * (own[5] - 0.5) * u
    height, owner = (tops * (reach < 1)).max(0)
    maps = torch.where(height > 0, _grain(piece, random), _grain(ground, random))
    maps[COLOUR] *= ((own[6].ravel()[owner] - 0.5) * random.uniform(0, 0.8)).exp()
    maps[COLOUR] *= (random.uniform(0.3, 3) * (height - 1).clamp_max(0.2)).exp()
    maps[COLOUR] *= 0.4 / maps[COLOUR].mean().clamp_min(0.02)
    soft = F.avg_pool2d(height[None], 3, 1, 1, count_include_pad=False)[0]
    down, across = torch.gradient(0.4 * radius * soft)
    maps[SLOPES] += torch.stack([across, down]) / (1 + across**2 + down**2).sqrt()
    maps[OCCLUSION] = 1
    return maps


def _paved(stone: Tensor, mortar: Tensor, random: Generator) -> Tensor:
    """Made-up bricks or cobbles, each of its own shade, with joints of any shade."""
    side, regular = np.exp(random.uniform(2.7, 4.4)), random.random() < 0.5
    length = random.uniform(1, 3.2 if regular else 1.6)
    bends = torch.from_numpy(random.normal(0, random.uniform(0, 0.04), (1, 2, 12, 12))).float()
    at = torch.stack(torch.meshgrid(*[torch.arange(CROP) / side] * 2, indexing="ij"))
    y, x = at + F.interpolate(bends, CROP, mode="bicubic")[0] + 1 + random.random()
    if regular:
        along = x / length + y.floor() * random.choice([0, 0.5, 0.37])
        owner = (31 * y.floor() + along.floor()).long()
        gaps = torch.stack([0.5 - (y % 1 - 0.5).abs(), length * (0.5 - (along % 1 - 0.5).abs())])
    else:
        grid = np.indices((int(CROP / side) + 4, int(CROP / side / length) + 4)).reshape(2, -1).T
        middles = torch.from_numpy(grid + random.uniform(-0.4, 0.4, grid.shape)).float()
        near, owners = torch.cdist(torch.stack([y, x / length], 2), middles).topk(3, 2, False)
        owner, gaps = owners[..., 0], ((near[..., 1:] - near[..., :1]) / 2).movedim(2, 0)
    corner, bevel = random.uniform(0.01, 0.1), np.exp(random.uniform(-3.3, -0.8))
    inside = -corner * (-gaps / corner).logsumexp(0) - random.uniform(0.01, 0.1)
    rise = 1 - (1 - inside.clamp(0, bevel) / bevel).square()
    down, across = torch.gradient(rise * side * bevel * random.uniform(0.3, 1))
    shades = torch.from_numpy(random.normal(0, random.uniform(0, 0.3), 512)).float().exp()
    stone, mortar = _grain(stone, random), _grain(mortar, random)
    stone[COLOUR] *= shades[owner % 512]
    mortar[COLOUR] = _tinted(mortar[COLOUR], random, 0.4)
    maps = mortar.lerp(stone, (side * inside + 0.5).clamp(0, 1))
    maps[SLOPES] += torch.stack([across, down]) / (1 + across**2 + down**2).sqrt()
    shadow = 1 - random.uniform(0, 0.7) * (1 - rise) * (side * inside / 4).clamp_max(0).exp()
    maps[OCCLUSION] = maps[OCCLUSION].clamp(0, 1) * shadow
    return maps
