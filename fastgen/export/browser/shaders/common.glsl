// Every texture is an array of integers, four to a texel. Floats are stored as their bits.

precision highp float;
precision highp int;
precision highp isampler2DArray;

// What JavaScript has worked out for each column and each row of the draw.
uniform isampler2DArray axes;

ivec4 integers(isampler2DArray cells, ivec2 cell, int layer) {
  return texelFetch(cells, ivec3(cell, layer), 0);
}

vec4 floats(isampler2DArray cells, ivec2 cell, int layer) {
  return intBitsToFloat(integers(cells, cell, layer));
}

ivec4 ofColumn(ivec2 cell) {
  return integers(axes, ivec2(cell.x, 0), 0);
}

ivec4 ofRow(ivec2 cell) {
  return integers(axes, ivec2(cell.y, 1), 0);
}

// A table is a list that fills rows of 2048 texels, and then layers of 2048 rows.
ivec4 entry(isampler2DArray table, int index) {
  return integers(table, ivec2(index, index >> 11) & 2047, index >> 22);
}
