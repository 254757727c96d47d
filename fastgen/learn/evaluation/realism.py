"""How real pictures look, by the Fréchet distance between DINOv2's features (Stein et al. 2023).

It is a judge only: a generator that was trained against it would make it worthless.
"""

from itertools import product
from pathlib import Path
from typing import Any

import torch
from torch import Tensor
from torchmetrics import Metric

from fastgen.core.files import PathLike
from fastgen.errors import FileError, SettingsError, reason
from fastgen.learn.evaluation.functional import COARSE_SIDE, coarsened
from fastgen.learn.evaluation.metrics import checked, in_float32
from fastgen.learn.features.weights import IMAGENET_MEAN, IMAGENET_STD

HUB_NAME = "facebook/dinov2-small"
WINDOW, WINDOWS_A_SIDE = 224, 4


def load_dinov2(folder: PathLike | None) -> Any:
    try:
        from transformers import Dinov2Model
    except ImportError:
        raise SettingsError(
            "realism needs the extra of that name, which is one package; run: "
            "pip install transformers"
        ) from None
    remedy = (
        f"put config.json and model.safetensors from https://huggingface.co/{HUB_NAME} in a "
        "folder, and name it with --realism-weights"
    )
    if folder is not None and not Path(folder, "config.json").is_file():
        raise FileError(f"{folder} holds no config.json; {remedy}")
    source = HUB_NAME if folder is None else str(Path(folder).absolute())
    try:
        loaded: Any = Dinov2Model.from_pretrained(
            source, use_safetensors=True, output_loading_info=True
        )
        model, report = loaded
        if report["missing_keys"]:  # they would be left random
            raise ValueError("these are not its weights")
    except Exception as error:  # the hub, the files and the model each raise their own kinds
        raise FileError(f"cannot load DINOv2 from {source} ({reason(error)}); {remedy}") from None
    frozen: torch.nn.Module = model.float().eval().requires_grad_(False)
    return frozen


def moments(vectors: Tensor) -> Tensor:
    """Sums (D + 1, D + 1) of products of vectors (N, D), each with a 1 before it."""
    rows = torch.nn.functional.pad(vectors, (1, 0), value=1)
    return rows.T @ rows


def relative_frechet(real: Tensor, made: Tensor) -> Tensor:
    """(|m - m'|^2 + tr(S + S' - 2 (S S')^(1/2))) / tr(S), from two sets' `moments`."""
    (mean, spread), (other_mean, other_spread) = map(_gaussian, (real, made))
    shared = torch.linalg.eigvals(spread @ other_spread).real.clamp_min(0).sqrt().sum()
    apart = (mean - other_mean).square().sum() + (spread + other_spread).trace() - 2 * shared
    relative: Tensor = apart / spread.trace().clamp_min(1e-12)
    return relative.float()


def _gaussian(sums: Tensor) -> tuple[Tensor, Tensor]:
    sums = sums.cpu().double()
    count, mean = sums[0, 0], sums[0, 1:] / sums[0, 0]
    return mean, (sums[1:, 1:] - count * mean.outer(mean)) / (count - 1)


class Realism(Metric):
    """Gives `far`, with the exemplar (C, H, W) reduced to 256 px and the pictures alike; and for a
    larger exemplar `near`, at its own scale. Both are lower for more real pictures.

    Pictures are at the exemplar's scale, and should hold four times its area in all: less raises
    `far`. `weights` is a folder with DINOv2-small; by default it comes from the Hugging Face hub.
    """

    higher_is_better = False
    is_differentiable = False
    full_state_update = False
    exemplar: Tensor
    real: Tensor
    made: Tensor

    def __init__(self, exemplar: Tensor, weights: PathLike | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.register_buffer("exemplar", checked("exemplar", exemplar, "C, H, W"), False)
        # In a list, so that no checkpoint or optimiser holds it.
        self._network = [load_dinov2(weights)]
        shorter, patch = min(exemplar.shape[1:]), self._network[0].config.patch_size
        self.names = ("far", "near") if shorter > COARSE_SIDE else ("far",)
        self.window = min(WINDOW, shorter) // patch * patch
        self.register_buffer("real", self._moments(self.exemplar), False)
        self.add_state("made", torch.zeros_like(self.real), dist_reduce_fx="sum")

    @torch.no_grad()
    def _moments(self, picture: Tensor) -> Tensor:
        """For each of the scores."""
        with in_float32(picture):
            scales = coarsened(picture[None], self.exemplar)[0], picture
            if min(scales[0].shape[1:]) < self.window:
                least = self.window * max(min(self.exemplar.shape[1:]) / COARSE_SIDE, 1)
                raise SettingsError(f"images must be at least {least:.0f} px a side, for realism")
            return torch.stack([moments(self._tokens(x)) for x in scales[: len(self.names)]])

    def _tokens(self, picture: Tensor) -> Tensor:
        """Of the patches of a grid of windows."""
        mean, std = (picture.new_tensor(v)[:, None, None] for v in (IMAGENET_MEAN, IMAGENET_STD))
        side, network = self.window, self._network[0].to(picture.device)
        starts = (torch.linspace(0, n - side, WINDOWS_A_SIDE).long() for n in picture.shape[1:])
        windows = torch.stack([picture[:, y : y + side, x : x + side] for y, x in product(*starts)])
        tokens: Tensor = network((windows - mean) / std).last_hidden_state
        return tokens[:, 1:].flatten(0, 1)

    def update(self, images: Tensor) -> None:
        for image in checked("images", images):
            self.made += self._moments(image).to(self.made)

    def compute(self) -> dict[str, Tensor]:
        return dict(zip(self.names, map(relative_frechet, self.real, self.made), strict=True))
