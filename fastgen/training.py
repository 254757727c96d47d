"""The LightningModules. Each trains one stage of a generator, under any `Trainer`."""

from fastgen.learn.training.adversarial_module import AdversarialModule
from fastgen.learn.training.detail_module import DetailModule
from fastgen.learn.training.distance_module import DistanceModule
from fastgen.learn.training.flow_module import FlowModule

__all__ = ["AdversarialModule", "DetailModule", "DistanceModule", "FlowModule"]
