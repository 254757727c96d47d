#version 300 es
// The mean of the exemplar's pixels at the texel that each cell shows.

#include "layers.glsl"

uniform isampler2DArray cells, means;
uniform int layers;

ivec4 layerAt(ivec2 cell, int layer) {
  return entry(means, integers(cells, cell, 0).z * layers + layer);
}
