// A main function that draws LAYERS layers, each from `layerAt`.

#include "common.glsl"

uniform int firstLayer;
layout(location = 0) out ivec4 results[LAYERS];

ivec4 layerAt(ivec2 cell, int layer);

void main() {
  ivec2 cell = ivec2(gl_FragCoord.xy);
  results[0] = layerAt(cell, firstLayer);
#if LAYERS > 1
  results[1] = layerAt(cell, firstLayer + 1);
#endif
#if LAYERS > 2
  results[2] = layerAt(cell, firstLayer + 2);
#endif
#if LAYERS > 3
  results[3] = layerAt(cell, firstLayer + 3);
#endif
}
