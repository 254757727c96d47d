"""A generator as plain data, and as the modules that are trained."""
