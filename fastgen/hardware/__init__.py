"""Devices, and what makes a CPU quick: oneDNN, compiled kernels and the allocator."""
