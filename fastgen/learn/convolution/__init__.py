"""Fast 3x3 convolutions, with their gradients."""
