"""Finding a regular texture's lattice, and fitting its guide."""
