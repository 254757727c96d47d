"""The flow generator's stages. Each layer first learns to denoise, and is then tuned."""

import math
from collections.abc import Iterator

import numpy as np

from fastgen.learn.exemplar.exemplar import Exemplar
from fastgen.learn.lattice.working_size import WorkingSize, coarser
from fastgen.learn.losses.settings import LossSettings
from fastgen.learn.methods.flow.calibration import calibrated
from fastgen.learn.methods.flow.settings import (
    BOLDNESS,
    DETAIL_GUIDANCE,
    FINENESS,
    GUIDANCE,
    LOCAL_SPECTRUM,
    FlowDetailSettings,
    FlowGeneratorSettings,
    FlowSettings,
    GrainSettings,
)
from fastgen.learn.runs.recipe import register_model
from fastgen.learn.training.stage import NetworkRecipe, Stage
from fastgen.model.blueprint import FlowSpec, NoiseLevels, Widths
from fastgen.model.network import Network

MOST_STATE = 128


class FlowRecipe(NetworkRecipe):
    generator: FlowGeneratorSettings = FlowGeneratorSettings()
    loss: LossSettings = LossSettings.parse(LOCAL_SPECTRUM)
    flow: FlowSettings = FlowSettings()
    detail: FlowDetailSettings = FlowDetailSettings()
    grain: GrainSettings = GrainSettings()

    def working_size(self, exemplar: Exemplar) -> WorkingSize:
        return coarser(super().working_size(exemplar), exemplar)

    def stages(self, level: int, channels: int, guided: bool, fineness: float = 0) -> list[Stage]:
        # Lightning is slow to import, and a recipe is also read for other commands.
        from fastgen.learn.methods.flow.modules import DenoisingModule, TuningModule

        stages: list[Stage] = []
        boldness = 0.0 if guided else round(float(np.interp(fineness, FINENESS, BOLDNESS)), 2)
        for group, at, layer in self.layers(level, channels, guided, boldness):
            settings: FlowSettings = getattr(self, group)
            tuning = math.ceil(settings.tuning * settings.steps)
            if denoising := settings.steps - tuning:
                own = {"steps": denoising, "learning_rate": settings.denoising_rate}
                schedule = settings.model_copy(update=own)
                stages.append(
                    Stage(f"denoising {at}", DenoisingModule, at, (layer,), group, schedule)
                )
            if tuning:
                schedule = settings.model_copy(update={"steps": tuning})
                paired = isinstance(settings, GrainSettings) and settings.paired
                after = tuple(one.name for one in stages if one.level == at or not paired)
                loss = self.loss if at == level else self.detail.loss
                stages.append(
                    Stage(f"tuning {at}", TuningModule, at, (layer,), group, schedule, loss, after)
                )
        # The long stages come first, so that processes side by side finish together.
        return sorted(stages, key=lambda one: (bool(one.loss), one.level < level, one.level))

    def layers(
        self, level: int, channels: int, guided: bool, boldness: float
    ) -> Iterator[tuple[str, int, FlowSpec]]:
        """Each with its group and its level. The detail doubles the shapes. A layer of grain
        doubles twice, unless the first has a single doubling left."""
        own = self.generator.flow

        def layer(widths: Widths, sigmas: NoiseLevels, guidance: float, **more: object) -> FlowSpec:
            # A material's state must fit through the finest blocks, or noise stays in it.
            least = min(4 * channels + 8, MOST_STATE) if channels > 4 else 0
            return FlowSpec.model_validate(
                {
                    "channels": channels,
                    "widths": (max(widths[0], least), *widths[1:]),
                    "noise_levels": sigmas,
                    "eta": own.eta if guidance else 1,
                    "guidance": guidance,
                    "wiener_side": 5 if channels <= 8 else 3,  # or many maps' would fill the file
                    **more,
                }
            )

        guidance = GUIDANCE * boldness if own.guidance is None else own.guidance
        more = {"guide": guided, "guided_below": own.guided_below}
        yield "flow", level, layer(own.widths, own.noise_levels, guidance, **more)
        if not level:
            return
        guidance = (
            DETAIL_GUIDANCE * (not guided) if own.detail_guidance is None else own.detail_guidance
        )
        yield "detail", level - 1, layer(own.widths, own.detail_noise_levels, guidance, doublings=1)
        for at in reversed(range(0, level - 1, 2)):
            # The grain draws most of the pixels, and so is lighter.
            light = {"doublings": min(level - 1 - at, 2), "finest_blocks": 1, "wiener_side": 3}
            yield (
                "grain",
                at,
                layer(own.fine_widths, own.fine_noise_levels, own.fine_guidance, **light),
            )

    def completed(self, network: Network, exemplar: Exemplar) -> Network:
        return calibrated(network, exemplar)


register_model("flow", FlowRecipe)
