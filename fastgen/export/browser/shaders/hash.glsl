// The hash of fastgen/model/noise.py.

const uint GOLDEN = 0x9e3779b9u;
const uvec2 MULTIPLIERS = uvec2(0x7feb352du, 0x846ca68bu);

uint mixed(uint word) {
  word = (word ^ (word >> 16)) * MULTIPLIERS.x;
  word = (word ^ (word >> 15)) * MULTIPLIERS.y;
  return word ^ (word >> 16);
}

ivec4 hashedBytes(uint key, uvec2 cell, int word) {
  uint salt = mixed(key + GOLDEN * uint(word + 1));
  uint bits = (mixed(mixed(cell.x) ^ key) + mixed(mixed(cell.y) + salt)) * MULTIPLIERS.x;
  bits = (bits ^ (bits >> 16)) * MULTIPLIERS.y;
  bits ^= bits >> 16;
  return ivec4((uvec4(bits) >> uvec4(0, 8, 16, 24)) & 255u);
}

vec4 unitRange(ivec4 bytes) {
  return (vec4(bytes) - 127.5) / 127.5;
}
