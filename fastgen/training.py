"""The LightningModules. Each trains one stage of a generator, under any `Trainer`."""

from fastgen.learn.methods.feed_forward.modules import (
    AdversarialModule,
    DetailModule,
    DistanceModule,
)
from fastgen.learn.methods.flow.modules import FlowModule

__all__ = ["AdversarialModule", "DetailModule", "DistanceModule", "FlowModule"]
