"""Fitting a mosaic to an exemplar. Floats are used here; what is saved holds only integers."""
