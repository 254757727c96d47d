"""LightningModules, callbacks and the training run."""
