"""What an exported folder must draw, in NumPy and whole numbers, from its files alone."""

import re

import numpy as np
from PIL import Image
from scipy import ndimage


def linear(values):
    return np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)


def srgb(light):
    light = np.clip(light, 0, 1)
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def corner(x, y, seed, colours=3):
    state = (x + seed) % 1009
    for whole, prime in ((y, 1013), (x, 1019), (y + seed, 1021), (seed, 997)):
        state = (state * (state + 1) + whole % (prime - 14)) % prime
    return state % colours


class Folder:
    def __init__(self, path, number=""):
        """`number` is that of a terrain's layer."""
        self.path, self.number = path, number
        suffixes = ".gdshader", ".hlsl", ".py", ".mjs"
        self.shader = min(p for p in path.iterdir() if p.suffix in suffixes)
        self.lookup = self.shader.read_text().partition(f"{number}_place(")[2]
        self.size, across, down = (self._pair(s) for s in ("uv", r"tile\.x", r"tile\.y"))
        self.v_is_up, self.size = self.size[1] < 0, abs(self.size)
        self.sides = np.stack([across, down])
        self.colours = int(re.search(r"top = (\d)", self.lookup)[1])
        cells = np.asarray(Image.open(self.file("offsets")), int)
        self.cells = cells[::-1] if self.v_is_up else cells

    def _pair(self, factor):
        found = re.search(factor + r" \* \w+2\((\S+), (\S+?)\)", self.lookup)
        return np.array(found.groups(), float)

    def file(self, ending):
        (found,) = self.path.glob(f"*_{ending}{self.number}.png")
        return found

    def read(self, ending):
        return np.atleast_3d(Image.open(self.file(ending))) / 255

    def located(self, pixels, seed):
        """The cell, the shares of the next cells, and the place within the tile."""
        count = np.array(self.cells.shape[1::-1]) // self.colours**2 - 1
        grid = pixels @ np.linalg.inv(self.sides) - 0.5 / count
        tile = np.floor(grid).astype(int)
        x, y = np.moveaxis(tile, -1, 0)
        left, right = (corner(x + n, np.stack([y, y + 1]), seed, self.colours) for n in (0, 1))
        numbers = self.colours * left + right
        cell, share = np.divmod(np.stack(numbers, -1) * (count + 1) + (grid - tile) * count, 1)
        return cell.astype(int), share, pixels - tile @ self.sides

    def on_seams(self, pixels, seed=0):
        cell = self.located(pixels, seed)[0]
        return self.cells[cell[..., 1], cell[..., 0], 3] >= 128

    def draw(self, picture, pixels, seed=0, shaded=False, decode=np.asarray):
        """`picture` (H, W, C) may be a mipmap. `pixels` (h, w, 2) count right and down."""
        cell, share, start = self.located(pixels, seed)
        share = share * self.on_seams(pixels, seed)[..., None]
        total = 0
        for step in np.ndindex(2, 2):
            red, green, blue, alpha = np.moveaxis(
                self.cells[cell[..., 1] + step[1], cell[..., 0] + step[0]], -1, 0
            )
            at = start + np.stack([red | (blue & 15) << 8, green | blue >> 4 << 8], -1)
            at = np.moveaxis(at[..., ::-1] / self.size[::-1] * picture.shape[:2] - 0.5, -1, 0)
            planes = np.moveaxis(picture, 2, 0)
            filtering = {"order": 1, "prefilter": False, "mode": "grid-wrap"}
            read = [ndimage.map_coordinates(plane, at, **filtering) for plane in planes]
            gain = 2 ** (shaded * ((alpha & 127) - 64) / 64)
            weight = np.where(step, share, 1 - share).prod(-1) * gain
            total = total + decode(np.stack(read, -1)) * weight[..., None]
        return total

    def colour(self, ending, pixels, seed=0):
        return srgb(self.draw(linear(self.read(ending)[..., :3]), pixels, seed, True))


def sides_of(facing):
    """Each projection's share, and the picture's right and up in the world."""
    shares = np.maximum(abs(facing) - 0.7 * abs(facing).max(), 0)
    x, y, z = np.sign(facing)
    axes = ((0, 0, -x), (0, 1, 0)), ((1, 0, 0), (0, 0, -y)), ((z, 0, 0), (0, 1, 0))
    return [
        (share / shares.sum(), *np.array(one))
        for share, one in zip(shares, axes, strict=True)
        if share
    ]


def in_the_world(layers, positions, facing, seed):
    """Linear colours and normals at `positions` (h, w, 3). Each of the `layers` has its folder, its
    scale, and a function from its pixels and a side's share to its weight, colour and normal."""
    colour, normal, total = 0, 0, 0
    for share, right, up in sides_of(facing):
        east = unit(right - facing * (right @ facing))
        frame = np.stack([east, np.cross(facing, east), facing])
        for folder, scale, read in layers:
            pixels = positions @ np.stack([right, -up], 1) * scale * folder.size
            weight, own, bent = read(pixels, share)
            colour, total = colour + weight * own, total + weight
            normal = normal + weight * (bent @ frame)
    return colour / total, unit(normal)


def material_in_the_world(folder, endings, positions, facing, scale, seed):
    def read(pixels, share):
        bent = 2 * folder.draw(folder.read(endings[1]), pixels, seed) - 1
        bent[..., 1] *= -1 if folder.file(endings[1]).name.startswith("T_") else 1  # Unreal's
        return share, linear(folder.colour(endings[0], pixels, seed)), bent

    return in_the_world([(folder, scale, read)], positions, facing, seed)


def terrain_in_the_world(path, positions, facing, scales, seed):
    """The splat map covers the view."""
    (splat,) = (np.asarray(Image.open(one)) / 255 for one in path.glob("*_splat.png"))
    zoom = *np.divide(positions.shape[:2], splat.shape[:2]), 1
    splat = ndimage.zoom(splat, zoom, order=1, mode="nearest", grid_mode=True)
    shares = np.dstack([splat, 1 - splat.sum(2)]).clip(0)
    step = sum(np.linalg.norm(positions[0, 0] - one) for one in (positions[0, 1], positions[1, 0]))
    sharpness = 1 + 3 / (1 + 40 * scales[0] * step)

    def layer(number):
        folder, painted = Folder(path, str(number + 1)), shares[..., number, None]

        def read(pixels, share):
            rise = folder.draw(folder.read("colour")[..., 3:], pixels, seed) - 0.5
            tilt = 2 * folder.draw(folder.read("relief")[..., 2:], pixels, seed) - 1
            bent = np.dstack([tilt, np.sqrt((1 - (tilt**2).sum(2)).clip(0.01))])
            weight = (share * painted * np.exp(7 * rise)) ** sharpness * (painted > 0.004)
            return weight, linear(folder.colour("colour", pixels, seed)), bent

        return folder, scales[number], read

    colour, normal = in_the_world([*map(layer, range(4))], positions, facing, seed)
    broad = (positions[..., ::2] + positions[..., 1:2] * (0.7, 0.4)) * scales[0] + seed
    a = broad @ [(1.53, -0.58, 0.23), (1.18, 0.77, -0.28)]
    b = broad @ [(-1.33, 0.73, 0.33), (1.78, 0.48, 0.18)]
    waves = np.sin(a + 1.1 * np.sin(0.43 * b) + 1.3 * np.sin(0.17 * a))
    waves += np.sin(b + 1.1 * np.sin(0.39 * a) + 1.3 * np.sin(0.19 * b))
    waves += np.sin(0.83 * (a + b) + 1.2 * np.sin(0.31 * (a - b)))
    waves = 0.35 * (waves + np.sin(0.61 * (a - b) + 1.2 * np.sin(0.23 * (a + b))))
    return colour * 2 ** (waves @ [[0.3] * 3, [0.5] * 3, (0.7, 0.6, 0.5)]), normal


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def pixel_middles(width, height, origin=(0, 0), step=1):
    return (np.stack(np.mgrid[:height, :width][::-1], -1) + 0.5) * step + origin
