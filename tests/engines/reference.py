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
    def __init__(self, path):
        self.path = path
        (self.shader,) = (
            p for p in path.iterdir() if p.suffix in (".gdshader", ".hlsl", ".py", ".mjs")
        )
        self.size, across, down = (self._pair(s) for s in ("uv", r"tile\.x", r"tile\.y"))
        self.v_is_up, self.size = self.size[1] < 0, abs(self.size)
        self.sides = np.stack([across, down])
        self.colours = int(re.search(r"top = (\d)", self.shader.read_text())[1])
        cells = np.asarray(Image.open(self.file("offsets")), int)
        self.cells = cells[::-1] if self.v_is_up else cells

    def _pair(self, factor):
        found = re.search(factor + r" \* \w+2\((\S+), (\S+?)\)", self.shader.read_text())
        return np.array(found.groups(), float)

    def file(self, ending):
        (found,) = self.path.glob(f"*_{ending}.png")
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


def pixel_middles(width, height, origin=(0, 0), step=1):
    return (np.stack(np.mgrid[:height, :width][::-1], -1) + 0.5) * step + origin
