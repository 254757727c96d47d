"""One rectified convolution as a feature network (Ustyuzhaninov et al. 2016, section 2)."""

from collections.abc import Sequence

import torch
import torch.nn.functional as F
from scipy.fft import next_fast_len
from torch import Tensor, nn

from fastgen.learn.features.network import FeatureNetwork, Features
from fastgen.learn.features.weights import IMAGENET_MEAN

LAYER = "bank"
# From this side up a filter is cheaper by FFT.
FFT_MIN_SIDE = 15


class _Filters(nn.Module):
    """Filters of one size. Their spectra are kept for the picture size last seen."""

    weight: Tensor

    def __init__(self, weight: Tensor) -> None:
        super().__init__()
        self.register_buffer("weight", weight, persistent=False)
        self.spectra: dict[object, Tensor] = {}

    def forward(self, images: Tensor) -> Tensor:
        side = self.weight.shape[-1]
        if side < FFT_MIN_SIDE:
            return F.conv2d(images, self.weight, padding=side // 2)
        # Half a filter of zeros is enough: what wraps round lands in the margin that is cut off.
        (height, width), margin = images.shape[-2:], side // 2
        size = [next_fast_len(max(n + margin, side), real=True) for n in (height, width)]
        if (key := (*size, images.device, images.dtype)) not in self.spectra:
            self.spectra = {key: torch.fft.rfft2(self.weight.flip(2, 3).transpose(0, 1), size)}
        pairs = zip(torch.fft.rfft2(images, size).unbind(1), self.spectra[key], strict=True)
        full: Tensor = torch.fft.irfft2(sum(colour[:, None] * one for colour, one in pairs), size)
        return full[..., margin : margin + height, margin : margin + width]


class FilterBank(FeatureNetwork):
    """`groups` are filters (N, 3, k, k), k odd. All their maps form the one layer, `bank`."""

    layer_names = default_layers = coarse_layers = (LAYER,)

    def __init__(self, groups: Sequence[Tensor]) -> None:
        super().__init__()
        self.groups = nn.ModuleList(_Filters(filters.float()) for filters in groups)

    def extract(self, images: Tensor, layers: set[str]) -> Features:
        centred = (images - images.new_tensor(IMAGENET_MEAN).view(3, 1, 1)).contiguous()
        return {LAYER: torch.cat([group(centred) for group in self.groups], 1).relu_()}
