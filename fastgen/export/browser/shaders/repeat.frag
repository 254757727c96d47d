#version 300 es
// Resampling that copies one cell. Axes: that cell, then which of its children this one is.

#include "layers.glsl"

uniform isampler2DArray source;
uniform bool zeros; // in all but the first child

ivec4 layerAt(ivec2 cell, int layer) {
  ivec4 column = ofColumn(cell), row = ofRow(cell);
  if (zeros && column.y + row.y > 0) return ivec4(0);
  return integers(source, ivec2(column.x, row.x), layer);
}
