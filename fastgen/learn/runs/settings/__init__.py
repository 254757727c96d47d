"""The groups of a recipe that say how long and how to train, fit or optimise."""
