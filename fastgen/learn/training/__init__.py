"""Training a network with Lightning, stage by stage."""
