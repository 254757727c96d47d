"""The LightningModules. Each trains one stage of a generator, under any `Trainer`."""

from fastgen.learn.training.adversarial_module import AdversarialModule
from fastgen.learn.training.detail_module import DetailModule
from fastgen.learn.training.distance_module import DistanceModule

__all__ = ["AdversarialModule", "DetailModule", "DistanceModule"]
