"""Which LightningModule trains a stage of a run."""

from fastgen.learn.layers.generator import Generator
from fastgen.learn.training.adversarial_module import AdversarialModule
from fastgen.learn.training.detail_module import DetailModule
from fastgen.learn.training.distance_module import DistanceModule
from fastgen.learn.training.flow_module import FlowModule
from fastgen.learn.training.module import GeneratorModule
from fastgen.learn.training.stages import Stages


def module_for(stages: Stages, generator: Generator) -> GeneratorModule:
    kind: type[GeneratorModule] = DetailModule
    if stages.recipe.is_flow:
        kind = FlowModule
    elif generator.level == stages.working_level:
        kind = AdversarialModule if stages.recipe.is_adversarial else DistanceModule
    module = kind(stages, generator)
    module.logs_scalars = False  # `Monitor` does, counting steps across the stages
    return module
