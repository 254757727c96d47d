"""What every way of making a texture shares: the recipe, the run's folder, interrupts."""
