#version 300 es
// Each cell of a mosaic takes its parent's offset. Axes: the parts of the cell's middle.

#include "layers.glsl"
#include "exemplar.glsl"

uniform isampler2DArray parents, above;

ivec4 layerAt(ivec2 cell, int layer) {
  ivec2 middle = ofColumn(cell).xy + ofRow(cell).xy;
  ivec2 position = wrapped(integers(above, integers(parents, cell, 0).xy, 0).xy + middle);
  return ivec4(position - middle, texelOf(position), 0);
}
