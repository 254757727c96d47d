"""What every feature network offers."""

from collections.abc import Collection

from torch import Tensor, nn

from fastgen.draw.tensors.devices import avoid_forbidden_code
from fastgen.errors import SettingsError

avoid_forbidden_code()  # here, since all that trains, fits or scores imports this module

PIXELS = "pixels"

Features = dict[str, Tensor]


class FeatureNetwork(nn.Module):
    """A frozen map from RGB pictures (B, 3, H, W) in [0, 1] to named layers (B, C, h, w).

    Weights are non-persistent buffers, so no optimiser, checkpoint or model file holds them.
    """

    layer_names: tuple[str, ...]
    default_layers: tuple[str, ...]
    coarse_layers: tuple[str, ...]  # the default for terms that compare distant positions
    smallest_side = 16

    def check(self, layers: Collection[str], setting: str) -> None:
        for name in layers:
            if name != PIXELS and name not in self.layer_names:
                choices = ", ".join((PIXELS, *self.layer_names))
                raise SettingsError(f"{setting}: unknown layer {name!r}; choose from {choices}")

    def forward(self, images: Tensor, layers: Collection[str]) -> Features:
        """The named layers, and the pictures themselves under `PIXELS`."""
        wanted = set(layers) - {PIXELS}
        return {PIXELS: images, **(self.extract(images, wanted) if wanted else {})}

    def extract(self, images: Tensor, layers: set[str]) -> Features:
        """Run only as deep as `layers` need."""
        raise NotImplementedError
