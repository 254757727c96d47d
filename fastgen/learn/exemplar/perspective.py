"""Straightening a rectangle that was photographed at a slant."""

import math
from collections.abc import Sequence

import numpy as np
from PIL import Image

from fastgen.errors import SettingsError
from fastgen.images.decoders.decoded import Array
from fastgen.images.resample import resized_channel

# Focal lengths over the picture's diagonal: a phone's main camera, and all that are considered.
USUAL_FOCAL = 0.6
FOCALS = np.geomspace(0.3, 3, 200)
# As a cosine: how far from a right angle corners come out when they are picked by eye.
ANGLE_ERROR = 0.01
# In the photograph's pixels: a JPEG's colours bleed this far across an edge.
FRINGE = 5
OVERSAMPLING = 2


def is_clockwise(corners: Sequence[float]) -> bool:
    """Whether four points x, y turn right at each corner, with y pointing down."""
    points = np.reshape(corners, (4, 2))
    edges = np.roll(points, -1, 0) - points
    following = np.roll(edges, -1, 0)
    return bool((edges[:, 0] * following[:, 1] > edges[:, 1] * following[:, 0]).all())


class Quadrilateral:
    """Four `corners` x, y in a picture of `picture_size`, where (0, 0) is its very corner.

    `size` is that of the straightened rectangle, which has as many pixels. `angle` is how far
    its x axis is turned clockwise in the picture, in radians.
    """

    def __init__(
        self, corners: Sequence[float], picture_size: tuple[int, int], aspect: float | None
    ) -> None:
        self.picture_size, points = picture_size, np.reshape(corners, (4, 2))
        for x, y in points:
            if not (0 <= x <= picture_size[0] and 0 <= y <= picture_size[1]):
                size = "{}x{}".format(*picture_size)
                raise SettingsError(f"corner {x:g},{y:g} lies outside the upright picture's {size}")
        self.matrix = _from_unit_square(points)
        self.edges = np.roll(points, -1, 0) - points
        (a, b), (c, d) = points[2] - points[0], points[3] - points[1]
        area, aspect = (a * d - b * c) / 2, aspect or self._aspect()
        self.size = round(math.sqrt(area * aspect)), round(math.sqrt(area / aspect))
        across = self.edges[0] - self.edges[2]
        self.angle = math.atan2(across[1], across[0])

    def _aspect(self) -> float:
        """Width over height on the surface, for the camera that sees right angles there.

        A plain tilt shows them to any camera, and a cropped picture perhaps to none. The usual
        camera is then assumed.
        """
        diagonal = math.hypot(*self.picture_size)
        depth = self.matrix[2, :2]
        sideways = self.matrix[:2, :2] - np.outer(self.picture_size, depth) / 2
        focals = np.append(FOCALS, USUAL_FOCAL)
        sides = np.stack([np.vstack([sideways, focal * diagonal * depth]) for focal in focals])
        lengths = np.linalg.norm(sides, axis=1)
        errors = (sides.prod(2).sum(1) / lengths.prod(1) / ANGLE_ERROR) ** 2
        best = int(np.argmin(errors + (2 * np.log(focals / USUAL_FOCAL)) ** 2))
        width, height = lengths[best if errors[best] < 4 else -1]
        return float(width / height)

    def straightened(self, channel: Array, size: tuple[int, int]) -> Array:
        """`channel` (H, W) covers the picture at any scale. Gives float32 of `size`."""
        scale = np.array(channel.shape[::-1]) / self.picture_size
        # The warp does not average, so it runs at about the scale of what it is given.
        shrink = max(1, int(self.size[0] * scale[0] / (OVERSAMPLING * size[0])))
        width, height = (max(1, round(side * max(scale) / shrink)) for side in self.size)
        image = Image.fromarray(channel.astype(np.float32, copy=False))
        matrix = np.diag([*scale / shrink, 1]) @ self.matrix / [width, height, 1]
        warped = (image.reduce(shrink) if shrink > 1 else image).transform(
            (width, height),
            Image.Transform.PERSPECTIVE,
            matrix.ravel()[:8].tolist(),
            Image.Resampling.BICUBIC,
        )
        return resized_channel(self._without_fringe(np.asarray(warped), shrink), size)

    def _without_fringe(self, warped: Array, shrink: int) -> Array:
        """The rim, where the background is mixed in, mirrors what lies inside it."""
        if shrink == 1 and not self.edges.prod(1).any():  # a plain crop
            return warped
        stretch = max(np.tile(self.size, 2) / np.linalg.norm(self.edges, axis=1))
        fringe = min(max(2, round(FRINGE * stretch / shrink)), min(warped.shape) // 8)
        return np.pad(warped[fringe : -fringe or None, fringe : -fringe or None], fringe, "reflect")


def _from_unit_square(points: Array) -> Array:
    """The homography (3, 3) that takes (0, 0), (1, 0), (1, 1) and (0, 1) to `points`."""
    first, second, third, fourth = np.column_stack([points, np.ones(4)])
    a, b, c = np.linalg.solve(np.column_stack([second, fourth, -first]), third)
    matrix: Array = np.column_stack([a * second - c * first, b * fourth - c * first, c * first]) / c
    return matrix
