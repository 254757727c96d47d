"""The half that draws, with NumPy and compiled kernels. Only `tensors` needs torch."""
