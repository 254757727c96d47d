"""The appearance space (Lefebvre and Hoppe 2006): a short description of each texel."""

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen.images.maps import channel_slices
from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.features.network import FeatureNetwork
from fastgen.learn.losses.fixed_size import rgb_views
from fastgen.learn.losses.term import MIN_VARIANCE
from fastgen.model.mosaic.spec import DESCRIPTOR_CHANNELS, Codes, Tiles

# Each layer's share of a description, beside the pixels' 1.
LAYERS = {"relu2_1": 0.7, "relu3_1": 1.0}
COMPONENTS = 12
MARGIN = 16
LARGEST_DEVIATION = 30  # of 127


@torch.no_grad()
def describe(exemplar: Exemplar, network: FeatureNetwork, tiles: Tiles) -> Codes:
    """(H, W, 16): the principal components of all maps' pixels and features."""
    pixels = exemplar.pixels
    height, width = pixels.shape[1:]
    wide = pixels[None]
    for margins, wraps in zip(([MARGIN, MARGIN, 0, 0], [0, 0, MARGIN, MARGIN]), tiles, strict=True):
        wide = F.pad(wide, margins, "circular" if wraps else "reflect")
    # The colour counts as much as all other maps together.
    others = max(len(exemplar.maps) - 1, 1)
    parts = [
        _evened(pixels[channels]) / (others if number else 1) ** 0.5
        for number, (_, channels) in enumerate(channel_slices(exemplar.maps))
    ]
    for number, view in enumerate(rgb_views(exemplar.maps)):
        features = network(wide[:, view], LAYERS)
        for layer, share in LAYERS.items():
            maps, factor = features[layer][0], 2 ** (int(layer[4]) - 1)
            maps = F.interpolate(
                _principal(maps, COMPONENTS)[None], scale_factor=factor, mode="bilinear"
            )
            inner = maps[0, :, MARGIN : MARGIN + height, MARGIN : MARGIN + width]
            parts.append(_evened(inner) * (share / (others if number else 1)) ** 0.5)
    described = _principal(torch.cat(parts), DESCRIPTOR_CHANNELS)
    described *= LARGEST_DEVIATION / described[0].std().clamp_min(0.1)
    codes = described.round().clamp(-127, 127).permute(1, 2, 0)
    return np.ascontiguousarray(codes.cpu().numpy(), np.int8)


def _evened(maps: Tensor) -> Tensor:
    """Maps (C, H, W) about their mean, with a variance of 1 in all."""
    centred = maps - maps.mean((1, 2), keepdim=True)
    return centred / centred.square().sum(0).mean().clamp_min(MIN_VARIANCE).sqrt()


def _principal(maps: Tensor, count: int) -> Tensor:
    """The first principal components (count, H, W) of maps (C, H, W)."""
    flat = maps.flatten(1) - maps.mean((1, 2))[:, None]
    axes: Tensor = torch.linalg.eigh((flat @ flat.T).cpu().double())[1].flip(1)[:, :count].to(flat)
    return (axes.T @ flat).view(count, *maps.shape[1:])
