"""The joint distance for someone's own loop."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import torch
from torch import Tensor, nn

from fastgen.core.settings import laid_over
from fastgen.errors import SettingsError
from fastgen.images.read import ImageSource
from fastgen.learn.exemplar.exemplar import ExemplarSettings, read_exemplar
from fastgen.learn.exemplar.pictures import as_rgb
from fastgen.learn.features.build import build_network
from fastgen.learn.features.network import FeatureNetwork
from fastgen.learn.losses.fixed_size import FixedSizeDistance
from fastgen.learn.losses.settings import LossSettings

SIZES_KEPT = 4


class JointDistance(nn.Module):
    """The distance of pictures (B, C, H, W) in [0, 1] from an exemplar (thesis eq. 4.28).

    `settings` are those of a recipe's `loss`, such as `{"style.weight": 2}`. `network` takes the
    place of the one that they name. The exemplar is used at its own size. With `tile`, pictures
    are scored across their wrapped edges too. It has no parameters and no state to save.
    """

    pixels: Tensor

    def __init__(
        self,
        exemplar: ImageSource,
        settings: Mapping[str, Any] | None = None,
        *,
        network: FeatureNetwork | None = None,
        tile: bool = False,
    ) -> None:
        super().__init__()
        self._settings = LossSettings.parse(laid_over({}, settings or {}))
        self._exemplar = read_exemplar(exemplar, ExemplarSettings(resolution="full"))
        if network is None:
            network = build_network(self._settings.network, as_rgb(self._exemplar.colour))
        self._settings.layers(network)
        self.network, self._tile = network, tile
        self.register_buffer("pixels", self._exemplar.pixels, persistent=False)
        self._by_size: dict[tuple[object, ...], FixedSizeDistance] = {}

    def forward(self, pictures: Tensor, random: torch.Generator | None = None) -> Tensor:
        """The sum of the `terms`, averaged over the batch: a scalar."""
        return torch.stack(list(self.terms(pictures, random).values())).sum(0).mean()

    def terms(self, pictures: Tensor, random: torch.Generator | None = None) -> dict[str, Tensor]:
        """Each term's weighted score, shape (B,). With `random`, a generator on the CPU, some
        terms score a random part of the picture, which is quicker."""
        channels = len(self.pixels)
        if pictures.ndim != 4 or pictures.shape[1] != channels or not pictures.is_floating_point():
            found = f"{pictures.dtype} {tuple(pictures.shape)}"
            raise SettingsError(f"pictures must be floats (B, {channels}, H, W), not {found}")
        distance = self._for(pictures.shape[2], pictures.shape[3])
        scores: dict[str, Tensor] = distance(pictures.to(self.pixels.dtype), random)
        return scores

    def _for(self, height: int, width: int) -> FixedSizeDistance:
        """Targets depend on the pictures' size, so they are made when a size is first met."""
        key = height, width, self.pixels.dtype, self.pixels.device
        if key not in self._by_size:
            if len(self._by_size) == SIZES_KEPT:
                del self._by_size[next(iter(self._by_size))]
            exemplar = replace(self._exemplar, pixels=self.pixels)
            with torch.inference_mode(False), torch.autocast(key[3].type, enabled=False):
                self._by_size[key] = FixedSizeDistance(
                    self._settings, self.network, exemplar, (height, width), tile=self._tile
                ).to(self.pixels.device)
        return self._by_size[key]
