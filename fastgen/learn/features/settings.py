"""Which feature network the loss looks through."""

from typing import Literal, Self

from pydantic import Field, model_validator

from fastgen.core.settings import Settings

PRETRAINED = ("vgg19", "vgg16", "alexnet", "resnet50", "googlenet", "inception_v3")


class NetworkSettings(Settings):
    name: Literal[
        "vgg19",
        "vgg16",
        "alexnet",
        "resnet50",
        "googlenet",
        "inception_v3",
        "random-363",
        "random-3267",
        "random-multiscale",
        "fourier-363",
        "fourier-3267",
        "pca-363",
        "kmeans-363",
        "kmeans-3267",
    ] = Field(
        default="vgg19",
        description="A pretrained network, such as `vgg16` or `resnet50`, or a filter bank, such "
        "as `random-363`. A wrong name lists them all.",
    )
    weights: str | None = Field(
        default=None,
        description="`torchvision` for its ImageNet weights, or a file. By default the normalised "
        "weights for `vgg19`, torchvision's for the other pretrained networks.",
    )
    pooling: Literal["average", "max"] = Field(default="average", description="For the two VGGs.")
    whiten: bool = Field(default=True, description="Whiten patches before k-means.")
    patch_folder: str | None = Field(
        default=None,
        description="Pictures to learn a PCA or k-means bank from. By default the exemplar.",
    )

    def idle(self) -> dict[str, str]:
        readers = {
            "weights": PRETRAINED,
            "pooling": ("vgg",),
            "whiten": ("kmeans",),
            "patch_folder": ("pca", "kmeans"),
        }
        return {key: "name" for key, names in readers.items() if not self.name.startswith(names)}

    @model_validator(mode="after")
    def _nothing_ignored(self) -> Self:
        if self.weights is not None and self.name not in PRETRAINED:
            raise ValueError(f"{self.name} is a filter bank and takes no weights")
        if self.patch_folder is not None and not self.name.startswith(("pca", "kmeans")):
            raise ValueError(f"{self.name} is not learned from patches and takes no patch_folder")
        return self
