"""The mosaic's two inner loops, compiled. They give NumPy's results bit for bit."""
