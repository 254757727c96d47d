"""Compiled kernels for the CPU, on maps (H, W, C) of float32. Importing one needs llvmlite."""
