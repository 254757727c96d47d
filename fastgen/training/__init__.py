"""The LightningModules. Each trains one stage of a generator, under any `Trainer`."""

from fastgen.training.adversarial_module import AdversarialModule
from fastgen.training.detail_module import DetailModule
from fastgen.training.distance_module import DistanceModule

__all__ = ["AdversarialModule", "DetailModule", "DistanceModule"]
