#version 300 es
// Corrected cells go back among the others. Axes: where in `corrected` the cell is, or -1.

#include "layers.glsl"

uniform isampler2DArray cells, corrected;
uniform ivec2 shift;

ivec4 layerAt(ivec2 cell, int layer) {
  ivec2 among = ivec2(ofColumn(cell).x, ofRow(cell).x);
  return min(among.x, among.y) < 0 ? integers(cells, cell + shift, 0) : integers(corrected, among, 0);
}
