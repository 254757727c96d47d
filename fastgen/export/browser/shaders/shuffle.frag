#version 300 es
// Each four channels laid out as 2 x 2 children. Axes: the parent, then which child this is.

#include "layers.glsl"

uniform isampler2DArray source;

ivec4 layerAt(ivec2 cell, int layer) {
  ivec4 column = ofColumn(cell), row = ofRow(cell), result;
  int last = textureSize(source, 0).z - 1;
  for (int k = 0; k < 4; k++) {
    ivec4 children = integers(source, ivec2(column.x, row.x), min(4 * layer + k, last));
    result[k] = children[2 * row.y + column.y];
  }
  return result;
}
