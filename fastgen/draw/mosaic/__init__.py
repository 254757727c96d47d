"""The mosaic: a generator that draws, for each pixel of the plane, a position in the exemplar.

After Lefebvre and Hoppe, "Parallel controllable texture synthesis" (2005) and "Appearance-space
texture synthesis" (2006). Every choice is made in integers, and all of it is part of the model
format. Positions are pairs (x, y) in the exemplar's own pixels.
"""
