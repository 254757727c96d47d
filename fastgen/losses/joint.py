"""The joint distance (thesis eq. 4.28): weighted terms from one pass of the network."""

from collections.abc import Sequence

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from fastgen.errors import DivergedError, SettingsError
from fastgen.features.network import PIXELS, FeatureNetwork, Features
from fastgen.images.exemplar import Exemplar
from fastgen.images.maps import Map, as_rgb, channel_slices
from fastgen.losses.content import Content
from fastgen.losses.crops import covering_crops
from fastgen.losses.cross_correlation import CrossCorrelation
from fastgen.losses.mirror import Mirror
from fastgen.losses.neighbours import Neighbours
from fastgen.losses.patches import Patches
from fastgen.losses.settings import LossSettings
from fastgen.losses.sliced_wasserstein import SlicedWasserstein
from fastgen.losses.spectrum import Spectrum
from fastgen.losses.style import Style
from fastgen.losses.term import Term
from fastgen.losses.total_variation import TotalVariation

TILE_MARGIN = 16


def layers_by_term(settings: LossSettings, network: FeatureNetwork) -> dict[str, Sequence[str]]:
    """The layers of each term that is switched on and looks through the network."""
    usual, coarse = network.default_layers, network.coarse_layers
    layers = {
        "style": settings.style.layers or usual,
        "cross_correlation": settings.cross_correlation.layers or coarse,
        "mirror": settings.mirror.layers or coarse,
        "sliced_wasserstein": settings.sliced_wasserstein.layers or usual,
        "neighbours": settings.neighbours.layers or (settings.style.layers or usual)[-3:],
        "content": settings.content.layers or usual[-2:][:1],
    }
    for term, names in layers.items():
        network.check(names, f"loss.{term}.layers")
    return {term: names for term, names in layers.items() if term in settings.weights}


def rgb_views(maps: Sequence[Map]) -> list[list[int]]:
    """The channel triples that show each map, and each alpha channel, to an RGB network."""
    views = []
    for one, channels in channel_slices(maps):
        numbers = torch.arange(channels.start, channels.stop)
        views.append(as_rgb(numbers[:, None, None]).ravel().tolist())
        if one.channels in (2, 4):
            views.append([channels.stop - 1] * 3)
    return views


def check_finite(terms: dict[str, Tensor], step: int) -> None:
    for name, value in terms.items():
        if not value.isfinite().all():
            raise DivergedError(f"the {name} term is not finite at step {step}")


class JointDistance(nn.Module):
    """Scores pictures (B, C, *size) against an exemplar. Every term is relative to it.

    Terms on pixels see all channels together. Terms on features see one map at a time: every
    map, or when sampling with `random`, the colour and one other. With `tile` the network also
    sees across the picture's wrapped edges. `content` is an RGB picture (3, *size). With
    `approximate` the pictures, though not the targets, go through `network.approximate`.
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
        approximate: bool = False,
    ) -> None:
        super().__init__()
        self.network, self.weights, self.tile = network, settings.weights, tile
        self.views, self.approximate = rgb_views(exemplar.maps), approximate
        crops = covering_crops(exemplar.pixels, *size, exemplar.ignored)
        if min(crops.shape[2:]) < network.smallest_side:
            raise SettingsError(
                f"{settings.network.name} needs pictures of at least {network.smallest_side} px "
                f"a side, not {crops.shape[3]}x{crops.shape[2]}"
            )
        layers = layers_by_term(settings, network)
        content_layers = layers.pop("content", ()) if content is not None else ()
        layers.pop("content", None)
        self.layers = {name for names in (*layers.values(), content_layers) for name in names}
        with torch.no_grad():
            self.pixel_terms = nn.ModuleDict(_pixel_terms(settings, {PIXELS: crops}, size))
            per_view = [
                _feature_terms(settings, layers, self._features_of(crops[:, view]), memory)
                for view in self.views
            ]
            if content is not None and content_layers:
                target = self._features_of(self._wrapped(content[None]))
                per_view[0]["content"] = Content(content_layers, target)
        self.view_terms = [nn.ModuleDict(terms) for terms in per_view]
        self.feature_terms = nn.ModuleList(self.view_terms)

    def _features_of(self, crops: Tensor) -> Features:
        each = [self.network(few, self.layers) for few in crops.split(4)]
        return {layer: torch.cat([few.pop(layer) for few in each]) for layer in list(each[0])}

    def _wrapped(self, images: Tensor) -> Tensor:
        return F.pad(images, [TILE_MARGIN] * 4, mode="circular") if self.tile else images

    def forward(self, images: Tensor, random: torch.Generator | None = None) -> dict[str, Tensor]:
        """Each term's weighted score, shape (B,). Their sum is the joint distance."""
        chosen = list(range(len(self.views)))
        if random is not None and len(chosen) > 2:
            chosen = [0, int(torch.randint(1, len(chosen), (), generator=random))]
        wrapped = self._wrapped(images)
        shown = torch.cat([wrapped[:, self.views[view]] for view in chosen])
        extract = self.network.approximate if self.approximate else self.network
        features = extract(shown, self.layers)
        scores: dict[str, Tensor] = {}
        # Mixed precision stops at the network: sums over thousands of positions need float32.
        with torch.autocast(images.device.type, enabled=False):
            parts = {k: _split(v.to(images.dtype), len(chosen)) for k, v in features.items()}
            for place, view in enumerate(chosen):
                own = {layer: maps[place] for layer, maps in parts.items()}
                for name, term in self.view_terms[view].items():
                    scores[name] = scores.get(name, 0) + term(own, random) / len(chosen)
            for name, term in self.pixel_terms.items():
                scores[name] = term({PIXELS: images if term.takes_bare_tile else wrapped}, random)
        return {name: self.weights[name] * score for name, score in scores.items()}


def _split(maps: Tensor, count: int) -> Sequence[Tensor]:
    """`chunk`, whose gradient would come back channels-first and slow every layer below."""
    if count == 1:
        return [maps]
    return [part.permute(0, 3, 1, 2) for part in maps.permute(0, 2, 3, 1).chunk(count)]


def _pixel_terms(settings: LossSettings, crops: Features, size: tuple[int, int]) -> dict[str, Term]:
    terms: dict[str, Term] = {}
    if settings.spectrum.weight:
        terms["spectrum"] = Spectrum(settings.spectrum, crops, size)
    if settings.total_variation.weight:
        terms["total_variation"] = TotalVariation(settings.total_variation, crops)
    if settings.patches.weight:
        terms["patches"] = Patches(settings.patches, crops)
    return terms


def _feature_terms(
    settings: LossSettings, layers: dict[str, Sequence[str]], crops: Features, memory: float
) -> dict[str, Term]:
    terms: dict[str, Term] = {}
    for name, kind in (
        ("style", Style),
        ("cross_correlation", CrossCorrelation),
        ("mirror", Mirror),
    ):
        if name in layers:
            terms[name] = kind(getattr(settings, name), layers[name], crops, memory)
    if (name := "sliced_wasserstein") in layers:
        terms[name] = SlicedWasserstein(settings.sliced_wasserstein, layers[name], crops)
    if (name := "neighbours") in layers:
        terms[name] = Neighbours(layers[name], crops)
    return terms
