#version 300 es
// A cell on a seam takes the offset that best suits the cells around it: a neighbour's, or a jump
// from there. Axes: the parts of the cell's middle, then where in `cells` it is.

#include "common.glsl"
#include "exemplar.glsl"
#include "project.glsl"

const int BARRED = 1 << 29, JUMP_SEAMS = 4;
// The cell's own offset comes first, and so wins ties.
const ivec2 NEIGHBOURS[9] = ivec2[](
  ivec2(0, 0), ivec2(1, 0), ivec2(0, 1), ivec2(-1, 0), ivec2(0, -1),
  ivec2(1, 1), ivec2(-1, 1), ivec2(1, -1), ivec2(-1, -1));

uniform isampler2DArray cells, codes, penalties, jumps;
uniform int penaltyCost, seamCost, jumpCount, jumpLevel, jumpColumns;
out ivec4 result;

ivec2 own;

int placeAround(ivec2 away) {
  return integers(cells, own + away, 0).z;
}

int product(mat4 a, mat4 b) {
  return int(dot(a[0], b[0]) + dot(a[1], b[1]) + dot(a[2], b[2]) + dot(a[3], b[3]));
}

// The squared distance from the wanted code, less that code's own squared length.
int costOf(int texel, mat4 wantedLow, mat4 wantedHigh) {
  ivec2 cell = ivec2(texel & 2047, texel >> 11);
  mat4 low = unpacked(integers(codes, cell, 0)), high = unpacked(integers(codes, cell, 1));
  int penalty = entry(penalties, texel).x;
  int cost = penalty < 0 ? BARRED : product(low, low) + product(high, high) + penalty * penaltyCost;
  return cost - 2 * (product(low, wantedLow) + product(high, wantedHigh));
}

void main() {
  ivec4 column = ofColumn(ivec2(gl_FragCoord.xy)), row = ofRow(ivec2(gl_FragCoord.xy));
  ivec2 middle = column.xy + row.xy, offered[9];
  own = ivec2(column.z, row.z);
  result = integers(cells, own, 0);
  bool busy = entry(penalties, result.z).x < 0;
  for (int n = 0; n < 9; n++) {
    offered[n] = integers(cells, own + NEIGHBOURS[n], 0).xy;
    busy = busy || offered[n] != result.xy;
  }
  // A loop that runs once or never: software renderers skip loops, but run both arms of a branch.
  for (; busy; busy = false) {
    mat4 low, high;
    project(low, high);
    int lowest = 0x7fffffff;
    for (int n = 0; n < 9; n++) {
      int agreeing = 0, candidates = 1 + jumpCount;
      for (int other = 0; other < 9; other++) {
        bool same = offered[other] == offered[n];
        if (same && other < n) candidates = 0;
        if (same && other > 0) agreeing++;
      }
      ivec2 start = wrapped(offered[n] + middle), square = start >> jumpLevel;
      int firstJump = (square.y * jumpColumns + square.x) * jumpCount;
      for (int k = 0; k < candidates; k++) {
        ivec2 position = k == 0 ? start : wrapped(start + entry(jumps, firstJump + k - 1).xy);
        int texel = texelOf(position);
        int cost = costOf(texel, low, high) - (k == 0 ? seamCost * (agreeing + JUMP_SEAMS) : 0);
        if (cost < lowest) {
          lowest = cost;
          result = ivec4(position - middle, texel, 0);
        }
      }
    }
  }
}
