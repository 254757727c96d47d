"""The joint distance (thesis eq. 4.28) for one size of picture, from one pass of the network."""

from collections.abc import Collection, Mapping, Sequence

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from fastgen.errors import SettingsError
from fastgen.images.maps import Map, channel_slices
from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.exemplar.pictures import as_rgb
from fastgen.learn.features.network import PIXELS, FeatureNetwork, Features
from fastgen.learn.losses.crops import covering_crops
from fastgen.learn.losses.settings import TERMS, LossSettings
from fastgen.learn.losses.term import Target, Term

TILE_MARGIN = 16


def rgb_views(maps: Sequence[Map]) -> list[list[int]]:
    """The channel triples that show each map, and each alpha channel, to an RGB network."""
    views = []
    for one, channels in channel_slices(maps):
        numbers = torch.arange(channels.start, channels.stop)
        views.append(as_rgb(numbers[:, None, None]).ravel().tolist())
        if one.channels in (2, 4):
            views.append([channels.stop - 1] * 3)
    return views


class FixedSizeDistance(nn.Module):
    """Scores pictures (B, C, *size) against an exemplar. Every term is relative to it.

    Terms on pixels see all channels together. Terms on features see one map at a time: every
    map, or when sampling with `random`, the colour and one other. With `tile` the network also
    sees across the picture's wrapped edges. `content` is an RGB picture (3, *size).
    """

    def __init__(
        self,
        settings: LossSettings,
        network: FeatureNetwork,
        exemplar: Exemplar,
        size: tuple[int, int],
        *,
        memory: float = 0,
        tile: bool = False,
        content: Tensor | None = None,
    ) -> None:
        super().__init__()
        self.network, self.weights, self.tile = network, settings.weights, tile
        self.views = rgb_views(exemplar.maps)
        crops = covering_crops(exemplar.pixels, *size, exemplar.ignored)
        if min(crops.shape[2:]) < network.smallest_side:
            raise SettingsError(
                f"{settings.network.name} needs pictures of at least {network.smallest_side} px "
                f"a side, not {crops.shape[3]}x{crops.shape[2]}"
            )
        layers = settings.layers(network)
        on_content = {name: layers.pop(name) for name in list(layers) if TERMS[name].takes_content}
        on_content = on_content if content is not None else {}
        on_features = {name: own for name, own in layers.items() if own}
        self.layers = {layer for own in (layers | on_content).values() for layer in own}

        def terms(wanted: Mapping[str, Sequence[str]], features: Features) -> dict[str, Term]:
            return {
                name: TERMS[name](settings.terms[name], Target(features, size, own, memory))
                for name, own in wanted.items()
            }

        with torch.no_grad():
            on_pixels = {name: (PIXELS,) for name in layers if name not in on_features}
            self.pixel_terms = nn.ModuleDict(terms(on_pixels, {PIXELS: crops}))
            per_view = [terms(on_features, self._features_of(crops[:, v])) for v in self.views]
            if content is not None and on_content:
                per_view[0] |= terms(on_content, self._features_of(self._wrapped(content[None])))
        self.view_terms = [nn.ModuleDict(terms) for terms in per_view]
        self.feature_terms = nn.ModuleList(self.view_terms)

    @property
    def names(self) -> list[str]:
        """Of the terms that are scored."""
        return [*self.view_terms[0], *self.pixel_terms]

    def _features_of(self, crops: Tensor) -> Features:
        each = [self.network(one, self.layers) for one in crops.split(1)]
        return {layer: torch.cat([one.pop(layer) for one in each]) for layer in list(each[0])}

    def _wrapped(self, images: Tensor) -> Tensor:
        return F.pad(images, [TILE_MARGIN] * 4, mode="circular") if self.tile else images

    def forward(
        self,
        images: Tensor,
        random: torch.Generator | None = None,
        resting: Collection[str] = (),
        references: Tensor | None = None,
    ) -> dict[str, Tensor]:
        """Each term's weighted score, shape (B,), but for those `resting`. The sum of all is the
        joint distance. `references` gives each picture a crop of the exemplar to aim at."""
        chosen = list(range(len(self.views)))
        if random is not None and len(chosen) > 2:
            chosen = [0, int(torch.randint(1, len(chosen), (), generator=random))]
        own = self._seen(images, chosen)
        aims = None if references is None else self._seen(references.to(images.dtype), chosen)
        groups = [(self.view_terms[view], 1 / len(chosen)) for view in chosen]
        scores: dict[str, Tensor] = {}
        # Mixed precision stops at the network: sums over thousands of positions need float32.
        with torch.autocast(images.device.type, enabled=False):
            for index, (terms, share) in enumerate([*groups, (self.pixel_terms, 1)]):
                for name, term in terms.items():
                    if name in resting:
                        continue
                    assert isinstance(term, Term)
                    at = -1 if term.takes_bare_tile and terms is self.pixel_terms else index
                    score = (
                        term._against(own[at], aims[at], random) if aims else term(own[at], random)
                    )
                    scores[name] = scores.get(name, 0) + share * _one_each(name, score, len(images))
        return {name: self.weights[name] * score for name, score in scores.items()}

    def _seen(self, images: Tensor, views: list[int]) -> list[Features]:
        """The features of each of `views`; then the pixels, with any wrapped edges and without."""
        wrapped = self._wrapped(images)
        shown = torch.cat([_rgb(wrapped, self.views[view]) for view in views])
        features = self.network(shown, self.layers)
        parts = {k: _split(v.to(images.dtype), len(views)) for k, v in features.items()}
        each = [{k: maps[index] for k, maps in parts.items()} for index in range(len(views))]
        return [*each, {PIXELS: wrapped}, {PIXELS: images}]


def _rgb(images: Tensor, view: list[int]) -> Tensor:
    """A slice, since a GPU would have to wait for a list of channels."""
    return images[:, view[0] : view[-1] + 1].expand(-1, 3, -1, -1)


def _split(maps: Tensor, count: int) -> Sequence[Tensor]:
    """`chunk`, whose gradient would come back channels-first and slow every layer below."""
    if count == 1:
        return [maps]
    return [part.permute(0, 3, 1, 2) for part in maps.permute(0, 2, 3, 1).chunk(count)]


def _one_each(name: str, scores: Tensor, pictures: int) -> Tensor:
    if (shape := getattr(scores, "shape", None)) != (pictures,):
        found = f"shape {tuple(shape)}" if shape is not None else type(scores).__name__
        raise SettingsError(
            f"loss.{name} must give a score for each picture, of shape ({pictures},), not {found}"
        )
    return scores
