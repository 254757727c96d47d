"""The noise plane, the lattice guide and the networks that draw on them."""
