"""A finite canvas of offsets into an exemplar, whose seams are improved by minimum cuts.

After Kwatra et al., "Graphcut textures" (2003). Mending, tiling, filling, painting and joining
tiles differ only in which cells are pinned, and in what a cell pays for the texel that it shows.
"""

# Sides of the largest square, and of one that takes about ten seconds to mend.
MOST_CELLS, SLOW_CELLS = 4096, 1024
