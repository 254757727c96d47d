"""A flow layer as a module to train. `model.flow` has its equations."""

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from fastgen.draw.tensors.functional import concatenate, sent
from fastgen.learn.convolution.u_net import UNet, enlarged, mixed
from fastgen.model.blueprint import FlowSpec
from fastgen.model.flow import (
    UNIFORM_TO_UNIT,
    given_channels,
    next_state,
    state_scale,
    wiener_shape,
)

RIDGE = 1e-3


class Flow(UNet):
    """`colours` (C, C) takes the state's channels to the layer's, about `mean` or the enlarged
    input. That input gets noise through `jitter`, and the U-Net sees it through `whitener`.
    `output` gives each evaluation a further share of the state, and a bias. `wiener` is each one's
    best linear denoiser, which guidance leads away from."""

    colours: Tensor
    whitener: Tensor
    jitter: Tensor
    mean: Tensor
    wiener: Tensor
    sigmas: Tensor

    def __init__(self, spec: FlowSpec) -> None:
        super().__init__(spec, given_channels(spec))
        self.output = nn.Parameter(torch.zeros(len(spec.noise_levels), 2, 4 * spec.channels))
        for name in ("colours", "whitener", "jitter"):
            self.register_buffer(name, torch.eye(spec.channels))
        self.register_buffer("mean", torch.zeros(spec.channels))
        self.register_buffer("wiener", torch.zeros(wiener_shape(spec)) if spec.guidance else None)
        self.register_buffer("sigmas", torch.tensor(spec.noise_levels), persistent=False)

    def prediction(
        self, z: Tensor, given: list[Tensor], evaluations: Tensor, wraps: bool = False
    ) -> Tensor:
        """The clean state (B, 4 C, h, w), as each of the `evaluations` (B,) predicts it."""
        x = self(concatenate(z, *given), evaluations, wraps)
        sigma = self.sigmas[evaluations, None, None, None]
        skip, bias = self.output.index_select(0, evaluations)[..., None, None].unbind(1)
        clean: Tensor = state_scale(sigma) * ((1 + skip) * z + sigma * (x + bias))
        return clean

    def guided_prediction(
        self, z: Tensor, given: list[Tensor], evaluation: int, wraps: bool
    ) -> Tensor:
        """With more of what a linear filter would not have found."""
        clean = self.prediction(z, given, torch.full((len(z),), evaluation, device=z.device), wraps)
        if not (guidance := self.spec.guidance_at(evaluation)):
            return clean
        margin, mode = self.wiener.shape[-1] // 2, "circular" if wraps else "constant"
        linear = F.conv2d(
            F.pad(concatenate(z, *given), [margin] * 4, mode), self.wiener[evaluation]
        )
        return clean + guidance * (clean - linear)

    def sampled(
        self, like: Tensor, given: list[Tensor], random: torch.Generator, wraps: bool
    ) -> Tensor:
        """What it adds (B, C, 2 h, 2 w), from a state of the shape of `like`."""
        first = self.spec.noise_levels[0]
        z = unit_noise(like, random) * first * state_scale(first)
        for evaluation in range(len(self.spec.noise_levels)):
            shares = next_state(self.spec, evaluation)
            z = (
                shares.clean * self.guided_prediction(z, given, evaluation, wraps)
                + shares.state * z
            )
            z = z + shares.noise * unit_noise(z, random) if shares.noise else z
        return mixed(self.colours, F.pixel_shuffle(z, 2))

    def conditioned(self, coarse: Tensor, random: torch.Generator) -> tuple[Tensor, Tensor]:
        """From an input (B, C, h, w): what the U-Net sees, and what the detail is added to."""
        base = coarse + mixed(self.jitter, unit_noise(coarse, random))
        for _ in range(self.spec.doublings - 1):
            base = enlarged(base)
        return mixed(self.whitener, base - self.mean[:, None, None]), enlarged(base)

    @torch.no_grad()
    def fit_wiener(self, clean: Tensor, given: list[Tensor]) -> None:
        """By least squares on clean states (B, 4 C, h, w), as if they had each sigma's noise."""
        _, state, _, side, _ = self.wiener.shape
        rows = F.unfold(concatenate(clean, *given), side).mT.flatten(0, 1).double()
        moments, taps = rows.T @ rows / len(rows), side**2
        is_state = torch.arange(len(moments)) < state * taps
        for weights, sigma in zip(self.wiener, self.spec.noise_levels, strict=True):
            noise = torch.where(is_state, sigma**2, RIDGE).diag()
            found = torch.linalg.solve(moments + noise, moments[:, taps // 2 :: taps][:, :state]).T
            weights.copy_(torch.where(is_state, found / state_scale(sigma), found).view_as(weights))


def unit_noise(like: Tensor, random: torch.Generator) -> Tensor:
    """Uniform, as the plane's is."""
    return sent(
        torch.empty(like.shape).uniform_(-UNIFORM_TO_UNIT, UNIFORM_TO_UNIT, generator=random),
        like.device,
    )
