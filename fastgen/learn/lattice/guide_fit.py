"""Making the lattice guide from an exemplar."""

import numpy as np
from scipy import ndimage, sparse
from torch import Tensor

from fastgen.model.guide import MAX_PATTERN_SIDE, OWNER_SIDE, PATTERN_CHANNELS, Guide
from fastgen.model.lattice import Floats, Lattice
from fastgen.model.windows import Indices


def fit_guide(exemplar: Tensor, lattice: Lattice, level: int = 0) -> Guide:
    """The guide for an exemplar (C, H, W) with its `lattice`, whose pixels are cells of `level`."""
    pixels = exemplar.cpu().double().numpy()
    lengths = [*np.hypot(*lattice.vectors.T), 0][1::-1]
    shape = tuple(int(np.clip(round(1.5 * n), 1, MAX_PATTERN_SIDE)) for n in lengths)
    pattern = _principal_channels(mean_cell(pixels, lattice, shape))
    owner = find_owners(pixels, lattice)
    return Guide(lattice.doubled(level), pattern, owner)


def mean_cell(pixels: Floats, lattice: Lattice, shape: tuple[int, ...]) -> Floats:
    """The average (C, rows, columns) over all cells of a picture (C, H, W)."""
    y, x = np.indices(pixels.shape[1:]).reshape(2, -1)
    phases = [*(lattice.frequencies @ np.stack([x, y])), 0 * x][1::-1]
    row, column = (np.rint(p * n).astype(int) % n for p, n in zip(phases, shape, strict=True))
    bins = row * shape[1] + column

    def gathered(values: Floats) -> Floats:
        sums = np.bincount(bins, values.ravel(), shape[0] * shape[1]).reshape(shape)
        return np.asarray(ndimage.gaussian_filter(sums, 0.5, mode="wrap"))

    middle = pixels.mean((1, 2), keepdims=True)
    counts = gathered(np.ones_like(pixels[0])) + 1e-9
    return np.asarray(np.stack([gathered(c) for c in pixels - middle]) / counts + middle)


def _principal_channels(cell: Floats) -> Floats:
    """The cell's two main colour components, the first at unit variance."""
    flat = cell.reshape(len(cell), -1)
    flat = np.pad(flat - flat.mean(1, keepdims=True), ((0, PATTERN_CHANNELS), (0, 0)))
    variances, axes = np.linalg.eigh(flat @ flat.T / flat.shape[1])
    variances, axes = variances[::-1][:PATTERN_CHANNELS], axes.T[::-1][:PATTERN_CHANNELS]
    spread = np.sqrt(np.maximum(variances, 0.1 * variances[0]) + 1e-12)
    return np.asarray(axes @ flat / spread[:, None]).reshape(-1, *cell.shape[1:])


def find_owners(pixels: Floats, lattice: Lattice) -> Indices:
    """Offsets (2, 64, 64) that cut the plane into cells along the pattern's edges.

    A cell grows from the point that differs most between the exemplar's cells, and crossing an
    edge of the mean cell counts as a long way.
    """
    stripes = len(lattice.steps) == 1
    shape = (1 if stripes else OWNER_SIDE, OWNER_SIDE)
    # A cell of few pixels is averaged on a grid that they can fill, then enlarged.
    lengths = [*np.hypot(*lattice.vectors.T), 1][1::-1]
    coarse = tuple(int(np.clip(n, 1, most)) for n, most in zip(lengths, shape, strict=True))
    moments = mean_cell(np.concatenate([pixels, pixels**2]), lattice, coarse)
    zoom = (1, shape[0] / coarse[0], shape[1] / coarse[1])
    mean, square = np.split(
        ndimage.zoom(moments, zoom, order=1, mode="grid-wrap", grid_mode=True), 2
    )
    edges = sum(abs(np.roll(mean, 1, axis) - np.roll(mean, -1, axis)).sum(0) for axis in (1, 2))
    cost = 0.1 + edges / (np.mean(edges) + 1e-9)
    # Edges vary too, only because they never quite line up.
    variety = ndimage.gaussian_filter((square - mean**2).sum(0) / (1 + cost**2), 5, mode="wrap")
    centre = np.unravel_index(variety.argmax(), shape)

    copies = (1 if stripes else 3, 3)
    cost = np.tile(cost, copies)
    nodes = np.arange(cost.size).reshape(cost.shape)
    starts = np.concatenate([nodes[:, :-1].ravel(), nodes[:-1].ravel()])
    ends = np.concatenate([nodes[:, 1:].ravel(), nodes[1:].ravel()])
    weights = cost.flat[starts] + cost.flat[ends]
    graph = sparse.csr_matrix((weights, (starts, ends)), (cost.size, cost.size))
    seeds = nodes[centre[0] :: shape[0], centre[1] :: shape[1]].ravel()
    nearest = sparse.csgraph.dijkstra(graph, False, seeds, True, min_only=True)[2]
    middle = nearest.reshape(copies[0], shape[0], 3, shape[1])[copies[0] // 2, :, 1]
    row, column = np.unravel_index(middle, cost.shape)
    offsets = np.stack([column // shape[1] - 1, row // shape[0] - copies[0] // 2])
    return np.broadcast_to(offsets, (2, OWNER_SIDE, OWNER_SIDE)).copy()
