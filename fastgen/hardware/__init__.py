"""Devices, and what makes a CPU quick: oneDNN and the allocator."""
