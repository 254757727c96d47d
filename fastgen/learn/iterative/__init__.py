"""The iterative baseline: optimising the pixels of one picture."""
