"""Training one flow layer: first to denoise the exemplar, then, through its whole sampler, to lower
the joint distance. Untuned, so few evaluations give a washed-out picture."""

from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen.draw.tensors.functional import sent, source_maps, with_unit_normals
from fastgen.learn.convolution.u_net import mixed
from fastgen.learn.exemplar.pictures import fineness
from fastgen.learn.layers.generator import drawn, network_of
from fastgen.learn.losses.term import MIN_VARIANCE, pixel_variance
from fastgen.learn.losses.terms.patches import colour_whitener
from fastgen.learn.methods.flow.crops import Cropper, Crops, reduced
from fastgen.learn.methods.flow.layer import Flow
from fastgen.learn.methods.flow.settings import (
    CROPS,
    FINENESS,
    GPU_CROPS,
    FlowSettings,
    GrainSettings,
)
from fastgen.learn.training.joint_module import Drawn, JointModule, drift
from fastgen.learn.training.module import StageModule
from fastgen.learn.training.optimizers import make_optimizer
from fastgen.learn.training.plan import Plan, Results
from fastgen.learn.training.stage import Stage
from fastgen.model.blueprint import FlowSpec
from fastgen.model.flow import state_scale
from fastgen.model.guide import PATTERN_CHANNELS
from fastgen.model.network import Network
from fastgen.model.operations import Pattern
from fastgen.model.windows import Plane, Window

WHITENING = 0.5
# An evaluation meets noise within this factor of its own sigma, since earlier ones are not exact.
SIGMA_SPREAD = 1.4
# An unpaired layer is tuned on windows of this many cells a side of what the coarser ones draw.
COARSE_SIDE = 384
MEASURED_CROPS = 16
STEPS_AT_ONCE = 4


class FlowModule(StageModule):
    """Trains a stage of the flow generator. Get the first `from_exemplar`, and each further one
    `after` a trained module."""

    usual_model = "flow"
    schedule: FlowSettings
    generator: Flow

    def untrained(self) -> Flow:
        """It carries on from any finished stage of its layer."""
        (spec,), plan, level = self.stage.layers, self.plan, self.stage.level
        assert isinstance(spec, FlowSpec)
        self.spec, flow = spec, Flow(spec)
        self._exercises: dict[int, tuple[Tensor, ...]] = {}
        fine = not spec.doublings and fineness(self.exemplar.pixels) > FINENESS[0]
        self.crops = Cropper(plan.exemplar, level, plan.guide if spec.guide else None, fine)
        if earlier := self.finished.get(f"denoising {level}"):
            arrays = earlier.arrays.items()
            flow.load_state_dict({k.removeprefix("layers.0."): torch.tensor(v) for k, v in arrays})
        else:
            flow.initialise(torch.Generator().manual_seed(self.seed))
            self._measure_colours(flow)
        return flow

    def averaged(self, quickly: bool = False) -> Network:
        return network_of((self.spec,), self.average.state_dict(prefix="layers.0."))

    def fitted(self, side: int) -> tuple[int, int]:
        """A size within the exemplar's that the U-Net's levels divide."""
        cell = 2 ** max(len(self.spec.widths), self.spec.doublings)
        height, width = (min(side, n) // cell * cell for n in self.exemplar.pixels.shape[1:])
        return height, width

    @torch.no_grad()
    def _measure_colours(self, flow: Flow) -> None:
        """The state is what the layer must add, in partly whitened colours and of unit variance."""
        random = torch.Generator().manual_seed(0)
        pixels = self.exemplar.pixels[None, :, :: 1 + len(self.exemplar.pixels[0]) // 512]
        axes, deviation = colour_whitener(pixels, WHITENING)
        flow.mean.copy_(2 * pixels.mean((0, 2, 3)) - 1)
        flow.whitener.copy_(axes.T / (2 * deviation))
        flow.colours.copy_(flow.whitener.inverse())
        crops = self.crops(MEASURED_CROPS, self.fitted(self.schedule.crop), random)
        if isinstance(self.schedule, GrainSettings):
            coarse = reduced(crops.pixels, 2**flow.spec.doublings) - flow.mean[:, None, None]
            deviation = self.schedule.input_noise * rms(mixed(flow.whitener, coarse))
            flow.jitter.copy_(flow.colours * deviation)
        flow.colours.mul_(rms(clean_state(flow, crops, random)[0]))
        if flow.spec.guidance:
            flow.fit_wiener(*clean_state(flow, crops, random))

    def denoising_loss(self, step: int) -> Tensor:
        """The squared error of the predicted state, over that of the best denoiser of white noise
        (Karras et al. 2022, eq. 8)."""
        if step not in self._exercises:
            self._exercises = self._exercises_round(step)
        z, evaluations, weights, wanted, *given = self._exercises[step]
        loss = F.mse_loss(weights * self.generator.prediction(z, given, evaluations), wanted)
        self.scalars["loss/denoising"] = loss.detach()
        return loss

    def _exercises_round(self, step: int) -> dict[int, tuple[Tensor, ...]]:
        """Several steps' noisy crops are made at once. They take the evaluations in turn."""
        usual = CROPS if self.device.type == "cpu" else GPU_CROPS
        flow, each = self.generator, self.share(self.schedule.crops or usual)
        size = self.fitted(self.schedule.crop)
        first, count = step - step % STEPS_AT_ONCE, STEPS_AT_ONCE * each
        crops = self.crops(count, size, random := self.random_for(first))
        clean, given = clean_state(flow, crops, random)
        earlier = first * self._processes * each + self.global_rank * count
        evaluations = torch.arange(earlier, earlier + count, device=self.device) % len(flow.sigmas)
        spread = SIGMA_SPREAD ** (2 * torch.rand(count, generator=random) - 1)
        sigma = (flow.sigmas[evaluations] * sent(spread, self.device)).view(-1, 1, 1, 1)
        noise = sent(torch.randn(clean.movedim(1, 3).shape, generator=random), self.device)
        z = state_scale(sigma) * (clean + sigma * noise.movedim(3, 1))
        weights = F.avg_pool2d(crops.kept, 2).sqrt() / (sigma * state_scale(sigma))
        parts = (one.split(each) for one in (z, evaluations, weights, clean * weights, *given))
        return dict(enumerate(zip(*parts, strict=True), first))

    @property
    def _processes(self) -> int:
        return self._trainer.world_size if self._trainer else 1

    def share(self, batch: int) -> int:
        return -(-batch // self._processes)


class DenoisingModule(FlowModule):
    def configure_optimizers(self) -> Any:
        own = self.schedule
        return make_optimizer(
            {self.generator: own.learning_rate}, own, own.adam_share, own.shrinkage
        )

    def training_step(self, step: int) -> Tensor:
        return self.denoising_loss(step)


class TuningModule(FlowModule, JointModule):
    schedule: FlowSettings
    coarse: Tensor

    def __init__(self, plan: Plan, stage: Stage, finished: Results) -> None:
        super().__init__(plan, stage, finished)
        self.size = self.fitted(self.schedule.window)
        self.aim(self.size)
        self.variance = pixel_variance(self.exemplar.pixels[None, :, ::16, ::16])
        if isinstance(self.schedule, GrainSettings) and not self.schedule.paired:
            side = max(COARSE_SIDE, *self.size)
            pixels = drawn(*self.coarser(), Window.at(0, 0, side, side), Plane((0,)))
            self.register_buffer("coarse", 2 * pixels[0] - 1, persistent=False)

    def training_step(self, step: int) -> Tensor:
        loss, weight = super().training_step(step), self.schedule.denoising_weight
        return loss + weight * self.denoising_loss(step) if weight else loss

    def draw_and_score(self, random: torch.Generator) -> Drawn:
        flow, settings, (height, width) = self.generator, self.schedule, self.size
        count = self.share(settings.batch)
        state = torch.empty(
            count, 4 * self.spec.channels, height // 2, width // 2, device=self.device
        )
        given, base, references = list[Tensor](), flow.mean[:, None, None], None
        if isinstance(settings, GrainSettings):
            coarse, references = self._inputs(settings, count, random)
            seen, base = flow.conditioned(coarse, random)
            given = [seen]
        elif guide := self.crops.guide:
            op = Pattern(level=self.stage.level + 1, channels=PATTERN_CHANNELS, guide=guide)
            plane = Plane(tuple(torch.randint(2**31, (count,), generator=random).tolist()))
            given = [source_maps(op, Window.at(0, 0, width // 2, height // 2), plane, self.device)]
        # A torus has no edge, as the plane has none; but inputs have edges.
        added = flow.sampled(state, given, random, wraps=not given)
        pixels, terms = 0.5 * (base + added.float()) + 0.5, {}
        if isinstance(settings, GrainSettings):
            drifted = drift(pixels, 0.5 * coarse + 0.5)
            terms["consistency"] = settings.consistency * drifted / self.variance
        return Drawn(with_unit_normals(pixels, self.exemplar.maps), terms, references)

    def _inputs(
        self, settings: GrainSettings, count: int, random: torch.Generator
    ) -> tuple[Tensor, Tensor | None]:
        """What the layer enlarges, in [-1, 1], and its originals, if any, in [0, 1]."""
        if settings.paired:
            crops = self.crops(count, self.size, random).pixels
            return reduced(crops, 2**self.spec.doublings), 0.5 * crops + 0.5
        rows, columns = (side >> self.spec.doublings for side in self.size)
        room = len(self.coarse[0]) - max(rows, columns)
        corners = torch.randint(room, (count, 2), generator=random).tolist()
        windows = [self.coarse[:, y : y + rows, x : x + columns] for y, x in corners]
        return torch.stack(windows), None


def clean_state(flow: Flow, crops: Crops, random: torch.Generator) -> tuple[Tensor, list[Tensor]]:
    """With all that the U-Net is given beside it."""
    given, base = crops.given, flow.mean[:, None, None]
    if flow.spec.doublings:
        seen, base = flow.conditioned(reduced(crops.pixels, 2**flow.spec.doublings), random)
        given = [seen]
    return F.pixel_unshuffle(
        mixed(torch.linalg.inv_ex(flow.colours)[0], crops.pixels - base), 2
    ), given


def rms(values: Tensor) -> float:
    return values.square().mean().clamp_min(MIN_VARIANCE).sqrt().item()
