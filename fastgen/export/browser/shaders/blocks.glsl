// Up to four blocks of 1024 vectors, which all cells of a draw read alike. That is the 16 KiB that
// WebGL2 guarantees for a uniform block.

#ifdef BLOCKS_IN_TEXTURES
uniform highp sampler2D block0, block1, block2, block3;
#define VECTOR(block, index) texelFetch(block, ivec2(index, 0), 0)
#else
layout(std140) uniform Block0 { vec4 block0[1024]; };
#if BLOCKS > 1
layout(std140) uniform Block1 { vec4 block1[1024]; };
layout(std140) uniform Block2 { vec4 block2[1024]; };
layout(std140) uniform Block3 { vec4 block3[1024]; };
#endif
#define VECTOR(block, index) block[index]
#endif

#define MATRIX(block, index) mat4(VECTOR(block, index), VECTOR(block, index + 1), VECTOR(block, index + 2), VECTOR(block, index + 3))
