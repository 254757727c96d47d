"""What describes a feed-forward generator."""

from collections.abc import Sequence
from typing import ClassVar

from fastgen.core.settings import Settings
from fastgen.model.blueprint import LayerSpec


class Architecture(Settings):
    """A generator's list of layers. Its fields, which need defaults, are its settings."""

    adversarial: ClassVar[bool] = False  # trained against a discriminator alone

    def blueprint(self, channels: int, guided: bool) -> Sequence[LayerSpec]:
        """Layers that begin by joining noise, and end in a convolution to `channels`.

        If `guided`, the exemplar has a lattice, and joins may ask for its guide.
        """
        raise NotImplementedError
