"""Whether a picture (C, H, W) already tiles."""

import torch
from torch import Tensor

from fastgen.images.normals import EXAMINED_SIDE
from fastgen.learn.exemplar.compact import as_floats
from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.model.mosaic.spec import Tiles

# The step across the wrapped edge, over the steps beside it.
LARGEST_STEP = 1.3
SAME_STEP, SAMPLES = 0.35, 256
# A step near the edge stands out if it is so many times the highest inside, and can be seen.
STANDS_OUT, UNSEEN = 2, 1 / 255
RIM = 4  # the widest, in pixels; and in a large picture, in each 512 of them
JPEG_BLOCK = 8


def edges_meet(*pictures: Tensor) -> Tiles:
    """Along x and along y, in all of them. A reduction shows a step that the grain hides."""
    return all(_rows_meet(one.mT) for one in pictures), all(map(_rows_meet, pictures))


def meeting_edges(exemplar: Exemplar, level: int) -> Tiles:
    """Outside the mask, and at that working `level` too. No map's seam hides behind the others or
    behind a rim. The hairline that resizing leaves along a further map's edge does not count."""

    def meet(axis: int) -> bool:
        rows, small = _clear(exemplar, axis), _clear(exemplar.halved(level), axis)
        if not small.numel() or _outstanding(rows).any() or _outstanding(small).any():
            return False
        colour, block = exemplar.maps[0].channels, min(JPEG_BLOCK, rows.shape[1] // 4)
        return _rows_meet(rows[:colour], block) and _rows_meet(small[:colour]) and _rows_meet(small)

    return meet(0), meet(1)


def rim_of(exemplar: Exemplar, axes: Tiles) -> Tensor:
    """(H, W): lines along the edges of these `axes` that are like none inside, as a filter or a
    careless crop leaves them."""
    rim = torch.zeros(exemplar.pixels.shape[1:], dtype=torch.bool)
    for axis, lines in enumerate((rim.T, rim)):
        if axes[axis] and (rows := _clear(exemplar, axis)).numel():
            found = _outstanding(rows)
            for at in (found.nonzero().ravel() - len(found) // 2).tolist():
                lines[slice(at, None) if at < 0 else slice(at)] = True
    return rim


def _clear(exemplar: Exemplar, axis: int) -> Tensor:
    """Turned so that `axis` runs down, without the columns that are ignored near their ends."""
    rows = exemplar.pixels if axis else exemplar.pixels.mT
    step = max(rows.shape[2] // EXAMINED_SIDE, 1)
    rows = as_floats(rows[..., ::step])
    if exemplar.ignored is None:
        return rows
    ends = (exemplar.ignored if axis else exemplar.ignored.T).roll(RIM, 0)[: 2 * RIM, ::step]
    return rows[..., ~ends.any(0)]


def _outstanding(rows: Tensor) -> Tensor:
    """For the steps between the outermost rows; the middle one crosses the edge. Rows are compared
    pixel by pixel, by their means, and by their roughness."""
    depth = min(RIM * max(rows.shape[1] // 512, 1), rows.shape[1] // 16)
    rows = rows.roll(depth + 1, 1)
    means, roughness = rows.mean(2), rows.diff(dim=2).abs().mean(2)
    steps = torch.cat([rows.diff(dim=1).abs().mean(2), means.diff().abs(), roughness.diff().abs()])
    outer, inner = steps[:, : 2 * depth + 1], steps[:, 2 * depth + 1 :]
    return (outer > STANDS_OUT * (inner.amax(1, keepdim=True) + UNSEEN)).any(0)


def _rows_meet(pixels: Tensor, block: int = 2) -> bool:
    """The steps one `block` away count as beside the edge too."""
    ends = torch.tensor([0, -1, 1, -2, 2, -block, block])
    steps = (pixels[:, ends] - pixels[:, ends - 1]).abs().mean((0, 2))
    return bool(steps[0] <= LARGEST_STEP * steps[1:].max()) or _is_a_line(pixels)


def _is_a_line(pixels: Tensor) -> bool:
    """Whether the step across the edge is also taken inside, all along it and either way round.
    It is then one side of a joint or a frame."""
    few = pixels[:, :, :: 1 + pixels.shape[2] // SAMPLES]
    across, inside = few[:, :1] - few[:, -1:], few.diff(dim=1)
    gaps = ((inside - sign * across).abs().mean((0, 2)).min() for sign in (1, -1))
    return bool(min(gaps) < SAME_STEP * across.abs().mean())
