"""Training one flow layer: first to denoise the exemplar, then, through all its steps, to lower the
joint distance. Untuned, so few steps give a washed-out picture."""

import math
from contextlib import AbstractContextManager, nullcontext
from typing import Self

import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen.draw.tensors.functional import source_maps, with_unit_normals
from fastgen.learn.features import onednn
from fastgen.learn.layers.flow import Flow, mixed
from fastgen.learn.layers.generator import Generator
from fastgen.learn.losses.fixed_size import check_finite
from fastgen.learn.losses.settings import LossSettings
from fastgen.learn.losses.term import MIN_VARIANCE, pixel_variance
from fastgen.learn.losses.terms.patches import colour_whitener
from fastgen.learn.runs.settings.flow import FlowDetailSettings, FlowSettings
from fastgen.learn.runs.settings.training import LoopSettings
from fastgen.learn.training.detail_module import drift
from fastgen.learn.training.distance_module import DistanceModule, Drawn
from fastgen.learn.training.flow_crops import Cropper, Crops, reduced
from fastgen.learn.training.module import GeneratorModule
from fastgen.learn.training.optimizers import rate_share
from fastgen.learn.training.stages import Stages
from fastgen.model.flow import state_scale
from fastgen.model.guide import PATTERN_CHANNELS
from fastgen.model.operations import Pattern
from fastgen.model.windows import Plane, Window

WHITENING = 0.5
# A step meets noise within this factor of its own level, since the steps before it are not exact.
LEVEL_SPREAD = 1.4
# An unpaired stage is tuned on windows of this many cells a side of what the layers before it draw.
COARSE_SIDE = 384
MEASURED_CROPS, MEASURED_SIDE = 16, 256


class FlowModule(DistanceModule):
    """Trains the flow generator's shapes, or one of its detail stages. Get the first
    `from_exemplar`, and each further one `after` a trained module."""

    usual_model = "flow"
    loop: FlowSettings
    coarse: Tensor

    def __init__(self, stages: Stages, generator: Generator) -> None:
        super().__init__(stages, generator)
        spec = self.flow.spec
        self.crops = Cropper(
            stages.exemplar, generator.level, generator.lattice_guide if spec.guide else None
        )
        self._measure_colours()
        self.average.chain[-1].load_state_dict(self.flow.state_dict())
        if isinstance(self.loop, FlowDetailSettings) and not self.loop.paired:
            side = max(COARSE_SIDE, *self.size)
            pixels = generator.shortened()(Window.at(0, 0, side, side), Plane((0,)))
            self.register_buffer("coarse", 2 * pixels[0] - 1, persistent=False)

    @classmethod
    def after(cls, module: GeneratorModule) -> Self | None:
        """The untrained stage that follows `module`; None if that one draws the last pixels."""
        return cls._after(module)

    @property
    def flow(self) -> Flow:
        layer = self.generator.chain[-1]
        assert isinstance(layer, Flow)
        return layer

    @property
    def denoising_steps(self) -> int:
        return self.loop.steps - math.ceil(self.loop.tuning * self.loop.steps)

    def window_size(self) -> tuple[int, int]:
        return self._fitted(self.loop.window)

    def _fitted(self, side: int) -> tuple[int, int]:
        """A size within the exemplar's that the U-Net's levels divide."""
        cell = 2 ** max(len(self.flow.spec.widths), self.flow.spec.doublings)
        height, width = (min(side, n) // cell * cell for n in self.exemplar.pixels.shape[1:])
        return height, width

    def loss_settings(self) -> LossSettings:
        loss = super().loss_settings()
        if (term := loss.terms.get("local_spectrum")) is None:  # a user's own has that name
            return loss
        term = term.model_copy(update={"weight": term.weight or self.loop.local_spectrum})
        return loss.model_copy(update={"local_spectrum": term})

    @torch.no_grad()
    def _measure_colours(self) -> None:
        """The state is what the layer must add, in partly whitened colours and of unit variance."""
        flow, random = self.flow, torch.Generator().manual_seed(0)
        pixels = self.exemplar.pixels[None, :, :: 1 + len(self.exemplar.pixels[0]) // 512]
        axes, deviation = colour_whitener(pixels, WHITENING)
        flow.mean.copy_(2 * pixels.mean((0, 2, 3)) - 1)
        flow.whitener.copy_(axes.T / (2 * deviation))
        flow.colours.copy_(flow.whitener.inverse())
        crops = self.crops(MEASURED_CROPS, self._fitted(self.loop.crop), random)
        if isinstance(self.loop, FlowDetailSettings):
            coarse = reduced(crops.pixels, 2**flow.spec.doublings) - flow.mean[:, None, None]
            flow.jitter.copy_(
                flow.colours * self.loop.input_noise * _size(mixed(flow.whitener, coarse))
            )
        flow.colours.mul_(_size(self._clean_state(crops, random)[0]))
        if flow.spec.guidance:
            flow.fit_wiener(*self._clean_state(crops, random))

    def _clean_state(self, crops: Crops, random: torch.Generator) -> tuple[Tensor, list[Tensor]]:
        """With all that the U-Net is given beside it."""
        flow, given, base = self.flow, crops.given, self.flow.mean[:, None, None]
        if flow.spec.doublings:
            seen, base = flow.conditioned(reduced(crops.pixels, 2**flow.spec.doublings), random)
            given = [seen]
        return F.pixel_unshuffle(mixed(flow.colours.inverse(), crops.pixels - base), 2), given

    def rate_share(self, step: int) -> float:
        """Each phase has a schedule of its own."""
        first, loop = self.denoising_steps, self.loop
        if step >= first:
            share = rate_share(step - first, loop.model_copy(update={"steps": loop.steps - first}))
            return share / 2 if self.flow.spec.guidance else share  # it has less to make up for
        share = rate_share(step, loop.model_copy(update={"steps": first}))
        return share * loop.denoising_rate / loop.learning_rate

    def finished_generator(self) -> Generator:
        generator = super().finished_generator()
        if not generator.level:  # a further stage's input noise would hide it
            flow = generator.chain[len(self.generator.chain) - 1]
            assert isinstance(flow, Flow)
            window = Window.at(0, 0, MEASURED_SIDE, MEASURED_SIDE)
            flow.cancel_checkerboard(2 * generator(window, Plane((0,))) - 1)
        return generator

    def phases(self) -> list[tuple[float, LoopSettings]]:
        shares = 1 - self.loop.tuning, self.loop.tuning
        return [(shares[n], self.loop.model_copy(update={"tuning": n})) for n in (0, 1)]

    def on_train_batch_start(self, batch: int, batch_idx: int) -> None:
        super().on_train_batch_start(batch, batch_idx)
        if batch == self.denoising_steps:  # the new loss has gradients of another size
            for optimizer in self.trainer.optimizers:
                optimizer.state.clear()

    def training_step(self, step: int) -> Tensor:
        tunes = step >= self.denoising_steps
        if tunes and not self.loop.denoising_weight:
            return super().training_step(step)
        loss = self.denoising_loss(step, self.random_for(step))
        check_finite({"denoising": loss}, step)
        self.scalars["loss/denoising"] = loss.detach()
        if tunes:
            return super().training_step(step) + self.loop.denoising_weight * loss
        return self.with_idle_adversary(loss)

    def denoising_loss(self, step: int, random: torch.Generator) -> Tensor:
        """The squared error of the predicted state, over that of the best denoiser of white noise
        (Karras et al. 2022, eq. 8). The crops take the steps of drawing in turn."""
        count, levels = self._share(self.loop.crops), torch.tensor(self.flow.spec.noise_levels)
        crops = self.crops(count, self._fitted(self.loop.crop), random)
        clean, given = self._clean_state(crops, random)
        earlier = (step * self._processes + self.global_rank) * count
        steps = torch.arange(earlier, earlier + count) % len(levels)
        spread = LEVEL_SPREAD ** (2 * torch.rand(count, generator=random) - 1)
        level = (levels[steps] * spread).view(-1, 1, 1, 1).to(clean)
        z = state_scale(level) * (
            clean + level * torch.randn(clean.shape, generator=random).to(clean)
        )
        with self._rounding():
            error = self.flow.denoised(z, given, steps.to(z.device)) - clean
        squares = (error / (level * state_scale(level))).square()
        return torch.mean(squares * F.avg_pool2d(crops.kept, 2))

    def draw_and_score(self, random: torch.Generator) -> Drawn:
        flow, count, (height, width) = self.flow, self._share(self.loop.batch), self.size
        state = torch.empty(count, 4 * flow.channels, height // 2, width // 2, device=self.device)
        given, base, references = list[Tensor](), flow.mean[:, None, None], None
        if isinstance(self.loop, FlowDetailSettings):
            coarse, references = self._inputs(self.loop, count, random)
            seen, base = flow.conditioned(coarse, random)
            given = [seen]
        elif guide := self.crops.guide:
            op = Pattern(level=self.generator.level + 1, channels=PATTERN_CHANNELS, guide=guide)
            seeds = tuple(torch.randint(2**31, (count,), generator=random).tolist())
            given = [
                source_maps(op, Window.at(0, 0, width // 2, height // 2), Plane(seeds), self.device)
            ]
        with self._rounding():  # a torus has no edge, as the plane has none; but inputs have edges
            drawn = flow.sampled(state, given, random, wraps=not given)
        drawn, terms = base + drawn.float(), {}
        if isinstance(self.loop, FlowDetailSettings):
            variance = pixel_variance(self.exemplar.pixels[None, :, ::16, ::16])
            terms["consistency"] = self.loop.consistency * drift(drawn, coarse) / variance
        return Drawn(with_unit_normals(0.5 * drawn + 0.5, self.exemplar.maps), terms, references)

    def _inputs(
        self, loop: FlowDetailSettings, count: int, random: torch.Generator
    ) -> tuple[Tensor, Tensor | None]:
        """What a detail stage enlarges, in [-1, 1], and its originals, if any, in [0, 1]."""
        doublings = self.flow.spec.doublings
        if loop.paired:
            crops = self.crops(count, self.size, random).pixels
            return reduced(crops, 2**doublings), 0.5 * crops + 0.5
        rows, columns = (side >> doublings for side in self.size)
        room = len(self.coarse[0]) - max(rows, columns)
        corners = torch.randint(room, (count, 2), generator=random).tolist()
        return torch.stack(
            [self.coarse[:, y : y + rows, x : x + columns] for y, x in corners]
        ), None

    @property
    def _processes(self) -> int:
        return self._trainer.world_size if self._trainer else 1

    def _share(self, batch: int) -> int:
        return -(-batch // self._processes)

    def _rounding(self) -> AbstractContextManager[object]:
        rounds = self.stages.approximate and self.device.type == "cpu" and onednn.has_bfloat16()
        return torch.autocast("cpu") if rounds else nullcontext()


def _size(values: Tensor) -> Tensor:
    return values.square().mean().clamp_min(MIN_VARIANCE).sqrt()
