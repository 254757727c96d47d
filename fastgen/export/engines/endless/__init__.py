"""A mosaic as an engine's own material: the photograph, a picture of offsets, and a shader."""
