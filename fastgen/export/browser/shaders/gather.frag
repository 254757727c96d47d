#version 300 es
// The exemplar, read at the offsets of the four cells nearest to each pixel, with their shading.
// Axes: the cell before; the next one's share of the pixels and, a byte higher, of the shading;
// then the parts of the pixel's coordinates.

#include "layers.glsl"
#include "exemplar.glsl"

const float SHARES = 16.0, WHITE_SHADE = 4096.0;

uniform isampler2DArray cells, pixels, shades, smoothed;
uniform int layers, white;
uniform int margin; // of `cells` around `shades`; without one, there is no shading

float weightOf(ivec2 corner, ivec2 shares) {
  vec2 weights = abs(vec2(1 - corner) - vec2(shares) / SHARES);
  return weights.x * weights.y;
}

ivec4 layerAt(ivec2 pixel, int layer) {
  ivec4 column = ofColumn(pixel), row = ofRow(pixel);
  ivec2 before = ivec2(column.x, row.x), shares = ivec2(column.y, row.y);
  vec4 sum = vec4(0.0), shading = sum;
  for (int n = 0; n < 4; n++) {
    ivec2 corner = ivec2(n & 1, n >> 1);
    ivec4 cell = integers(cells, before + corner + margin, 0);
    int index = continued(cell.xy + column.zw + row.zw, size);
    sum += weightOf(corner, shares & 255) * vec4(entry(pixels, index * layers + layer) & white);
    if (margin > 0) {
      ivec4 gap = integers(shades, before + corner, layer) - entry(smoothed, cell.z * layers + layer);
      shading += weightOf(corner, shares >> 8) * vec4(gap);
    }
  }
  return floatBitsToInt(sum / float(white) + shading / WHITE_SHADE);
}
