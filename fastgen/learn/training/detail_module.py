"""Training a detail stage on windows of the exemplar's finer pixels, all before it frozen."""

from typing import Self

import torch
import torch.nn.functional as F
from torch import Tensor

from fastgen.draw.tensors.functional import with_unit_normals
from fastgen.learn.layers.generator import Generator
from fastgen.learn.layers.plain import run_chain
from fastgen.learn.losses.term import pixel_variance
from fastgen.learn.training.distance_module import DistanceModule, Drawn
from fastgen.learn.training.module import GeneratorModule
from fastgen.learn.training.stages import Stages
from fastgen.model.windows import Plane, Window

# The frozen layers have wide margins, so they draw this many windows a side once, not at each step.
WINDOWS = 12
MOST_CELLS = 768
# The input is followed only over this many of its cells, so that the stage can mend its hatching.
BLUR = 3


class DetailModule(DistanceModule):
    """Trains the stage that ends its generator, whose pictures, reduced, must keep to its input.
    Get one `after` a trained module."""

    usual_model = None
    coarse: Tensor

    def __init__(self, stages: Stages, generator: Generator) -> None:
        super().__init__(stages, generator)
        exemplar, settings = self.exemplar, stages.recipe.detail
        self.factor = 2 ** (generator.chain[-2].level - generator.level)
        self.consistency = settings.consistency / pixel_variance(exemplar.pixels[None, :, ::4, ::4])
        side = max(min(WINDOWS * max(self.size), MOST_CELLS * self.factor), 2 * max(self.size))
        self.room, self.plane = side - max(self.size), Plane(tuple(range(settings.batch)))
        self.drawn = generator.chain[-1].source(Window.at(0, 0, side, side), self.plane)
        with torch.no_grad():
            coarse = run_chain(generator.chain[:-1], torch.empty(0), self.drawn, self.plane)
        self.register_buffer("coarse", coarse, persistent=False)

    @classmethod
    def after(cls, module: GeneratorModule) -> Self | None:
        """The untrained stage that follows `module`; None if that one draws the last pixels."""
        return cls._after(module)

    def draw_and_score(self, random: torch.Generator) -> Drawn:
        x, y = torch.randint(self.room // self.factor, (2,), generator=random).tolist()
        height, width = self.size
        stage = self.generator.chain[-1]
        window = Window.at(self.factor * x, self.factor * y, width, height)
        given = self.coarse[(..., *stage.source(window, self.plane).within(self.drawn))]
        fine = stage(given, window, self.plane).float()
        cells = Window.at(x, y, width // self.factor, height // self.factor)
        terms = {
            "consistency": self.consistency
            * drift(fine, self.coarse[(..., *cells.within(self.drawn))])
        }
        return Drawn(with_unit_normals(0.5 * fine + 0.5, self.exemplar.maps), terms)


def drift(fine: Tensor, coarse: Tensor) -> Tensor:
    """The mean squared difference, in pixels, between a stage's reduced output and its input."""
    error = F.avg_pool2d(fine, fine.shape[2] // coarse.shape[2]) - coarse
    return (F.avg_pool2d(error, min(BLUR, *error.shape[2:]), 1) / 2).square().mean()
