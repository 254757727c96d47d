"""Finding a regular texture's lattice, and drawing it as a guide."""
