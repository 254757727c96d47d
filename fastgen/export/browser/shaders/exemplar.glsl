// A mosaic's exemplar. Positions are in its pixels; texels number those of its working size.

uniform ivec2 size, workingSize;
uniform int workingLevel;
uniform ivec2 periods; // in sides: 1 where it tiles, and 2 where it is mirrored
uniform ivec4 wraps;

// Rounded down. GLSL leaves the division of negative numbers to the driver.
ivec2 periodsOf(ivec2 position, ivec2 side) {
  ivec2 negative = position >> 31;
  return ((position ^ negative) / side) ^ negative;
}

ivec2 wrapped(ivec2 position) {
  ivec2 sides = periodsOf(position, size);
  return clamp(position - sides.x * wraps.xy - sides.y * wraps.zw, ivec2(0), size - 1);
}

int texelOf(ivec2 position) {
  return (position.y >> workingLevel) * workingSize.x + (position.x >> workingLevel);
}

// The index of a pixel of a picture that repeats beyond its edges if it tiles, or else is mirrored.
int continued(ivec2 pixel, ivec2 side) {
  ivec2 period = periods * side;
  pixel -= periodsOf(pixel, period) * period;
  pixel = min(pixel, 2 * side - 1 - pixel);
  return pixel.y * side.x + pixel.x;
}
